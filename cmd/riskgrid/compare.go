package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/riskgrid/riskgrid"
	"github.com/riskgrid/riskgrid/internal/output/report"
	"github.com/riskgrid/riskgrid/internal/output/runtable"
	"github.com/riskgrid/riskgrid/internal/output/store"
	"github.com/riskgrid/riskgrid/model"
	"github.com/spf13/cobra"
)

func (a *app) compareCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "compare PROBLEM",
		Short:   "Solve a problem by every method that applies",
		Example: "  riskgrid compare cvar --methods fullspace,reduced --out comparison",
	}
	runs, problem := addRunFlags(command), addProblemFlags(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		c, err := problem.load(args[0], a.console)
		if err != nil {
			return err
		}
		if len(runs.methods) == 0 && command.Flags().Changed("method") && c.Settings.Method != model.Auto {
			runs.methods = []string{string(c.Settings.Method)}
		}
		table, err := c.Compare(command.Context(), a.runSettings(runs))
		return a.showTable(command, table, err)
	}
	return command
}

// runFlags are those that compare and study share.
type runFlags struct {
	methods []string
	out     string
}

func addRunFlags(command *cobra.Command) *runFlags {
	f := &runFlags{}
	command.Flags().StringSliceVar(&f.methods, "methods", nil, "run each of these methods, as `A,B`")
	command.Flags().StringVar(&f.out, "out", "", "write a report, the table and plots to the folder `DIR`")
	return f
}

func (a *app) runSettings(f *runFlags) riskgrid.RunSettings {
	return riskgrid.RunSettings{
		Methods: convert[model.Method](f.methods),
		Dir:     f.out,
		Runner:  a.runInWorker,
		Begin: func(run riskgrid.Run, done, total int) {
			const width = 20
			bar := strings.Repeat("#", width*done/total)
			var values []string
			for _, value := range run.Values {
				values = append(values, runtable.ShownValue(value))
			}
			a.progress(fmt.Sprintf("[%-*s] run %d of %d  %s", width, bar, done+1, total,
				strings.Join(append(values, string(run.Method)), " ")))
		},
	}
}

func (a *app) showTable(command *cobra.Command, table *riskgrid.Table, err error) error {
	if table == nil {
		return err
	}
	if a.status = table.Status(); err != nil {
		a.status = riskgrid.StatusOf(err)
	} else if a.status != model.Converged {
		defer a.say("riskgrid: not every run converged")
	}
	return cmp.Or(answer(a.console, struct {
		header
		Status model.Status `json:"status"`
		*riskgrid.Table
	}{format, a.status, table}, table.String()+reportLine(command, err)), err)
}

// reportLine says where a command has saved its page. It is empty if there is no --out, or if saving has failed.
func reportLine(command *cobra.Command, err error) string {
	dir := command.Flag("out").Value.String()
	if dir == "" || err != nil && riskgrid.StatusOf(err) != model.Interrupted {
		return ""
	}
	path := store.FindPage(dir, command.Name())
	if path == "" {
		return ""
	}
	return "\nreport: " + report.Printable(path) + "\n"
}
