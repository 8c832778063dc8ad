package main

import (
	"strconv"
	"strings"

	"github.com/riskgrid/riskgrid"
	"github.com/riskgrid/riskgrid/internal/input/config"
	"github.com/riskgrid/riskgrid/internal/output/report"
	"github.com/riskgrid/riskgrid/model"
	"github.com/spf13/cobra"
)

func (a *app) studyCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "study PROBLEM --vary KEY=V1,V2 ...",
		Short: "Solve a problem for every combination of some values",
		Example: `  riskgrid study lognormal --vary level=4..8 --out study
  riskgrid study cvar --vary samples=10,100,1000 --methods fullspace,reduced`,
	}
	lists := command.Flags().StringArray("vary", nil, "vary a key over a list or a range, as `KEY=V1,V2` or KEY=4..8 (repeatable)")
	_ = command.MarkFlagRequired("vary") // fails only for an unknown flag
	runs, problem := addRunFlags(command), addProblemFlags(command)
	// In "--vary a=1,2 b=3,4" the second list is an argument.
	command.Args = func(command *cobra.Command, args []string) error {
		for len(args) > 1 && strings.Contains(args[1], "=") {
			*lists, args = append(*lists, args[1]), append([]string{args[0]}, args[2:]...)
		}
		return problemArgument(command, args)
	}
	command.RunE = func(command *cobra.Command, args []string) error {
		settings := riskgrid.StudySettings{RunSettings: a.runSettings(runs)}
		for _, list := range *lists {
			variation, err := parseVariation(list)
			if err != nil {
				return err
			}
			settings.Vary = append(settings.Vary, variation)
		}
		c, err := problem.load(args[0], a.console)
		if err != nil {
			return err
		}
		table, err := c.Study(command.Context(), settings)
		return a.showTable(command, table, err)
	}
	return command
}

// parseVariation reads KEY=V1,V2, in which a value may be a range of whole numbers such as 4..8.
func parseVariation(text string) (riskgrid.Variation, error) {
	key, list, _ := strings.Cut(text, "=")
	v := riskgrid.Variation{Key: strings.TrimSpace(key)}
	for _, item := range config.SplitList(list) {
		if item == "" || v.Key == "" {
			return v, model.InputErrorf("--vary", "%q is not written KEY=V1,V2 or KEY=FIRST..LAST", report.Printable(text))
		}
		from, to, _ := strings.Cut(item, "..")
		first, notFirst := strconv.ParseInt(strings.TrimSpace(from), 10, 32)
		last, notLast := strconv.ParseInt(strings.TrimSpace(to), 10, 32)
		if notFirst != nil || notLast != nil {
			v.Values = append(v.Values, item)
			continue
		}
		if first > last || last-first >= riskgrid.MaxRuns {
			return v, model.InputErrorf("--vary", "the range %s must rise, by fewer than %d steps", item, riskgrid.MaxRuns)
		}
		for n := first; n <= last; n++ {
			v.Values = append(v.Values, strconv.FormatInt(n, 10))
		}
	}
	return v, nil
}
