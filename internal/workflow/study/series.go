// Package study makes series of runs: studies, which vary keys and fit rates, and comparisons of methods.
package study

import (
	"context"
	"errors"
	"math"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/output/report"
	"github.com/riskgrid/riskgrid/internal/output/runtable"
	"github.com/riskgrid/riskgrid/internal/output/store"
	"github.com/riskgrid/riskgrid/internal/workflow/job"
	"github.com/riskgrid/riskgrid/internal/workflow/method"
	"github.com/riskgrid/riskgrid/model"
)

// Runner solves a job by the method in its settings, and measures the peak of memory in bytes.
type Runner func(context.Context, job.Job) (result *model.Result, peakMemory float64, err error)

// Settings say how the runs are made. riskgrid.RunSettings documents them.
type Settings struct {
	Methods []model.Method
	Dir     string
	Runner  Runner                                  // may be nil
	Begin   func(run runtable.Run, done, total int) // may be nil
	Warn    func(messages ...string)
	Encode  runtable.Encoder
	Subject report.Subject // of the page
}

// Variant returns the job for one value of each key that varies.
type Variant func(values []string) (job.Job, error)

// series is a table in the making.
type series struct {
	Settings
	table      *runtable.Table
	meshWidths []float64 // of each run, up to a factor
	timeSteps  []float64 // the length of each run's steps; zero without time
}

// requireOneRank refuses what does not shard its samples.
func requireOneRank(what string) error {
	if comm.Size() > 1 {
		return model.InputErrorf("", "%s runs in one process, not on %d ranks", what, comm.Size())
	}
	return nil
}

// run solves each combination by each method. After each run it derives what follows, and saves the table.
// If ctx is cancelled or the table cannot be saved, it returns the rows so far together with the error.
func (s *series) run(
	ctx context.Context, combinations [][]string, variant Variant, derive func(),
) (*runtable.Table, error) {
	for _, name := range s.Methods {
		if _, err := method.Find(name); err != nil && name != model.Auto {
			return nil, err
		}
	}
	if len(s.Methods) == 0 {
		s.Methods = []model.Method{""} // that of each job
	}
	s.table.Subject = s.Subject
	s.table.Planned = len(combinations) * len(s.Methods)
	var folder *store.Folder
	if s.Dir != "" {
		var err error
		folder, err = s.table.Open(s.Dir)
		if err != nil {
			return nil, err
		}
		defer folder.Close()
		s.Warn(folder.Warnings...)
	}
	for _, values := range combinations {
		j, fault := variant(values)
		for _, name := range s.Methods {
			row := runtable.Run{Values: values, Method: name}
			if s.Begin != nil {
				s.Begin(row, len(s.table.Runs), s.table.Planned)
			}
			s.add(ctx, row, j, fault)
			derive()
			if err := errors.Join(s.save(folder), ctx.Err()); err != nil {
				return s.table, err
			}
		}
	}
	return s.table, nil
}

func (s *series) save(folder *store.Folder) error {
	if folder == nil {
		return nil
	}
	return folder.Replace(s.table.Files(s.Encode))
}

// add solves a job, unless it has a fault, and appends its row.
func (s *series) add(ctx context.Context, row runtable.Run, j job.Job, fault error) {
	if fault == nil {
		fault = s.solve(ctx, &row, j)
	}
	width, step := 0.0, 0.0
	if fault == nil {
		width = meshWidth(j.Problem)
		if time := j.Problem.Time; time != nil {
			step = time.Step()
		}
	} else {
		row.Status = method.StatusOf(fault)
		row.Error = fault.Error()
	}
	s.table.Runs = append(s.table.Runs, row)
	s.meshWidths = append(s.meshWidths, width)
	s.timeSteps = append(s.timeSteps, step)
}

// solve fills in a row. Its method is the last that was tried.
func (s *series) solve(ctx context.Context, row *runtable.Run, j job.Job) error {
	if row.Method != "" {
		j.Settings.Method = row.Method
	}
	row.Method = j.Settings.Method
	chosen, err := j.Choose()
	if err != nil {
		return err
	}
	solver := func(ctx context.Context, p *model.Problem, settings method.Settings) (*model.Result, error) {
		row.Method = settings.Method
		if s.Runner == nil {
			return job.SolveHere(ctx, p, settings)
		}
		named := j
		named.Settings = settings
		result, peak, err := s.Runner(ctx, named)
		row.PeakMemory = peak
		return result, err
	}
	result, err := j.Solve(ctx, chosen, solver)
	if err != nil {
		return err
	}
	row.Result = result
	row.Status = result.Status
	states := nodeSamples(result)
	if time := j.Problem.Time; time != nil {
		states *= float64(time.Steps)
	}
	row.Unknowns = 2*states + float64(len(result.Control.Values))
	return nil
}

// nodeSamples returns the nodes times the samples, added up over the levels of a solve to a requested error.
func nodeSamples(r *model.Result) (sum float64) {
	if r.Accuracy == nil {
		return float64(r.Nodes) * float64(r.Samples)
	}
	for _, level := range r.Accuracy.Levels {
		sum += float64(level.Nodes) * float64(level.Samples)
	}
	return sum
}

// meshWidth is proportional to the size of a cell.
func meshWidth(p *model.Problem) float64 {
	_, cells := p.Domain.Size(p.Level)
	return math.Pow(cells, -1/float64(p.Domain.Dimension()))
}
