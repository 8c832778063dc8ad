// Package bank solves one problem on many meshes and with many sets of samples, and keeps the outcomes.
//
// A solve depends on its key and its start alone. So the same requests give the same bits
// on any number of threads, and a run that is repeated with its finished solves takes the same course.
package bank

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/riskgrid/riskgrid/internal/optimize/monitor"
	"github.com/riskgrid/riskgrid/internal/output/report"
	"github.com/riskgrid/riskgrid/internal/output/store"
	"github.com/riskgrid/riskgrid/internal/workflow/method"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
)

// Key names a solve.
type Key = store.SolveKey

// Outcome is what is kept of a solve.
type Outcome = store.Finished

// Archive keeps outcomes beyond one run. Its zero value keeps none.
type Archive struct {
	Earlier []*Outcome
	// Keep, if it is set, is told of all outcomes whenever there are new ones. It must not change them.
	Keep func(all []*Outcome)
}

// Bank makes the solves of one problem. Under MPI its methods are collective.
type Bank struct {
	// Combining asks SolveAll for what a sum over levels needs: the control before its projection, and the state's statistics.
	Combining bool

	problem  *model.Problem
	settings method.Settings
	partTol  float64 // for the solves of SolveAll
	sampler  func(size, stream int) random.Sampler
	keep     func([]*Outcome)

	grids map[int]*Grid
	known map[Key]*Outcome
	all   []*Outcome
	used  []*Outcome // those that this run has asked for, in that order
	asked map[Key]bool

	progress progress
}

// TolShare is the share of the requested error that a solve may leave in its control.
const TolShare = 0.01

// New returns a bank for a valid problem, whose samples the sampler replaces. The settings hold the requested error.
func New(p *model.Problem, s method.Settings, sampler func(size, stream int) random.Sampler, archive Archive) *Bank {
	const loosestTol, defaultTol, tightestTol = 1e-4, 1e-7, 1e-10
	tol := cmp.Or(s.Tol, min(max(TolShare*s.Error, tightestTol), loosestTol))
	if tol < defaultTol {
		s.Tol = tol
	}
	b := &Bank{
		problem: p, settings: s, partTol: tol, sampler: sampler, keep: archive.Keep,
		grids: map[int]*Grid{}, known: map[Key]*Outcome{}, asked: map[Key]bool{},
		progress: progress{recorder: s.Recorder, start: time.Now()},
	}
	for _, o := range archive.Earlier {
		if o.Optimality <= 3*tol { // it may have served a larger error
			b.add(o)
		}
	}
	return b
}

func (b *Bank) add(o *Outcome) {
	if known := b.known[o.Key]; known != nil {
		b.all = slices.DeleteFunc(slices.Clone(b.all), func(other *Outcome) bool { return other == known })
	}
	b.known[o.Key] = o
	b.all = append(b.all, o)
}

// find returns the outcome for a key, or nil if it has yet to be solved.
func (b *Bank) find(key Key) *Outcome {
	o := b.known[key]
	if o == nil || len(o.Control) != len(b.grids[key.Level].order) {
		return nil
	}
	return o
}

// use counts an outcome as part of this run.
func (b *Bank) use(o *Outcome) {
	if !b.asked[o.Key] {
		b.asked[o.Key] = true
		b.used = append(b.used, o)
		b.progress.count(o, b.Work(o))
	}
}

// Used returns the outcomes that this run has asked for.
func (b *Bank) Used() []*Outcome { return b.used }

// Problem returns the problem that a key stands for.
func (b *Bank) Problem(key Key) *model.Problem {
	p := *b.problem
	p.Level, p.Sampler = key.Level, b.sampler(key.Size, key.Stream)
	return &p
}

// Failure is the error of a solve that was refused, failed or did not converge.
type Failure struct {
	Key    Key
	Err    error
	Result *model.Result // nil unless the solve ran by itself and has an iterate to show
}

func (f *Failure) Error() string { return f.Err.Error() }
func (f *Failure) Unwrap() error { return f.Err }

// solve makes one solve from a start that may be nil.
func (b *Bank) solve(ctx context.Context, key Key, start *model.ControlValues, s method.Settings) (*Outcome, *model.Result, error) {
	p := b.Problem(key)
	s.Start = start
	chosen, err := method.Choose(p, s)
	if err != nil {
		return nil, nil, &Failure{Key: key, Err: err}
	}
	result, err := method.Solve(ctx, p, s, chosen, method.SolveNamed)
	if err != nil {
		return nil, nil, &Failure{Key: key, Err: err}
	}
	if result.Status != model.Converged {
		err = fmt.Errorf("the solve on level %d with %s ended as %s", key.Level, report.Plural(result.Samples, "sample"), result.Status)
		return nil, nil, &Failure{key, err, result}
	}
	return outcomeOf(key, p, result), result, nil
}

// solvePart makes one of many solves, no more accurately than the requested error needs.
func (b *Bank) solvePart(ctx context.Context, r Request, s method.Settings) (*Outcome, error) {
	s.StateStatistics = s.StateStatistics && b.Combining
	loose := s
	loose.Tol = b.partTol
	o, result, err := b.solve(ctx, r.Key, r.Start, loose)
	if err != nil && ctx.Err() == nil && loose.Tol != s.Tol { // only with the default does another method take over
		o, result, err = b.solve(ctx, r.Key, r.Start, s)
	}
	if err != nil || !b.Combining {
		return o, err
	}
	o.StateMean, o.StateStd, o.Target = result.StateMean, result.StateStd, result.Target
	if b.problem.Control.Nonsmooth() {
		o.Unprojected, err = b.grids[r.Key.Level].unproject(ctx, o.Control, b.Problem(r.Key).Sampler)
	}
	return o, err
}

// Solve returns the outcome for a key. If it had to be solved, which all threads and ranks
// then do together, it returns the whole result too. With whole set it always does.
func (b *Bank) Solve(ctx context.Context, key Key, start *model.ControlValues, whole bool) (*Outcome, *model.Result, error) {
	grid, err := b.Grid(ctx, key.Level)
	if err != nil {
		return nil, nil, err
	}
	known := b.find(key)
	if known != nil {
		b.use(known)
		if !whole {
			return known, nil, nil
		}
		start = grid.Placed(known)
	}
	s := b.settings
	s.Recorder = b.progress.within(b.stage(key))
	begun := time.Now()
	o, result, err := b.solve(ctx, key, start, s)
	if err != nil || known != nil {
		return known, result, err
	}
	b.finish([]*Outcome{o}, time.Since(begun))
	return o, result, nil
}

// finish takes in new outcomes, which share the time that they took.
func (b *Bank) finish(outcomes []*Outcome, took time.Duration) {
	if len(outcomes) == 0 {
		return
	}
	work := 0.0
	for _, o := range outcomes {
		work += b.Work(o)
	}
	b.progress.time(work, took)
	for _, o := range outcomes {
		o.Seconds = took.Seconds() * b.Work(o) / work
		b.add(o)
		b.use(o)
	}
	if b.keep != nil {
		b.keep(b.all)
	}
	last := outcomes[len(outcomes)-1]
	b.progress.record(b.stage(last.Key), last, func() *model.ControlValues { return b.Best().Control })
}

func (b *Bank) stage(key Key) string {
	samples := int(b.Samples(key))
	return fmt.Sprintf("level %d, %s", key.Level, report.Plural(samples, "sample"))
}

// Samples returns the number of samples of a key. Some level must have its Grid.
func (b *Bank) Samples(key Key) float64 {
	for _, grid := range b.grids { // all have the same variables
		if len(b.problem.Inputs) > 0 {
			return b.sampler(key.Size, key.Stream).Count(grid.Space)
		}
	}
	return 1
}

// Best returns the solve with the most nodes times samples so far, as a result without a status. It is nil if there is none.
func (b *Bank) Best() *model.Result {
	if len(b.used) == 0 {
		return nil
	}
	size := func(o *Outcome) int { return o.Samples * len(b.grids[o.Key.Level].Node) }
	best := slices.MaxFunc(b.used, func(x, y *Outcome) int { return size(x) - size(y) })
	grid := b.grids[best.Key.Level]
	r := grid.Result(best.Method, grid.Vector(best.Control))
	r.Samples, r.Objective, r.Optimality, r.Local = best.Samples, best.Objective, best.Optimality, best.Local
	r.Risk = r.Objective - grid.Control.Cost.Value(grid.Vector(best.Control))
	r.Control.Multipliers = best.Multipliers
	return r
}

// quiet returns a monitor whose warnings nobody hears. The solves give the same ones.
func quiet() *monitor.Monitor { return monitor.Start(nil) }
