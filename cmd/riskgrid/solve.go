package main

import (
	"context"
	"fmt"

	"github.com/riskgrid/riskgrid"
	"github.com/riskgrid/riskgrid/internal/output/report"
	"github.com/riskgrid/riskgrid/internal/workflow/persist"
	"github.com/riskgrid/riskgrid/model"
	"github.com/spf13/cobra"
)

type solveFlags struct {
	out, start string
	resume     bool
}

func (a *app) solveCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "solve PROBLEM",
		Short: "Solve a problem",
		Example: `  riskgrid solve cvar --level 7 --set risk.level=0.99 --out results
  riskgrid solve cvar --level 7 --set risk.level=0.99 --out results --resume
  riskgrid solve lognormal --error 1e-3`,
	}
	var own solveFlags
	command.Flags().StringVar(&own.out, "out", "", "write the results and checkpoints to the folder `DIR`")
	command.Flags().BoolVar(&own.resume, "resume", false, "continue from the checkpoint in the folder of --out")
	command.Flags().StringVar(&own.start, "start", "", "start from the control in the result folder `DIR`, unless --resume finds a checkpoint")
	problem := addProblemFlags(command)
	problem.addShort("error", "choose the meshes and samples that bring the control's relative error within `E`")
	command.RunE = func(command *cobra.Command, args []string) error {
		if own.resume && own.out == "" {
			return model.InputErrorf("--resume", "needs --out DIR, the folder to continue from")
		}
		c, err := problem.load(args[0], a.console)
		if err != nil {
			return err
		}
		return a.solve(command.Context(), c, own)
	}
	return command
}

func (a *app) solve(ctx context.Context, c *riskgrid.Case, flags solveFlags) (err error) {
	if flags.start != "" {
		if c.Settings.Start, err = riskgrid.ReadControl(flags.start); err != nil {
			return err
		}
	}
	a.progress("setting up")
	var result *model.Result
	switch {
	case flags.resume:
		result, err = c.Resume(ctx, flags.out)
	case flags.out != "":
		result, err = c.SolveTo(ctx, flags.out)
	default:
		result, err = c.Solve(ctx)
	}
	if result == nil {
		return err
	}
	a.status = result.Status
	solution := report.Solution{Name: c.Name, Problem: c.Problem, Result: result}
	facts := solution.Facts()
	if start := describeStart(flags, a.resumed); start != "" {
		facts.Add("start", "%s", start)
	}
	if flags.out != "" && err == nil {
		facts.Add("results", "%s", flags.out)
	}
	printed := answer(a.console, struct {
		header
		*model.Result
	}{format, result}, report.Printable(solution.Headline())+"\n\n"+facts.String())
	if err != nil {
		return err
	}
	if result.Status != model.Converged {
		a.say("riskgrid: " + shortfall(result, flags.out))
	}
	return printed
}

// describeStart says where a solve began. It returns "" for one that began afresh.
func describeStart(flags solveFlags, found persist.Resumption) string {
	given := "the control in " + flags.start
	switch {
	case found.Checkpoint:
		text := "the checkpoint in " + flags.out + ", whose solve had not converged"
		if found.Converged {
			text = "the checkpoint in " + flags.out + ", whose solve had already converged"
		}
		if flags.start != "" {
			text += "; it takes the place of --start"
		}
		return text
	case found.Solves > 0:
		text := report.Plural(found.Solves, "finished solve") + " in " + flags.out
		if flags.start != "" {
			text += ", and " + given
		}
		return text
	case flags.start == "":
		return ""
	case flags.resume:
		return given + ", since " + flags.out + " had no checkpoint of this problem yet"
	}
	return given
}

// shortfall says why a result is not the optimum, and what to do.
func shortfall(r *model.Result, dir string) string {
	switch {
	case r.Status == model.Interrupted && dir != "":
		return "interrupted; add --resume to continue from " + dir
	case r.Status == model.Interrupted:
		return "interrupted; nothing was saved, since there is no --out"
	case r.Status == model.OutOfReach:
		return fmt.Sprintf("the requested error is out of reach: the control has about %.1e", r.Accuracy.Error)
	case r.Status == model.Infeasible:
		return "did not converge: the problem is infeasible"
	}
	message := fmt.Sprintf("did not converge (%s): the optimality is %.1e", r.Status, r.Optimality)
	if r.Gap != nil {
		message += fmt.Sprintf(", and the gap %.1e", *r.Gap)
	}
	return message
}
