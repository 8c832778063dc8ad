package fullspace

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/risk"
)

// This file keeps the samples that carry no risk out of Newton's method.
//
// The tail's system takes the other samples' costs as zero. The risk grows with every cost, so that problem lies below
// the given one. Once it is solved, the rest is solved with the control held. If the true costs still give the rest
// no share in the risk, both problems have the same optimality system. Otherwise the tail grows, and the iteration goes on.

const (
	// negligibleShare of the risk's gradient counts as none. The proof still includes it.
	negligibleShare = 1e-15
	// The tail has tailMargin times the samples that carry risk, and tailSpare more, in multiples of tailUnit.
	tailMargin, tailSpare, tailUnit = 1.15, 4, 8
	// Assembling the samples again pays if the tail keeps at most keptShare of its samples,
	// and loses at least droppedShare of all samples, and leastDropped.
	keptShare, droppedShare, leastDropped = 0.6, 0.2, 16
	// partTarget is each part's share of the residual's norm, so that the two together meet the target.
	partTarget = 0.7
	// interruptedCycles is what the rest gets after an interruption, so that the result has its costs.
	interruptedCycles = 2
)

// division is what the iteration remembers of dividing the samples.
type division struct {
	noShrinking bool  // the tail has had to grow, or must hold all samples
	strayed     bool  // the tail's control has been found not to suit the rest
	broken      error // of a regrouping, which has left no system
}

// carriers marks the samples that have a share in the risk.
func carriers(e risk.Evaluation) (marks []bool, count int) {
	least := negligibleShare * floats.Norm(e.Gradient, 1)
	marks = make([]bool, len(e.Gradient))
	for j, theta := range e.Gradient {
		if !(math.Abs(theta) <= least) {
			marks[j] = true
			count++
		}
	}
	return marks, count
}

// likelyTail marks the samples that carry risk at the given costs, and some of the next costliest.
func likelyTail(measure risk.Measure, costs, weights []float64) (tail []bool, size int) {
	e := measure.Evaluate(costs, weights)
	tail, count := carriers(e)
	size = tailUnit * int(math.Ceil((tailMargin*float64(count)+tailSpare)/tailUnit))
	if size >= len(costs) {
		return nil, len(costs)
	}
	var others []int
	for j, carries := range tail {
		if !carries {
			others = append(others, j)
		}
	}
	slices.SortStableFunc(others, func(a, b int) int { return cmp.Compare(costs[b], costs[a]) })
	for _, j := range others[:size-count] {
		tail[j] = true
	}
	// A measure from another package may depend on small costs too.
	relaxed := measure.Evaluate(restricted(costs, tail), weights).Value
	if !(math.Abs(relaxed-e.Value) <= 1e-12*math.Abs(e.Value)) {
		return nil, len(costs)
	}
	return tail, size
}

// worthDividing reports whether a tail of the given size should replace one that holds more of all samples.
func worthDividing(size, held, all int) bool {
	return float64(size) <= keptShare*float64(held) && float64(held-size) >= max(droppedShare*float64(all), leastDropped)
}

func count(marks []bool) (marked int) {
	for _, mark := range marks {
		if mark {
			marked++
		}
	}
	return marked
}

// shrinkTail moves the samples that are far from carrying risk to the rest, if that pays.
func (s *system) shrinkTail(measure risk.Measure) {
	if s.noShrinking {
		return
	}
	held := len(s.costs)
	if s.members != nil {
		held = count(s.members)
	}
	tail, size := likelyTail(measure, s.costs, s.d.Weights)
	if worthDividing(size, held, len(s.costs)) {
		s.broken = s.regroup(tail)
	}
}

// grownTail returns a tail with the samples of the rest that carry risk, if there are any. Nil is a tail of all samples.
func (s *system) grownTail(measure risk.Measure) (tail []bool, grown bool) {
	costs := s.allCosts()
	carrying, _ := carriers(measure.Evaluate(costs, s.d.Weights))
	for j, carries := range carrying {
		grown = grown || carries && !s.members[j]
	}
	if !grown {
		return s.members, false
	}
	tail, _ = likelyTail(measure, costs, s.d.Weights)
	for j := range tail {
		tail[j] = tail[j] || s.members[j]
	}
	if tail == nil || !worthDividing(count(tail), len(costs), len(costs)) {
		return nil, true
	}
	return tail, true
}

// solveRest solves the states and adjoints of the rest with the control held, until their residual is below the given norm.
func (s *system) solveRest(goal float64) model.Status {
	rest := s.rest
	s.informRest()
	target := func() float64 { return goal }
	if s.d.Nonlinear != nil {
		if rest.fresh {
			rest.leaveSingularGuess()
		}
		s.control.frozen = true
		status, _ := rest.settle(target, firstSettleSteps) // after a failure the solve starts again, with all samples
		return status
	}
	return rest.solveHeld(target)
}

// informRest gives the rest what it needs of the tail to measure its residual on the same scale.
func (s *system) informRest() {
	s.rest.otherCosts = s.costs
	s.rest.riskWeights = restricted(s.riskWeights, s.members)
	s.rest.budget = s.budget
}

// addRestNorm makes the progress that of all samples, after both parts have been measured.
func (s *system) addRestNorm() {
	if s.rest == nil {
		return
	}
	s.norm = math.Hypot(s.norm, s.rest.norm)
	if s.norm != 0 {
		s.optimality = s.norm / s.scale
	}
}

// completeRest solves the rest after the tail's iteration has ended with a status, and returns the status of both.
// If samples of the rest turn out to carry risk, they join the tail instead, and the iteration must go on.
func (s *system) completeRest(measure risk.Measure, status model.Status) (final model.Status, grown bool) {
	if s.rest == nil || s.broken != nil {
		return status, false
	}
	defer s.monitor.Enter("all samples")()
	finished := status == model.Converged || stuck(status) && s.failure == nil
	last := partTarget * min(s.settings.Tol*s.scale, s.ceiling)
	// A cost's error is the residual squared, so a rough solve shows which samples carry risk.
	rough := max(min(0.1*stageTol*s.scale, costAccuracy(measure.Traits().Eps)), last)
	for _, goal := range []float64{rough, last} {
		outcome := s.solveRest(goal)
		switch {
		case s.ctx.Err() != nil:
			s.estimateRest()
			return model.Interrupted, false
		case !finished:
			return status, false
		case outcome != model.Converged && !(s.rest.optimality <= stageTol):
			s.strayed = true
			return outcome, false
		}
		tail, grown := s.grownTail(measure)
		if grown {
			s.noShrinking, s.strayed = true, true
			s.broken = s.regroup(tail)
			return model.Diverged, s.broken == nil
		}
		if goal == last && status == model.Converged {
			status = outcome
		}
	}
	s.addRestNorm()
	s.objective = measure.Evaluate(s.allCosts(), s.d.Weights).Value + s.d.Control.Cost.Value(s.control.entries())
	s.record()
	return status, false
}

// lostStates reports whether a solve may have failed because the tail's control led to where some sample has no state.
func (s *system) lostStates(status model.Status) bool {
	return s.d.Nonlinear != nil && s.strayed && (stuck(status) || status == model.IterationLimit && !s.limited)
}

// startAgainUndivided is [system.iterate] with all samples in one system, which shortens any step that one cannot follow.
func (s *system) startAgainUndivided(from *model.ControlValues) (model.Status, error) {
	*s = *s.withoutSamples()
	s.control, s.division = newControl(s.d), division{noShrinking: true}
	s.progress, s.semilinear = progress{}, semilinear{}
	if err := s.assemble(s.ctx, nil, make([]float64, len(s.d.Weights))); err != nil {
		return "", err
	}
	if err := s.buildSolvers(); err != nil {
		return "", err
	}
	return s.iterate(from)
}

// estimateRest gives the rest a few cycles in spite of an interruption.
func (s *system) estimateRest() {
	lastCycle := s.lastCycle
	s.rest.ctx, s.lastCycle = context.WithoutCancel(s.ctx), s.monitor.Iterations.Linear+interruptedCycles
	s.solveRest(stageTol * s.scale)
	s.rest.ctx, s.lastCycle = s.ctx, lastCycle
}
