package reduced

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/ensemble/reduction"
)

// An objective may come from a reduced model. Its errors must then keep in step with the iteration, as in the trust-region
// method of Zahr, Carlberg and Kouri (2019): the gradient's error is below a share of the residual, and
// the value's below a share of the decrease. In the end both must leave room for the gap.

const (
	// The gradient's error may be residualShare of the residual, and in the end finalShare of the tolerance.
	residualShare, finalShare = 0.5, 0.5
	// The value's error may be decreaseShare of the next decrease.
	decreaseShare = 0.25
	// In the end, the error of the costs and that of the slope may take these shares of the gap.
	costShare, slopeShare = 0.2, 0.4
	// A refinement aims this many times lower than it must, so that the next step may need none.
	foresight = 30
	// It lowers no error more than this many times, since the control moves with the model.
	longestLeap = 300
	// A stage that needs more refinements than this has steps that the model cannot foresee, as with a tiny L2.
	mostRefinements = 10
)

// refinement keeps the errors of a reduced model small enough.
type refinement struct {
	objective reduction.Objective // nil unless the problem's is one
	problem   Problem
	local     *localModel

	errs     reduction.Errors // at the iterate
	thorough bool             // they are bounds that a proof can use
	last     waypoint
	count    int // of the refinements in this stage
}

// waypoint is an iterate at which the model was good enough.
type waypoint struct {
	u     []float64 // nil if the stage has had none
	value float64   // the stage's true value is at most this
}

func newRefinement(p Problem, local *localModel) *refinement {
	objective, _ := p.Objective.(reduction.Objective)
	return &refinement{objective: objective, problem: p, local: local}
}

func (r *refinement) active() bool { return r.objective != nil && r.objective.Modelled() }

func (r *refinement) beginStage() { r.last, r.count = waypoint{}, 0 }

// improve takes an iterate whose derivatives are up to date. It reports whether it has refined the model, or taken back
// a step that the model misjudged. If not, it adds the gradient's error to the iterate's optimality.
func (r *refinement) improve(search *globalization) (changed bool, err error) {
	if !r.active() {
		return false, nil
	}
	it, ctx := r.local.iterate, r.local.source.ctx
	r.thorough = r.local.state.relative <= r.local.tol && r.provable() // no solve ends at any other iterate
	r.errs, err = r.objective.Errors(ctx, it.risk.Gradient, r.thorough)
	if err != nil {
		return false, err
	}
	weights, costError := r.weighCosts()
	if r.errs.Costs != nil && r.last.u != nil && it.value-costError > r.last.value+it.noise() {
		return true, r.takeBack(search, weights, costError)
	}
	now, final, err := r.tolerances()
	if err != nil {
		return false, err
	}
	if costError <= now.Cost && r.errs.Gradient <= now.Gradient && r.errs.Slope <= now.Slope {
		r.last = waypoint{it.u, it.value + costError}
		r.local.state.relative += ratio(r.errs.Gradient/math.Sqrt(r.local.metric.Shift), r.local.state.scale)
		return false, nil
	}
	aim := func(errs, now, final, power float64) float64 {
		return max(now/math.Pow(foresight, power), errs/math.Pow(longestLeap, power), final/2)
	}
	goal := reduction.Goal{ // the costs' errors fall with the square of the others
		Cost:     aim(costError, now.Cost, final.Cost, 2),
		Gradient: aim(r.errs.Gradient, now.Gradient, final.Gradient, 1),
		Slope:    aim(r.errs.Slope, now.Slope, final.Slope, 1),
		Final:    final.Gradient,
	}
	if goal.Gradient <= final.Gradient { // this may be the last refinement
		goal.Cost, goal.Slope = min(goal.Cost, final.Cost/2), final.Slope/2
	}
	return true, r.refine(weights, goal, it.u)
}

// refine improves the model at the iterate, and goes on from the control u.
func (r *refinement) refine(weights []float64, goal reduction.Goal, u []float64) error {
	if r.count++; r.count > mostRefinements && r.errs.Costs != nil {
		return reduction.Exhausted("each step leaves the basis behind, as it does if l2 is very small")
	}
	if err := r.objective.Improve(r.local.source.ctx, weights, goal); err != nil {
		return err
	}
	return r.local.iterate.moveTo(u, 0)
}

// takeBack returns to the last iterate, with a smaller trust region and a model that knows the end of the step.
func (r *refinement) takeBack(search *globalization, weights []float64, costError float64) error {
	it, back := r.local.iterate, r.last.u
	goal := reduction.Goal{Cost: costError / 2, Gradient: r.errs.Gradient / 2, Slope: r.errs.Slope / 2}
	search.radius = it.cost.Norm(floats.SubTo(make([]float64, len(back)), it.u, back)) / 4
	r.last = waypoint{}
	return r.refine(weights, goal, back)
}

// weighCosts returns the risk weights at the costs or at their upper bounds, whichever
// is larger, and the error that the costs may cause with them.
func (r *refinement) weighCosts() (weights []float64, total float64) {
	it := r.local.iterate
	if r.errs.Costs == nil {
		return it.risk.Gradient, 0
	}
	weights = make([]float64, len(it.costs))
	upper := it.stage.Evaluate(floats.AddTo(weights, it.costs, r.errs.Costs), it.weights)
	for j, weight := range it.risk.Gradient {
		weights[j] = weight
		if upper.Gradient[j] > math.Abs(weight) {
			weights[j] = upper.Gradient[j]
		}
	}
	return weights, sumOfSizes(weights, r.errs.Costs)
}

// tolerances returns the errors that the model may have at the iterate, and at the solution.
func (r *refinement) tolerances() (now, final reduction.Goal, err error) {
	it, state, root := r.local.iterate, r.local.state, math.Sqrt(r.local.metric.Shift)
	final = reduction.Goal{Cost: math.Inf(1), Gradient: root * finalShare * r.local.tol * state.scale, Slope: math.Inf(1)}
	now = final
	now.Gradient = max(final.Gradient, root*residualShare*state.norm)
	if !r.objective.Certified() {
		return now, final, nil
	}
	decrease, err := r.local.decrement()
	aim := gapAim(r.local.tol, it.value)
	if r.provable() {
		final.Cost = costShare * aim
		final.Slope = max(math.Sqrt(2*it.cost.L2*slopeShare*aim), slopeShare*aim/r.diameter())
	}
	if now.Gradient > final.Gradient { // the slope matters only to the gap
		now.Cost = max(costShare*aim, decreaseShare*decrease, decreaseShare*state.norm*state.norm/2)
	} else {
		now = final
	}
	return now, final, err
}
