// Package persist solves a job into a result folder, with checkpoints on the way, and resumes from them.
package persist

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/output/store"
	"github.com/riskgrid/riskgrid/internal/workflow/describe"
	"github.com/riskgrid/riskgrid/internal/workflow/job"
	"github.com/riskgrid/riskgrid/internal/workflow/multilevel/bank"
	"github.com/riskgrid/riskgrid/model"
)

// Options say where a solve is saved.
type Options struct {
	Dir     string
	Resume  bool   // start from the checkpoint in Dir
	Version string // of riskgrid, for the files
}

// Solve solves a job and saves its results. If they cannot be saved, it returns them together with the error.
func Solve(ctx context.Context, j job.Job, options Options) (*model.Result, error) {
	chosen, err := j.Choose()
	if err != nil {
		return nil, err
	}
	if options.Resume {
		j = withStoredPenalty(j, options.Dir)
	}
	record, err := recordOf(j)
	if err != nil {
		return nil, err
	}
	folder, err := store.OpenSolve(options.Dir, j.Problem, record.Data)
	if err != nil {
		return nil, err
	}
	defer folder.Close()
	j.Warn(folder.Warnings...)
	var archive bank.Archive
	if options.Resume {
		archive.Earlier = earlierSolves(j, options.Dir, record.Fingerprint.Hash)
		announce(j, Resumption{Solves: len(archive.Earlier)})
	}
	if options.Resume && archive.Earlier == nil {
		j.Settings.Start, err = resumedControl(j, options.Dir, folder, record.Fingerprint)
		if err != nil {
			return nil, err
		}
	}
	if err := folder.Start(record.Fingerprint.Hash); err != nil {
		return nil, err
	}

	j.Settings.StateStatistics = true
	checkpoints := newCheckpointer(j.Settings.Recorder, func(control *model.ControlValues) error {
		_, err := folder.SaveCheckpoint(store.Checkpoint{Problem: record.Fingerprint, Control: control})
		return err
	})
	j.Settings.Recorder = checkpoints
	solves := newArchiver(j, folder, record.Fingerprint.Hash, checkpoints)
	archive.Keep = solves.keep
	result, err := checkpoints.during(ctx, func() (*model.Result, error) {
		return j.Solve(ctx, chosen, job.SolverWith(archive))
	})
	solves.flush()
	if err != nil || comm.Rank() > 0 {
		return result, err
	}
	return result, folder.SaveSolve(store.Solve{
		Name: cmp.Or(j.Name, "problem"), Problem: j.Problem, Result: result, Record: record, Version: options.Version,
		KeepSolves: j.Settings.Error != 0,
	})
}

func recordOf(j job.Job) (store.Record, error) {
	if file := j.File(); file != nil {
		return describe.File(file)
	}
	return describe.Problem(withPenaltyStated(*j.Problem))
}

// firstChanges says briefly how two problems differ.
func firstChanges(saved, now store.Fingerprint) string {
	changes := saved.Changes(now)
	if len(changes) == 0 {
		return "the order of the random inputs"
	}
	if len(changes) > 4 {
		changes = append(changes[:3], fmt.Sprintf("%d more keys differ", len(changes)-3))
	}
	return strings.Join(changes, "; ")
}
