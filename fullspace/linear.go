package fullspace

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/multigrid"
)

// progress is how far the iterate is from a solution of the current system.
type progress struct {
	norm       float64 // of the residual
	scale      float64 // about the square root of twice the objective
	optimality float64 // norm/scale
	objective  float64 // with the risk taken as linear in the costs
	// sensitivity is by how much the control moved for each unit of the residual, in the last correction.
	sensitivity float64
}

// measure computes the residual of the current system, and its norm.
func (s *system) measure() {
	s.residual()
	controlCost := s.d.Control.Cost.Value(s.control.entries())
	size := controlCost + 1e-10*s.dataSize // a problem can be solved at no cost
	s.objective = controlCost
	for j, theta := range s.riskWeights {
		size, s.objective = size+math.Abs(theta)*s.costs[j], s.objective+theta*s.costs[j]
	}
	// A sample counts by its weight, and a little even without one,
	// since its cost is reported and may rise into the tail.
	importance := make([]float64, len(s.costs))
	for j, theta := range s.riskWeights {
		share := 1.0
		if size > 0 {
			share = size / (size + s.costs[j])
		}
		importance[j] = math.Abs(theta) + share/float64(len(s.costs))
	}
	s.norm, s.scale = s.kkt.Norm(s.lanesOf(importance)), math.Sqrt(2*size)
	if s.scale == 0 {
		s.scale = s.norm // zero data, or a first iterate that has no cost yet
	}
	s.optimality = 0
	if s.norm != 0 {
		s.optimality = s.norm / s.scale
	}
}

// target returns the norm at which the optimality is tol and, judging by the
// last correction, the control is right to ten times that.
func (s *system) target(tol float64) float64 {
	share := 1.0
	if s.rest != nil {
		share = partTarget
	}
	target := share * tol * s.scale
	if s.sensitivity > 0 {
		target = min(target, max(10*tol*s.control.distance(nil)/s.sensitivity, 1e-4*target))
	}
	return min(target, share*s.ceiling)
}

// atFloor reports whether the residual is no more than rounding makes it.
func (s *system) atFloor() bool { return s.optimality < 1e-3 && s.norm <= s.kkt.Floor(s.x) }

func (s *system) record() {
	if discrete.IsFinite(s.objective, s.optimality) {
		values := func() *model.ControlValues { return s.d.Control.Values(s.control.entries()) }
		s.monitor.Record(s.objective, s.optimality, values)
	}
}

// maxCycles bounds the work on one Newton system.
const maxCycles = 300

// refine solves the linear system of the current branches, whose residual has been measured, until the
// norm is below what target returns or rounding allows. It calls each, if not nil, after every correction.
func (s *system) refine(target func() float64, cycles int, each func()) model.Status {
	// GMRES must halve the residual. A stationary iteration need not gain at every step.
	gain, patience := 0.5, 0
	if s.settings.Multigrid.Krylov == multigrid.Stationary {
		gain, patience = 0.99, 3
	}
	limit := min(s.monitor.Iterations.Linear+cycles, s.lastCycle)
	for setbacks, from := 0, s.mark(); ; {
		switch {
		case s.norm <= target():
			return model.Converged
		case s.ctx.Err() != nil:
			return model.Interrupted
		case !discrete.IsFinite(s.norm):
			return model.Diverged
		case s.monitor.Iterations.Linear >= limit:
			return model.IterationLimit
		}
		before, first := s.norm, s.fresh
		ok := s.correct(0.8*target()/s.norm, s.cyclesAtOnce(limit-s.monitor.Iterations.Linear))
		if each != nil {
			each()
		}
		if s.norm <= target() || s.ctx.Err() != nil || s.monitor.Iterations.Linear >= limit {
			continue
		}
		gained := ok && (first || s.norm < gain*before)
		setbacks++
		if gained {
			setbacks = 0
		} else if s.atFloor() {
			return model.Converged
		}
		faltered := setbacks > patience || !ok || s.kkt.Slow()
		switch {
		case s.slowStart(from, faltered):
			s.giveWay()
			return model.Interrupted
		case !faltered:
		case s.kkt.Strengthen():
			s.fresh, setbacks = first && !ok, 0
			s.measure()
			from = s.markStrengthened(from)
		case s.norm > 1.01*before && !first:
			return model.Diverged
		case s.norm > 0.95*before && !first:
			return model.Stalled
		}
	}
}

// correct runs one correction and measures the new residual.
// It returns false if the cycles failed and left the iterate as it was.
func (s *system) correct(reduction float64, cycles int) bool {
	before, from, z := s.norm, slices.Clone(s.control.u), slices.Clone(s.x.Z)
	objective := s.objective
	used, ok := s.kkt.Correct(s.ctx, s.x, multigrid.Goal{Reduction: reduction, Cycles: cycles, First: s.fresh})
	s.monitor.Iterations.Linear += used
	s.control.follow(s.x.Z)
	s.measure()
	// Nested iteration has no safeguard of its own. Beside a soft inclusion the norm overrates the rough
	// residual that it leaves, so a cost that has fallen, and is not just cut off at zero, also shows a success.
	descended := s.objective < objective && floats.Dot(s.riskWeights, s.costs) > 0 && s.norm < 1e6*before
	if s.fresh && !(s.norm < 100*before) && !descended {
		ok = false
		s.x.Nodal.Slice(0, s.d.Free).Clear()
		copy(s.x.Z, z)
		s.control.follow(s.x.Z)
		s.measure()
	}
	s.fresh, s.sensitivity = false, s.control.distance(from)/before
	return ok
}

// solveNeutral solves the problem whose risk is a fixed weighted sum of the costs.
func (s *system) solveNeutral(tol float64, warm bool) model.Status {
	if s.control.nonsmooth {
		return s.solveNonsmooth(tol, warm)
	}
	s.monitor.Iterations.Outer++
	s.couple()
	s.measure()
	s.record()
	return s.solveLinear(tol)
}

// solveLinear solves a linear-quadratic problem whose residual has been measured.
func (s *system) solveLinear(tol float64) model.Status {
	cycles := maxCycles
	if s.d.Problem.Measure().Traits().Eps == 0 {
		cycles = s.settings.MaxIterations - s.monitor.Iterations.Linear
	}
	return s.refine(func() float64 { return s.target(tol) }, cycles, s.record)
}

// stuck reports whether an iteration stopped for want of progress.
func stuck(status model.Status) bool { return status == model.Stalled || status == model.Diverged }

// passable reports whether a stage of a continuation has done its job: it need not be solved well.
func (s *system) passable(status model.Status) bool {
	return status == model.Converged || stuck(status) && s.optimality <= stageTol && s.failure == nil
}
