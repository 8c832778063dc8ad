package reduced

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/ensemble/reduction"
	"github.com/riskgrid/riskgrid/model/risk"
)

// provable reports whether the model's bounds can give a gap. If not, full solves end the solve.
func (r *refinement) provable() bool {
	it := r.local.iterate
	convex := r.problem.measure().Traits().Convex && floats.Min(it.weights) >= 0
	return r.objective.Certified() && convex && r.problem.Limit == nil && (it.cost.L2 > 0 || finite(r.diameter()))
}

// diameter returns the longest distance between controls within the bounds.
func (r *refinement) diameter() float64 {
	cost := r.local.iterate.cost
	if cost.Smooth() {
		return math.Inf(1)
	}
	square := 0.0
	for i, measure := range cost.Measures {
		width := cost.Upper[i] - cost.Lower[i]
		square += measure * width * width
	}
	return math.Sqrt(square)
}

// widen returns what the model's errors add to a gap. The given part of that gap comes from the tangent at the iterate.
//
// The true objective is at most that of the costs' upper bounds. The true tangent lies below the model's by the costs' errors
// and Slope·|step| at most, and the L2 term or the bounds limit the step: see [reduction.Errors].
func (r *refinement) widen(measure risk.Measure, gap float64) float64 {
	it, slope := r.local.iterate, r.errs.Slope
	upper := floats.AddTo(make([]float64, len(it.costs)), it.costs, r.errs.Costs)
	costs := max(measure.Evaluate(upper, it.weights).Value-it.riskOf(measure), 0) + sumOfSizes(it.risk.Gradient, r.errs.Costs)
	if slope == 0 {
		return costs
	}
	reach := r.diameter()
	if l2 := it.cost.L2; l2 > 0 {
		reach = min(reach, math.Sqrt(2*gap/l2)+slope/(2*l2))
	}
	return costs + slope*reach
}

// judgeModel is the end of judgeEnd for a reduced model, unless it leaves the verdict open.
// No gap rests on a model's Hessian, so the tangent is that at the iterate.
func (s *stoppingTest) judgeModel(distance distance, aim float64) (v verdict, decided bool, err error) {
	r, it := s.refinement, s.iterate
	if !r.active() {
		return stuck, false, nil
	}
	if r.thorough {
		p, err := s.proveWithBounds(distance)
		if err != nil || p.bound <= aim {
			s.proof = &p
			return converged, true, err
		}
	}
	changed, err := r.objective.Confirm(s.source.ctx, it.risk.Gradient)
	if err != nil {
		return stuck, true, err
	}
	if changed {
		r.beginStage()
		return startOver, true, it.moveTo(it.u, 0)
	}
	if !s.source.convex() {
		return stuck, false, nil
	}
	p, err := s.prove(distance, math.Inf(1))
	if err == nil && (p.bound > aim || !distance.feasible) {
		err = reduction.Exhausted("the gap needs Hessian products of full solves")
	}
	s.proof = &p
	return converged, true, err
}

// proveWithBounds returns the proof for the true costs, from those of a certified model.
func (s *stoppingTest) proveWithBounds(distance distance) (proof, error) {
	p, err := s.prove(distance, math.Inf(1))
	if err != nil {
		return p, err
	}
	d, err := s.tangentAtIterate()
	if err != nil {
		return p, err
	}
	p.bound += s.refinement.widen(s.refinement.problem.measure(), d.gap())
	return p, nil
}
