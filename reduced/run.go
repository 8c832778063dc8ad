package reduced

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/internal/optimize/monitor"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/risk"
)

const defaultMaxSteps = 500

// run is one solve. It holds the four parts of Newton's method, and counts their steps.
type run struct {
	problem  Problem
	settings Settings
	method   model.Method
	monitor  *monitor.Monitor
	source   *counted

	iterate    *iterate
	local      *localModel
	search     *globalization
	stop       *stoppingTest
	refinement *refinement
	plan       *constrained // of the last solve with a limit or constraints

	steps, stages int
	recorded      int // steps
}

func newRun(ctx context.Context, p Problem, s Settings, method model.Method, watch *monitor.Monitor) (*run, error) {
	source := newCounted(ctx, p.Objective)
	cost, err := p.controlCost(source.interrupted)
	if err != nil {
		return nil, err
	}
	s.Tol, s.MaxIterations = cmp.Or(s.Tol, defaultTol), cmp.Or(s.MaxIterations, defaultMaxSteps)
	weights := p.Objective.Weights()
	it := &iterate{
		evaluator: source, cost: cost, weights: slices.Repeat(weights, p.parts()), samples: len(weights),
		stage: p.measure(), u: cost.Cheapest(),
	}
	it.inexact, _ = p.Objective.(Inexact)
	if p.Initial != nil {
		it.u = slices.Clone(p.Initial)
		cost.Project(it.u)
	}
	local := newLocalModel(it, source, s.Tol)
	refinement := newRefinement(p, local)
	return &run{
		problem: p, settings: s, method: method, monitor: watch, source: source, iterate: it, local: local, refinement: refinement,
		search: &globalization{iterate: it, local: local, trustRegion: s.Globalization == TrustRegion, tol: s.Tol},
		stop:   &stoppingTest{iterate: it, local: local, source: source, refinement: refinement, tol: s.Tol, optimality: 1},
	}, nil
}

// setStage changes the measure that is minimized.
func (r *run) setStage(measure risk.Measure, name string) error {
	r.monitor.Stage = name
	return r.iterate.setStage(measure)
}

// control returns the current control, less the plain method's threshold.
func (r *run) control() []float64 { return r.iterate.u[:r.problem.Objective.Dim()] }

// outcome returns the problem's own risk and objective at the current control.
func (r *run) outcome() (e risk.Evaluation, objective float64) {
	it := r.iterate
	e = r.problem.measure().Evaluate(it.costs[:it.samples], it.weights[:it.samples])
	if r.problem.Limit != nil {
		return e, it.controlCost()
	}
	return e, e.Value + it.controlCost()
}

func (r *run) values() *model.ControlValues {
	if placer, ok := r.problem.Objective.(Placer); ok {
		return placer.Place(r.control())
	}
	return &model.ControlValues{Values: slices.Clone(r.control())}
}

// checkpoint returns the current control with what else a later solve can start from.
func (r *run) checkpoint() *model.ControlValues {
	values := r.values()
	values.Multipliers = r.multipliers(false)
	return values
}

func (r *run) count() {
	r.monitor.Solves = r.source.solves()
	r.monitor.Iterations.Outer = r.steps
	r.monitor.Iterations.Linear = r.local.products
	if r.method == model.PrimalDual {
		r.monitor.Iterations.Outer, r.monitor.Iterations.Newton = r.stages, r.steps
	}
}

// record notes the step that led to the current control, unless it has been noted.
func (r *run) record() {
	if r.recorded == r.steps {
		return
	}
	r.count()
	r.recorded = r.steps
	_, objective := r.outcome()
	r.monitor.Record(objective, r.stop.optimality, r.checkpoint)
}

func (r *run) result(status model.Status) *model.Result {
	it := r.iterate
	e, objective := r.outcome()
	result := &model.Result{
		Status: status, Method: r.method, Kernel: kernel.Name(), Samples: it.samples,
		Risk: e.Value, Objective: min(objective, math.MaxFloat64), Optimality: r.stop.optimality,
		Control: r.values(), ControlNorm: it.cost.Norm(it.cost.WithoutExempt(it.u)),
		Weights: slices.Clone(it.weights[:it.samples]), Costs: it.costs[:it.samples], RiskWeights: r.riskWeights(e),
		Local: !r.hasConvexRisk(),
	}
	result.Share = shareOf(r.problem.measure(), result.Costs, result.Weights)
	r.reportConstraints(result)
	if status == model.Converged || status == model.Stalled {
		r.reportAccuracy(result)
	}
	if e.Trivial != "" && status != model.Interrupted {
		r.monitor.Warnf("the threshold is trivial at this control: %s", e.Trivial)
	}
	r.count()
	r.monitor.Finish(result)
	return result
}

// hasConvexRisk reports whether the risk, and that of each constraint, is convex and nondecreasing in the costs.
func (r *run) hasConvexRisk() bool {
	nonconvex := func(c constraint) bool {
		_, convexSet := c.measure.(risk.Probability)
		return !convexSet && !c.measure.Traits().Convex
	}
	return r.problem.measure().Traits().Convex && floats.Min(r.iterate.weights) >= 0 &&
		!slices.ContainsFunc(r.problem.constraints, nonconvex)
}

// riskWeights returns dR/dQ. At a kink the last stage knows which subgradient proves optimality.
func (r *run) riskWeights(own risk.Evaluation) []float64 {
	it := r.iterate
	sum, ok := it.stage.(lagrangian)
	switch {
	case !ok && r.problem.parts() > 1, r.problem.kinksOf(span{0, it.samples}) != nil:
		return own.Gradient
	case !ok:
		return it.stage.Evaluate(it.costs, it.weights).Gradient[:it.samples]
	case r.plan.objective == nil && r.plan.bounds[0].stated.lo == 0:
		return r.plan.bounds[0].riskWeights(it)
	}
	return sum[:1].pieces(it.costs, it.weights)[0].Gradient
}
