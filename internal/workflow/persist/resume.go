package persist

import (
	"errors"
	"io/fs"

	"github.com/riskgrid/riskgrid/internal/output/store"
	"github.com/riskgrid/riskgrid/internal/workflow/job"
	"github.com/riskgrid/riskgrid/model"
)

// Resumption tells what a resumed solve has found in its folder. The zero value is nothing.
type Resumption struct {
	Checkpoint bool // it goes on from a checkpoint, and not from Settings.Start
	Converged  bool // the solve that wrote that checkpoint had converged
	Solves     int  // it keeps so many finished solves towards a requested error
}

// ResumptionRecorder is a model.Recorder that wants to know where a resumed solve starts.
type ResumptionRecorder interface {
	Resumed(Resumption)
}

func announce(j job.Job, found Resumption) {
	if recorder, ok := j.Settings.Recorder.(ResumptionRecorder); ok {
		recorder.Resumed(found)
	}
}

// resumedControl returns the control to go on from. It refuses the checkpoint of another problem.
func resumedControl(j job.Job, dir string, folder *store.Folder, now store.Fingerprint) (*model.ControlValues, error) {
	saved, checksum, err := store.ReadCheckpoint(dir)
	switch {
	case err == nil && sameProblem(saved.Problem, now):
		announce(j, Resumption{Checkpoint: true, Converged: store.HasConverged(dir, checksum)})
		return saved.Control, nil
	case errors.Is(err, fs.ErrNotExist), err == nil && folder.Started() == now.Hash:
		if j.Settings.Start == nil {
			j.Warn(dir + " holds no checkpoint of this problem, so the solve starts afresh")
		}
		return j.Settings.Start, nil
	case err != nil:
		return nil, err
	}
	return nil, model.InputErrorf("",
		"cannot resume: %s holds a different problem (%s); its control can still serve as a warm start (--start, without --resume)",
		dir, firstChanges(saved.Problem, now))
}
