package fullspace

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/optimize/continuation"
	"github.com/riskgrid/riskgrid/internal/optimize/linesearch"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/risk"
)

// evaluator gives the risk of some costs.
type evaluator func(costs []float64) risk.Evaluation

func (s *system) evaluator(m risk.Measure) evaluator {
	return func(costs []float64) risk.Evaluation { return m.Evaluate(costs, s.d.Weights) }
}

const (
	// stageTol is the optimality that ends a stage of the continuation.
	stageTol = 0.03
	// riskForcing is the least reduction of the residual that a model is solved to.
	riskForcing = 0.05
	// modelSteps is the number of semismooth Newton steps after which a model is damped.
	modelSteps = 6
)

// solveAverse is Newton's method for a smooth risk measure, with continuation in its eps.
func (s *system) solveAverse(measure risk.Measure, warm bool) model.Status {
	status := s.firstIterate(warm)
	if !s.passable(status) {
		status, _ = s.completeRest(measure, status)
		return status
	}
	s.useSecants(measure)
	return s.followStages(measure, s.firstEps(measure, warm))
}

// firstEps returns the smoothing that the continuation starts with.
func (s *system) firstEps(measure risk.Measure, warm bool) float64 {
	target := measure.Traits().Eps
	if s.settings.NoContinuation {
		return target
	}
	widest := continuation.First(target, s.allCosts(), s.d.Weights)
	if s.coarseCosts != nil && !s.strayed {
		widest = min(widest, s.epsAfterRefinement(measure))
	}
	if warm {
		return s.fittingEps(measure, widest)
	}
	return widest
}

// followStages solves for all samples, from the given smoothing down to the measure's.
func (s *system) followStages(measure risk.Measure, eps float64) model.Status {
	for {
		status, grown := s.completeRest(measure, s.solveTail(measure, eps))
		if !grown {
			return status
		}
		eps = s.firstEps(measure, true)
	}
}

// solveTail is [system.followStages] without the rest of the samples.
func (s *system) solveTail(measure risk.Measure, eps float64) model.Status {
	target := measure.Traits().Eps
	for eps != target {
		leave := s.monitor.Enter(fmt.Sprintf("eps %.2g", eps))
		// The objective's error is about the residual squared. The next stage needs that well within its band.
		tol := min(stageTol, costAccuracy(eps)/s.scale)
		status := s.newton(s.evaluator(measure.WithEps(eps)), eps, tol, true)
		leave()
		if !s.passable(status) {
			return status
		}
		eps = continuation.Next(eps, target, s.allCosts(), s.d.Weights)
		s.shrinkTail(measure.WithEps(eps))
		if s.broken != nil {
			return model.Diverged
		}
	}
	return s.newton(s.evaluator(measure), eps, s.settings.Tol, false)
}

// costAccuracy returns the largest norm at which the costs are right to well within eps: their error is its square.
func costAccuracy(eps float64) float64 {
	if eps == 0 {
		return math.Inf(1)
	}
	return 0.1 * math.Sqrt(eps)
}

// firstIterate finds states and adjoints that roughly fit the given control or,
// from a cold start, the risk-neutral optimum.
func (s *system) firstIterate(warm bool) model.Status {
	s.setRisk(risk.Mean{}.Evaluate(s.costs, s.d.Weights))
	if s.d.Nonlinear != nil {
		return s.firstSemilinearIterate(warm)
	}
	if !warm {
		defer s.monitor.Enter("mean")()
		return s.solveNeutral(stageTol, false)
	}
	s.monitor.Solves.State += len(s.costs)
	s.monitor.Solves.Adjoint += len(s.costs)
	return s.solveHeld(func() float64 { return 0.1 * stageTol * s.scale })
}

// solveHeld solves linear states and adjoints for the control as it is, until the norm is below what target returns.
func (s *system) solveHeld(target func() float64) model.Status {
	s.control.frozen = true
	defer func() { s.control.frozen = false }()
	s.couple()
	s.measure()
	return s.refine(target, maxCycles, nil)
}

// fittingEps returns the smoothing, from the widest down, under which a given control is
// nearest to optimal, and sets z to fit that.
func (s *system) fittingEps(measure risk.Measure, widest float64) (best float64) {
	c, target := s.control, measure.Traits().Eps
	z, least := make([]float64, len(c.u)), math.Inf(1)
	for eps := widest; ; eps = continuation.Next(eps, target, s.allCosts(), s.d.Weights) {
		s.weightedAdjoints(z, s.x, s.evaluator(measure.WithEps(eps))(s.costs).Gradient)
		floats.Scale(1/c.penalty(), z)
		square := 0.0
		for i, m := range c.measures {
			gap := c.u[i] - c.projection(i).At(z[i])
			square += m * gap * gap
		}
		if square <= least || best == 0 {
			least, best = square, eps
			copy(s.x.Z, z)
		}
		if eps == target {
			c.match(s.x.Z)
			return best
		}
	}
}

// newton minimizes risk plus control cost from an iterate whose costs are known. Each step solves
// the quadratic model of the risk inexactly, and then minimizes the true objective along the way there.
// The measure's eps is zero if it has no curvature.
func (s *system) newton(evaluate evaluator, eps, tol float64, rough bool) model.Status {
	m, takeStep := s.spareModel, s.newtonStep
	if s.d.Nonlinear != nil {
		takeStep = s.semilinearStep
	}
	accuracy := stepAccuracy{costs: costAccuracy(eps)}
	for projected, setbacks, best := !s.control.nonsmooth, 0, math.Inf(1); ; {
		accuracy.noise = s.norm*s.norm + 1e-14*s.scale*s.scale
		s.control.match(s.x.Z)
		m.moveTo(s.withSecants(evaluate(s.costs), eps))
		s.couple()
		s.measure()
		s.objective = m.evaluation.Value + s.d.Control.Cost.Value(s.control.entries())
		s.record()
		setbacks++
		if s.norm < best/2 {
			setbacks, best = 0, s.norm
		}
		switch {
		case (projected || rough) && (s.norm <= s.stageTarget(tol, rough) || setbacks > 0 && s.atFloor()):
			return model.Converged
		case s.monitor.Iterations.Outer >= s.settings.MaxIterations:
			return model.IterationLimit
		case setbacks > 10 && s.optimality < 1e-5:
			return model.Stalled
		}
		accuracy.goal = max(min(riskForcing*min(s.norm, s.scale), accuracy.costs), 0.5*s.stageTarget(tol, false))
		if !rough {
			accuracy.goal = max(min(accuracy.goal, s.norm*s.optimality), 0.5*s.target(tol))
		}
		step, status := takeStep(m, evaluate, accuracy)
		if step == 0 {
			return status
		}
		projected = step == 1 || !s.control.nonsmooth
	}
}

// stepAccuracy says how exact a Newton step must be, and how exact its start is.
type stepAccuracy struct {
	goal  float64 // the residual's norm to which the model is solved
	costs float64 // the largest norm at which the costs are exact enough for the risk measure
	noise float64 // the error in the objective at the start, from inexact states
}

// newtonStep moves from the model's anchor, whose residual has been measured, and returns the step's length.
// If that is zero, the iterate is back at the anchor, and the status says why.
func (s *system) newtonStep(m *riskModel, evaluate evaluator, accuracy stepAccuracy) (float64, model.Status) {
	anchored, goal := s.progress, accuracy.goal
	for attempt := 0; ; attempt, goal = attempt+1, goal/100 {
		status, step := s.solveModel(m, goal), 0.0
		if status == model.Converged || stuck(status) && s.norm <= riskForcing*anchored.norm {
			step = s.searchStep(m, evaluate, accuracy.noise)
		}
		switch {
		case step > 0:
			return step, model.Converged
		case status != model.Converged:
			m.moveBack()
			s.progress = anchored
			return 0, status
		case attempt == 2:
			return 1, status // the model is solved: it is the costs at the anchor that mislead
		}
	}
}

func (s *system) stageTarget(tol float64, rough bool) float64 {
	if rough {
		return tol * s.scale
	}
	return s.target(tol)
}

// solveModel minimizes the quadratic model until the residual's norm is at most goal.
func (s *system) solveModel(m *riskModel, goal float64) model.Status {
	c, target := s.control, func() float64 { return goal }
	if !c.nonsmooth {
		s.monitor.Iterations.Outer++
		return s.refine(target, maxCycles, nil)
	}
	start := s.norm
	// A model that is much more curved than l2 keeps semismooth Newton from settling. It is then damped by
	// a multiple of |u - m.u|², which acts like a larger l2, and fades as the steps succeed.
	for {
		first := s.monitor.Iterations.Outer
		status := s.semismooth(target, false, modelSteps, func() {})
		steps := s.monitor.Iterations.Outer - first
		outOfSteps := status == model.IterationLimit && steps == modelSteps
		unsettled := outOfSteps || stuck(status) && s.norm > riskForcing*start
		if !unsettled || c.l2 > 1e12*c.L2 {
			if c.l2 > c.L2 && steps <= modelSteps/2 {
				c.setL2(max(c.l2/10, c.L2), s.x.Z)
			}
			return status
		}
		l2 := 10 * c.l2
		m.moveBack()
		c.setL2(l2, s.x.Z)
	}
}

// searchStep moves the iterate to the best point between the model's anchor and itself, and returns how far along
// that is, or zero, without moving, if the objective rises that way. Every cost is a parabola along the line.
func (s *system) searchStep(m *riskModel, evaluate evaluator, noise float64) float64 {
	c := s.control
	curvatures, end := s.stateChange(m.anchor), s.costs
	costs, slopes := make([]float64, len(end)), make([]float64, len(end))
	du := make([]float64, len(c.u))
	floats.SubTo(du, c.u, m.u)
	along, square := c.L2/c.Gain*c.load.Form(du, c.offset(m.u)), c.L2/c.Gain*c.load.Form(du, du)
	objective := func(step float64) (value, slope float64) {
		for j, start := range m.costs {
			first := end[j] - start - curvatures[j]/2
			costs[j], slopes[j] = start+step*(first+step*curvatures[j]/2), first+step*curvatures[j]
		}
		e := evaluate(costs)
		value, slope = e.Value+step*(along+step*square/2), floats.Dot(e.Gradient, slopes)+along+step*square
		for i := 0; i < c.free && c.L1 > 0; i++ {
			u, weight := m.u[i]+step*du[i], c.L1*c.measures[i]/c.Gain
			side := u // at a kink, the side towards the inside of the line
			if u == 0 {
				side = (0.5 - step) * du[i]
			}
			value, slope = value+weight*math.Abs(u), slope+weight*math.Copysign(1, side)*du[i]
		}
		return value, slope
	}
	value, slope := objective(0)
	s.expect(m.evaluation, slopes)
	whole, _ := objective(1)
	if whole <= value+noise && (-slope <= 10*noise || whole-value <= 0.45*slope) {
		return 1
	}
	best := linesearch.Exact(objective, value, slope, 1)
	if best.Step > 0 && best.Step < 1 {
		s.shorten(m.anchor, best.Step)
		floats.AddScaledTo(c.u, m.u, best.Step, du)
		s.costs = slices.Clone(costs)
		c.classify()
	}
	return best.Step
}
