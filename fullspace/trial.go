package fullspace

import (
	"context"
	"math"

	"github.com/riskgrid/riskgrid/internal/workflow/setup"
)

// This file lets a solve that the method auto has started give way to the reduced space. It judges by counts alone.

const (
	// The trial covers the first trialCycles on the problem's own mesh. A rate of convergence counts after rateCycles.
	trialCycles, rateCycles = 45, 14
	// A slow start would need more cycles for one linear system than take about twice the time of the reduced space.
	// That has cheap sparse factors in one and two dimensions.
	affordableCycles, affordableCycles3D = 60, 120
	// Below trialOptimality rounding may be what slows the cycles, and little is left to do.
	trialOptimality = 1e-5
)

// trial is the state of a solve that may give way. The zero value never does.
type trial struct {
	giveWay      func() // cancels the solve's context
	trialEnd     int    // the count of cycles at which the trial is passed
	strengthened bool   // the cycles have had their one chance to become more robust
}

// startTrial returns the context of the solve, and its trial if the caller has asked for one.
func startTrial(ctx context.Context, cycles int) (_ context.Context, t trial, release func()) {
	if !setup.OnTrial(ctx) {
		return ctx, trial{}, func() {}
	}
	ctx, cancel := context.WithCancelCause(ctx)
	t = trial{giveWay: func() { cancel(setup.ErrSlowStart) }, trialEnd: cycles + trialCycles}
	return ctx, t, func() { cancel(nil) }
}

// mark is where some cycles on one linear system began.
type mark struct {
	cycles int
	norm   float64
}

func (s *system) mark() mark { return mark{s.monitor.Iterations.Linear, s.norm} }

// markStrengthened returns the mark from which strengthened cycles are judged: a new one, the first time.
func (s *system) markStrengthened(old mark) mark {
	if s.strengthened {
		return old
	}
	s.strengthened = true
	return s.mark()
}

// onTrial reports whether the present system is judged. GMRES needs more steps for terms that the cycles leave out.
func (s *system) onTrial() bool {
	return s.monitor.Iterations.Linear < s.trialEnd && !s.tuned && s.model == nil && !s.curved && !(s.optimality < trialOptimality)
}

// cyclesAtOnce returns how many of the cycles that are left one correction may take.
func (s *system) cyclesAtOnce(left int) int {
	if s.onTrial() {
		return min(left, rateCycles)
	}
	return left
}

// slowStart reports whether the cycles since a mark are too slow. They have faltered if they need to be strengthened.
func (s *system) slowStart(from mark, faltered bool) bool {
	if !s.onTrial() {
		return false
	}
	used := s.monitor.Iterations.Linear - from.cycles
	if s.illScaled { // the reduced space must judge the answer anyway
		return faltered || used >= rateCycles
	}
	if used < rateCycles || faltered && !s.strengthened && used < 2*rateCycles {
		return false
	}
	affordable := float64(affordableCycles)
	if s.d.Dim == 3 {
		affordable = affordableCycles3D
	}
	return !(s.norm/from.norm <= math.Pow(defaultTol, float64(used)/affordable))
}
