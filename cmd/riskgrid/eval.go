package main

import (
	"cmp"
	"fmt"

	"github.com/riskgrid/riskgrid"
	"github.com/riskgrid/riskgrid/model"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func (a *app) evalCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "eval PROBLEM --control DIR",
		Short:   "Evaluate stored controls on fresh samples",
		Example: "  riskgrid eval cvar --control averse --control neutral --out evaluation",
	}
	var settings riskgrid.EvalSettings
	flags := command.Flags()
	dirs := flags.StringArray("control", nil, "evaluate the control in the result folder `DIR` (repeatable)")
	_ = command.MarkFlagRequired("control") // fails only for an unknown flag
	flags.IntVar(&settings.Samples, "samples", 10000, "draw `N` fresh samples")
	flags.Uint64Var(&settings.Seed, "seed", 0, "draw them from the seed `N`")
	flags.Float64Var(&settings.Level, "risk-level", 0, "give VaR and CVaR at level `P` (default: the problem's, or 0.95)")
	flags.Float64Var(&settings.Confidence, "confidence", 0.95, "give intervals of confidence `P`")
	flags.StringVar(&settings.Dir, "out", "", "write a report, the table, the costs and plots to the folder `DIR`")
	problem := addProblemFlags(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		if err := refuseZeros(flags, "samples", "risk-level", "confidence"); err != nil {
			return err
		}
		c, err := problem.load(args[0], a.console)
		if err != nil {
			return err
		}
		controls, err := a.readControls(*dirs)
		if err != nil {
			return err
		}
		a.progress("solving for the fresh samples")
		evaluation, err := c.Evaluate(command.Context(), settings, controls...)
		if evaluation == nil {
			return err
		}
		return cmp.Or(answer(a.console, struct {
			header
			*riskgrid.Evaluation
		}{format, evaluation}, evaluation.String()+reportLine(command, err)), err)
	}
	return command
}

// refuseZeros catches a zero given to a flag for which the library would take it to mean the default.
func refuseZeros(flags *pflag.FlagSet, names ...string) error {
	for _, name := range names {
		if flag := flags.Lookup(name); flag.Changed && flag.Value.String() == "0" {
			return model.InputErrorf("--"+name, "must be positive")
		}
	}
	return nil
}

func (a *app) readControls(dirs []string) (controls []riskgrid.NamedControl, err error) {
	for _, dir := range dirs {
		control, err := riskgrid.ReadControl(dir)
		if err != nil {
			return nil, err
		}
		if result, err := riskgrid.ReadResult(dir); err != nil || result.Status != model.Converged {
			a.Warn(fmt.Sprintf("the control in %s is not that of a converged solve", dir))
		}
		controls = append(controls, riskgrid.NamedControl{Name: dir, Control: control})
	}
	return controls, nil
}
