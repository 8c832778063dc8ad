// Package job joins a problem with its settings and the file it came from. Every operation starts from a [Job].
package job

import (
	"context"
	"slices"

	"github.com/riskgrid/riskgrid/internal/optimize/monitor"
	"github.com/riskgrid/riskgrid/internal/workflow/method"
	"github.com/riskgrid/riskgrid/internal/workflow/multilevel"
	"github.com/riskgrid/riskgrid/internal/workflow/multilevel/bank"
	"github.com/riskgrid/riskgrid/model"
)

// Job is what the packages below riskgrid see of a riskgrid.Case.
type Job struct {
	Name     string
	Problem  *model.Problem
	Settings method.Settings
	Warnings []string // about the problem file
	Origin   *Origin  // nil unless the job came from a problem file
}

// Warn passes warnings to the recorder, if there is one.
func (j Job) Warn(messages ...string) {
	if j.Settings.Recorder == nil {
		return
	}
	for _, message := range messages {
		j.Settings.Recorder.Warn(message)
	}
}

// StartMonitor returns the monitor of an operation other than a solve, with the job's warnings given.
func (j Job) StartMonitor() *monitor.Monitor {
	m := monitor.Start(j.Settings.Recorder)
	for _, warning := range j.Warnings {
		m.Warnf("%s", warning)
	}
	return m
}

// WarningsOf returns all that a monitor has warned of.
func WarningsOf(m *monitor.Monitor) []string {
	var result model.Result
	m.Finish(&result)
	return result.Warnings
}

// Choose returns the method for the job.
func (j Job) Choose() (method.Method, error) {
	chosen, err := method.Choose(j.Problem, j.Settings)
	if err == nil && j.Settings.Error != 0 {
		err = multilevel.Accepts(j.Problem, j.Settings)
	}
	if err != nil {
		j.Warn(j.Warnings...) // they may explain the error
		return method.Method{}, j.Locate(err)
	}
	return chosen, nil
}

// Solve is [method.Solve], with what the problem file adds to its warnings and errors.
func (j Job) Solve(ctx context.Context, chosen method.Method, solve method.Solver) (*model.Result, error) {
	warnings := slices.Concat(j.Warnings, j.UnusedOptions(chosen.Name))
	j.Warn(warnings...)
	var result *model.Result
	var err error
	if j.Settings.Error != 0 { // each of its solves has its own size, and so its own choice of method
		result, err = solve(ctx, j.Problem, j.Settings)
	} else {
		result, err = method.Solve(ctx, j.Problem, j.Settings, chosen, solve)
	}
	if result != nil {
		result.Warnings = append(warnings, result.Warnings...)
	}
	return result, j.Locate(err)
}

// SolveHere is the [method.Solver] that works in this process, and takes a requested error too.
func SolveHere(ctx context.Context, p *model.Problem, s method.Settings) (*model.Result, error) {
	return SolverWith(bank.Archive{})(ctx, p, s)
}

// SolverWith returns [SolveHere] with an archive for the solves behind a requested error.
func SolverWith(archive bank.Archive) method.Solver {
	return func(ctx context.Context, p *model.Problem, s method.Settings) (*model.Result, error) {
		if s.Error != 0 {
			return multilevel.Solve(ctx, p, s, archive)
		}
		return method.SolveNamed(ctx, p, s)
	}
}
