package reduced

import (
	"math"
	"slices"
)

const (
	// stageShare is the share of a stage's distance from the problem down to which it is minimized.
	stageShare = 0.01
	// A solve aims at a gap of gapShare times its tolerance, but at none below leastGap.
	gapShare, leastGap = 0.1, 1e-9
	// storedFactor times the effect of the last digits of states and targets is an
	// error that a converged solve may have.
	storedFactor = 32
)

// gapAim returns the bound on an objective's error that a solve aims at.
func gapAim(tol, objective float64) float64 { return max(gapShare*tol, leastGap) * math.Abs(objective) }

// verdict is what the stopping test makes of an iterate.
type verdict int

const (
	goOn      verdict = iota
	lookAgain         // the costs or the gradient were not exact, and now are
	startOver         // the solves or the metric have become finer, so that earlier steps tell nothing of the progress
	stageDone
	converged
	stuck // these steps will get no further
)

// stoppingTest decides when a stage, and the whole solve, is done.
//
// A solve has converged when the optimality is below the tolerance and a [proof] bounds the objective's error.
// Where rounding keeps careful steps from the former, the proof alone decides.
type stoppingTest struct {
	iterate *iterate
	local   *localModel
	source  *counted
	tol     float64

	refinement *refinement

	optimality float64
	proof      *proof // at the current control; nil if none was tried there
}

// judge takes an iterate whose model is up to date. No stage is done before the solve has taken a step.
func (s *stoppingTest) judge(plan schedule, stalled, stepped bool) (verdict, error) {
	distance, stationary := plan.distance(s.iterate), s.local.state.relative <= s.tol
	s.optimality, s.proof = max(s.local.state.relative, distance.relative), nil
	last := distance.relative <= s.tol || s.local.careful && distance.mismatch() <= 2*s.iterate.rounding
	if s.local.careful && math.Abs(distance.objective) <= s.iterate.rounding { // it is zero as far as can be told
		if verdict, err := s.judgeEnd(distance, true); verdict != stuck || err != nil {
			return verdict, err
		}
	}
	if last && (stationary || stalled && s.local.careful) {
		return s.judgeEnd(distance, stalled)
	}
	if !last {
		decrement, err := s.local.decrement()
		if s.local.careful { // a step far below the tolerance may still decide whether a limit is met
			stationary = decrement <= stageShare*distance.absolute
		}
		if err != nil || stationary || stalled || stepped && decrement <= stageShare*distance.absolute {
			return stageDone, err
		}
	}
	if stalled {
		return stuck, nil
	}
	return goOn, nil
}

// judgeEnd takes an iterate of the last stage that Newton's method has no reason, or no way, to leave.
func (s *stoppingTest) judgeEnd(distance distance, stalled bool) (verdict, error) {
	it := s.iterate
	switch {
	case !s.isExact(): // never trust updated states or a partial gradient with the verdict
		return lookAgain, s.refresh()
	case !stalled && s.local.sharpen():
		return startOver, nil
	case s.optimality <= s.tol && (s.source.accurate == nil || it.cost.Exempt > 0):
		// An objective that tells nothing of its rounding may have an optimum of zero, which no relative
		// bound can prove. The plain method leaves the proof to the modified one.
		return converged, nil
	}
	aim := gapAim(s.tol, distance.objective)
	if verdict, decided, err := s.judgeModel(distance, aim); decided || err != nil {
		return verdict, err
	}
	p, err := s.prove(distance, aim)
	if err != nil {
		return stuck, err
	}
	s.proof = &p
	switch {
	case p.bound <= aim && distance.feasible:
		return converged, nil
	case p.rounding > aim/2 && s.source.canRefine():
		if err := s.source.refine(); err != nil {
			return stuck, err
		}
		return startOver, it.moveTo(it.u, 0)
	case p.estimate <= aim && distance.feasible && (math.IsInf(p.unbounded, 1) || stalled):
		return converged, nil
	case s.local.careful && !stalled:
		return goOn, nil
	case s.local.careful && distance.feasible && min(p.bound, p.estimate) <= aim/gapShare+storedFactor*p.stored:
		return converged, nil
	case s.local.careful && s.isAtZero(distance):
		s.proof.bound, s.optimality = 0, 0
		return converged, nil
	}
	return stuck, nil
}

// isAtZero reports whether an objective that is never negative is zero, which no bound relative to it can prove optimal.
func (s *stoppingTest) isAtZero(distance distance) bool {
	return distance.objective == 0 && distance.feasible && s.source.leastCost() >= 0 && slices.Min(s.iterate.weights) >= 0
}

// isExact reports whether the costs and the gradient come from solves of all samples at this very control.
func (s *stoppingTest) isExact() bool {
	it := s.iterate
	return !it.advanced && it.derivatives.omitted == 0 && it.slack <= it.finalSlack(s.tol)
}

// refresh makes isExact hold after the model's next update.
func (s *stoppingTest) refresh() error {
	it := s.iterate
	s.local.includeAll()
	if !it.advanced && it.slack <= it.finalSlack(s.tol) {
		return nil
	}
	return it.moveTo(it.u, it.finalSlack(s.tol)/2)
}
