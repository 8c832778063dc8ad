package riskgrid

import (
	"context"

	"github.com/riskgrid/riskgrid/internal/output/store"
	"github.com/riskgrid/riskgrid/internal/workflow/persist"
	"github.com/riskgrid/riskgrid/model"
)

// SolveTo solves the case and writes the results to the folder dir, with
// checkpoints on the way. It refuses at once a folder that cannot be written, that another solve
// is writing to, or that holds someone else's file under one of the results' names.
//
// If the results cannot be written, it returns them together with the error.
func (c *Case) SolveTo(ctx context.Context, dir string) (*model.Result, error) {
	return persist.Solve(ctx, c.job(), persist.Options{Dir: dir, Version: Version()})
}

// Resume is [Case.SolveTo] from the checkpoint in dir. Without a checkpoint it starts from Settings.Start,
// or warns and starts afresh if that is nil. It refuses the checkpoint of a different problem.
func (c *Case) Resume(ctx context.Context, dir string) (*model.Result, error) {
	return persist.Solve(ctx, c.job(), persist.Options{Dir: dir, Version: Version(), Resume: true})
}

// ReadResult returns what the result.json in a result folder holds. It has no
// values for nodes or samples: see [ReadControl], and [Load] for the problem.
func ReadResult(dir string) (*model.Result, error) { return store.ReadResult(dir) }

// ReadControl returns the latest control in a result folder, for Settings.Start
// or [Case.Evaluate]. Its values are those of control.csv, edits included, unless the checkpoint is newer.
func ReadControl(dir string) (*model.ControlValues, error) { return store.ReadControl(dir) }
