// Package multilevel solves a problem to a requested error of the control, and chooses the meshes and samples for it.
//
// A survey on coarse meshes shows how fast both errors fall. One of two strategies then raises them until their
// estimates meet the request. A [sum] adds up differences between neighbouring levels, with many samples on coarse
// meshes and few on fine ones (Nobile and Vanzan). A [single] ends with one solve, and serves all other problems.
//
// Every choice rests on the solves' results and counts of iterations, so a run follows from its seed.
// The clock only tells the time left, and whether an error is out of reach.
package multilevel

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskgrid/riskgrid/internal/optimize/monitor"
	"github.com/riskgrid/riskgrid/internal/physics/catalog"
	"github.com/riskgrid/riskgrid/internal/workflow/method"
	"github.com/riskgrid/riskgrid/internal/workflow/multilevel/bank"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/risk"
)

const errorKey = "solver.error"

// leastError is the smallest that may be asked for. The solves' own errors must stay far below it.
const leastError = 1e-8

// Accepts returns nil if a valid problem can be solved to the error of the settings, and otherwise says why not.
func Accepts(p *model.Problem, s method.Settings) error {
	worst := func(m risk.Measure) bool {
		_, isWorst := m.(risk.Worst)
		return isWorst
	}
	switch {
	case !(s.Error > 0 && s.Error < 1):
		return model.InputErrorf(errorKey, "must lie between 0 and 1, not %g", s.Error)
	case p.PDE.Model == model.Shell:
		return model.InputErrorf(errorKey, "a shell cannot be solved to an error: refining its mesh keeps the flat "+
			"triangles of the file, and so does not approach the curved surface; choose the mesh and the samples yourself")
	case s.Method == model.Adaptive || s.Method == model.SGD:
		return model.InputErrorf(errorKey, "the method %s draws its own samples, and cannot solve to an error; use the method %s",
			s.Method, model.Auto)
	case s.Tol > bank.TolShare*s.Error:
		return model.InputErrorf("solver.tol", "%g is too loose for an error of %g; leave it out, or use at most %.3g",
			s.Tol, s.Error, bank.TolShare*s.Error)
	case !ruleOf(p).fixed() && slices.ContainsFunc(measuresOf(p), worst):
		return model.InputErrorf(errorKey, "the worst case of some samples does not tell how far it is from that of all inputs; "+
			"use the measure cvar with a high level, or a table of samples")
	}
	return nil
}

// combinable reports whether a sum over levels can stand for the problem's control. That needs a mean
// without a tail, and a formula that makes any such sum a feasible control.
func combinable(p *model.Problem) bool {
	traits, c := catalog.TraitsOf(p), p.Control
	return !hasTail(p) && len(p.Constraints) == 0 && p.Limit == nil && p.Time == nil &&
		traits.Equation.Nodal && traits.Cost.Quadratic && (!c.Nonsmooth() || c.L2 > 0 && c.H1 == 0)
}

// run is what the strategies share.
type run struct {
	problem *model.Problem
	rule    rule
	bank    *bank.Bank
	notes   *monitor.Monitor

	requested  float64
	aim        float64 // above the requested error, if that proved out of reach late
	forewarned bool    // of a long run

	setback error // that made the rule plain

	first  int                          // the coarsest level
	start  *model.ControlValues         // the user's, or nil
	guides map[int]*model.ControlValues // a recent control on each level, to start from
}

// strategy is a way to meet an error.
type strategy interface {
	// estimate returns the relative errors of the control so far.
	estimate() (mesh, sampling float64)
	// foresee tells what it would take from here to meet an error.
	foresee(aim float64) outlook
	// advance takes a step towards an error.
	advance(ctx context.Context, aim float64) error
	// result returns the control, with the levels that make it up.
	result(ctx context.Context) (*model.Result, []model.AccuracyLevel, error)
}

// Solve solves a problem to the error of the settings.
func Solve(ctx context.Context, p *model.Problem, s method.Settings, archive bank.Archive) (*model.Result, error) {
	if err := method.Validate(p); err != nil {
		return nil, err
	}
	if err := errors.Join(Accepts(p, s), s.Validate()); err != nil {
		return nil, err
	}
	r := newRun(p, s, archive)
	result, err := r.solve(ctx)
	for r.startsFiner(ctx, err) || r.dropsWidening(ctx, err) {
		result, err = r.solve(ctx)
	}
	if err != nil {
		result, err = r.salvage(ctx, err)
	} else if r.setback != nil {
		r.notes.Warnf("a solve that took in rare inputs failed (%v), so the estimate leaves out inputs rarer than those of "+
			"plain samples", r.setback)
	}
	if err != nil {
		return nil, err
	}
	for _, warning := range result.Warnings {
		r.notes.Warnf("%s", warning)
	}
	history := result.History
	r.notes.Finish(result)
	result.History = history
	r.bank.Count(result)
	return result, nil
}

func newRun(p *model.Problem, s method.Settings, archive bank.Archive) *run {
	r := &run{
		problem: p, rule: ruleOf(p), notes: monitor.Start(s.Recorder), requested: s.Error, aim: s.Error,
		first: firstLevel(p), start: s.Start, guides: map[int]*model.ControlValues{},
	}
	if r.rule.gauss && hasTail(p) {
		r.notes.Warnf("the error of a %s rule cannot be estimated where a tail of the samples decides, so Sobol points take its place",
			r.rule.name)
		r.rule = sobolRule(0)
	}
	if r.rule.random {
		r.rule = r.rule.widenedFor(p)
	}
	if r.rule.fixed() && len(p.Inputs) > 0 {
		r.notes.Warnf("the samples are given, and there is no law to draw more from: only the error of the mesh is controlled")
	}
	if p.Time != nil {
		r.notes.Warnf("the error of the time step is not controlled: the estimate holds for the problem with %d steps", p.Time.Steps)
	}
	r.bank = bank.New(p, s, r.rule.sampler, archive)
	r.bank.Combining = combinable(p)
	return r
}

// solve surveys the problem from the first level on, and follows the cheaper strategy to its end.
func (r *run) solve(ctx context.Context) (*model.Result, error) {
	chosen, err := r.chooseStrategy(ctx)
	if err != nil {
		return nil, err
	}
	for math.Hypot(chosen.estimate()) > r.aim {
		if err := r.checkReach(chosen); err != nil {
			return nil, err
		}
		if math.Hypot(chosen.estimate()) <= r.aim { // which has just been raised
			break
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if err := chosen.advance(ctx, r.aim); err != nil {
			return nil, err
		}
	}
	r.bank.Expect(0)
	result, levels, err := chosen.result(ctx)
	if err != nil {
		return nil, err
	}
	result.Accuracy = r.accuracy(chosen, levels)
	result.Status = model.Converged
	if result.Accuracy.Error > r.requested {
		result.Status = model.OutOfReach
	}
	return result, nil
}

func (r *run) chooseStrategy(ctx context.Context) (strategy, error) {
	one, err := r.survey(ctx)
	if err != nil || !r.bank.Combining || r.rule.fixed() {
		return one, err
	}
	many, err := newSum(ctx, one)
	if err != nil || many == nil {
		return one, err
	}
	return many, nil
}

// startsFiner drops the levels up to one that has failed, if it is coarser than the user's and small. A place
// may select nothing on such a mesh, and a nonlinear equation may have no solution on it.
func (r *run) startsFiner(ctx context.Context, err error) bool {
	const smallNodes = 20_000
	failure, failed := errors.AsType[*bank.Failure](err)
	if !failed || ctx.Err() != nil || failure.Key.Level >= r.problem.Level || r.nodes(failure.Key.Level) > smallNodes {
		return false
	}
	r.first = failure.Key.Level + 1
	clear(r.guides)
	return true
}

// dropsWidening turns to plain samples after a failure. Widened ones reach so far that a model may not hold there.
func (r *run) dropsWidening(ctx context.Context, err error) bool {
	_, failed := errors.AsType[*bank.Failure](err)
	if !failed || ctx.Err() != nil || !r.rule.random || r.rule.plain {
		return false
	}
	r.rule.plain, r.first, r.setback = true, firstLevel(r.problem), err
	clear(r.guides)
	return true
}

// salvage returns what there is to show of a run that was interrupted, or whose last solve did not converge.
func (r *run) salvage(ctx context.Context, err error) (*model.Result, error) {
	failure, failed := errors.AsType[*bank.Failure](err)
	switch {
	case failed && failure.Result != nil:
		if ctx.Err() == nil {
			r.notes.Warnf("%v, so the error could not be estimated", err)
		}
		return failure.Result, nil
	case ctx.Err() != nil:
		best := r.bank.Best()
		if best == nil {
			return nil, ctx.Err()
		}
		best.Status = model.Interrupted
		return best, nil
	case failed && r.rule.name == "sparse" && method.StatusOf(err) == method.Failed:
		return nil, fmt.Errorf("%w; a sparse grid has negative weights, so try sampling.method = \"sobol\"", err)
	}
	return nil, err
}

// accuracy reports the estimates, and gives each level the solves that were made on it.
func (r *run) accuracy(s strategy, levels []model.AccuracyLevel) *model.Accuracy {
	a := &model.Accuracy{Requested: r.requested, Rule: r.rule.name}
	a.Mesh, a.Sampling = s.estimate()
	a.Error = math.Hypot(a.Mesh, a.Sampling)
	for _, level := range levels {
		inSurvey, most := level.Samples == 0, 0
		for _, o := range r.bank.Used() {
			if o.Key.Level == level.Level {
				level.Solves++
				level.Seconds += o.Seconds
				most = max(most, o.Samples)
			}
		}
		if inSurvey {
			level.Samples = most
			a.Survey = append(a.Survey, level)
		} else {
			a.Levels = append(a.Levels, level)
		}
	}
	return a
}

func (r *run) nodes(level int) float64 {
	nodes, _ := r.problem.Domain.Size(level)
	return nodes
}

// guide returns the control to start a solve on a level from. It may be nil.
func (r *run) guide(level int) *model.ControlValues {
	return cmp.Or(r.guides[level], r.guides[level-1], r.start)
}
