package fullspace

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/physics"
	"github.com/riskgrid/riskgrid/internal/physics/control"
	"github.com/riskgrid/riskgrid/mesh/batch"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/risk"
)

// This file bounds the objective's error by the last residual, without a further solve.
//
// Let r and s be the residuals of a sample's state and adjoint equations, and c = Q(y) - p'r its computed cost.
// For any control v the exact cost is at least c - s'A⁻¹r - (p + A⁻ᵀs)'B(v - u). At the iterate's control u it
// exceeds that by |A⁻¹r|²/2. The risk lies above its tangent at c. Together these give an affine function below
// the risk, whose sum with the control's cost has a known minimum. Only A⁻¹ is not known, so its norm enters.

// maxTightenings is how often the iteration goes on to a smaller residual for the sake of the proof.
const maxTightenings = 3

// prove takes an iterate that has passed the residual's test, and improves it until its gap is at most tol.
// The gap that it returns is larger, or not a number, if that fails.
func (s *system) prove() (gap float64, status model.Status) {
	tol := s.settings.Tol
	for round := 0; ; round++ {
		share, floor := s.sharpErrorShare(round == maxTightenings)
		gap = share / max(1-share, 0) // the exact objective may lie below the computed one
		hopeful := floor < tol/2 && share < math.Inf(1) && s.norm < s.ceiling
		if gap <= tol || !hopeful || round == maxTightenings {
			return gap, model.Converged
		}
		s.ceiling = 0.5 * s.norm * math.Sqrt(tol/share) // the gap is quadratic in the residual
		status := s.resume()
		if status != model.Converged {
			return math.Inf(1), status
		}
	}
}

// sampleError bounds the errors in one sample.
type sampleError struct {
	cost  float64 // of the computed cost, in either direction
	slope float64 // of the cost's gradient, in the norm of the control
}

// errorShare bounds objective - optimum, both for the computed objective and for the exact one of the
// control, as a share of the former. The floor is the part that rounding alone accounts for.
func (s *system) errorShare() (share, floor float64) {
	costs, u := s.allCosts(), s.control.entries()
	evaluation := s.d.Problem.Measure().Evaluate(costs, s.d.Weights)
	whole, rounded := make([]sampleError, len(costs)), make([]sampleError, len(costs))
	meanAdjoint := make([]float64, len(s.d.Node))
	for _, part := range s.parts() {
		laneErrors, laneRoundings, adjoint := part.laneErrors(evaluation.Gradient)
		part.addErrors(whole, laneErrors)
		part.addErrors(rounded, laneRoundings)
		floats.Add(meanAdjoint, adjoint)
	}
	objective := math.Abs(evaluation.Value + s.d.Control.Cost.Value(u))
	relative := func(absolute float64) float64 {
		if absolute == 0 {
			return 0
		}
		return absolute/objective + roundoff
	}
	excess := s.controlExcess(u, meanAdjoint)
	return relative(s.absoluteGap(evaluation, whole, excess)), relative(s.absoluteGap(evaluation, rounded, 0))
}

// laneErrors bounds each lane's errors, and the part of them that is due to rounding.
// It also returns the sum of this system's adjoints under the given weights.
func (s *system) laneErrors(riskWeights []float64) (whole, rounded []sampleError, meanAdjoint []float64) {
	weights, inverses := s.coercivity()
	state, adjoint := s.kkt.LaneNorms(weights)
	roundings, meanAdjoint := s.roundingErrors(weights, riskWeights)
	gains := s.errorGains(weights)
	costs, stateSizes := s.lanesOf(s.costs), s.statesAroundSites()
	whole, rounded = make([]sampleError, len(costs)), make([]sampleError, len(costs))
	for j := range costs {
		// The misfit y - target is the difference of terms of this size.
		size := 2*s.targetNorms[j] + math.Sqrt(2*costs[j]) + stateSizes[j]
		hidden := roundings[j]
		hidden.adjoint += roundoff * math.Sqrt(gains.observation) * size
		hidden.cost += roundoff * (size*math.Sqrt(2*costs[j]) + math.Sqrt(float64(s.d.Free))*costs[j])
		rounded[j] = gains.apply(inverses[j], hidden.state, hidden.adjoint, hidden.cost)
		whole[j] = gains.apply(inverses[j], state[j]+hidden.state, adjoint[j]+hidden.adjoint, hidden.cost)
	}
	return whole, rounded, meanAdjoint
}

// addErrors adds the errors of every rank's lanes to those of all samples.
func (s *system) addErrors(all, lanes []sampleError) {
	costErrors, slopeErrors := make([]float64, len(lanes)), make([]float64, len(lanes))
	for j, lane := range lanes {
		costErrors[j], slopeErrors[j] = lane.cost, lane.slope
	}
	costErrors, slopeErrors = s.samplesOf(costErrors), s.samplesOf(slopeErrors)
	for j := range all {
		all[j].cost += costErrors[j]
		all[j].slope += slopeErrors[j]
	}
}

// statesAroundSites returns each lane's norm in the lumped observation, or zero if the observer's sites are the nodes.
// A state at a point is a sum of nodal values, which may be far larger than it.
func (s *system) statesAroundSites() []float64 {
	if s.d.Observer.Pick == nil {
		return make([]float64, s.batch.Lanes())
	}
	return physics.LumpedNorms(s.d.Observation, s.x.States())
}

// errorGains holds the largest products of a row's weight with the observation's mass, and with the control's.
type errorGains struct {
	observation, control float64
	penalty              float64 // of a Dirichlet control; infinite for others
}

func (s *system) errorGains(weights []float64) errorGains {
	c := s.control
	gains := errorGains{penalty: math.Inf(1)}
	if s.d.Problem.Control.Kind == model.Dirichlet {
		gains.penalty = c.Gain
	}
	observed := s.d.Observation.RowSums()
	for i, weight := range weights {
		gains.observation = max(gains.observation, observed[i]*weight)
		gains.control = max(gains.control, c.Gain*c.measures[i]*weight)
	}
	return gains
}

// apply returns the errors that residuals of the given norms can cause, under a bound on the inverse of A.
func (g errorGains) apply(inverse, state, adjoint, costRounding float64) sampleError {
	stateError := inverse * state
	// A penalty is a part of A, so v'Av bounds v on the control's side as well.
	slopeGain := min(g.control*inverse*inverse, g.penalty*inverse)
	return sampleError{
		cost:  adjoint*stateError + g.observation*stateError*stateError/2 + costRounding,
		slope: math.Sqrt(slopeGain) * adjoint,
	}
}

// absoluteGap adds the samples' errors to the excess of the control over the tangent's minimum.
func (s *system) absoluteGap(e risk.Evaluation, samples []sampleError, excess float64) float64 {
	costs, costErrors := s.allCosts(), make([]float64, len(samples))
	below, slope := 0.0, 0.0
	for j, theta := range e.Gradient {
		costErrors[j] = samples[j].cost
		if costs[j] == 0 { // it may have been raised to zero, by up to its error
			costErrors[j] *= 2
		}
		below += math.Abs(theta) * costErrors[j]
		slope += math.Abs(theta) * samples[j].slope
	}
	if math.IsNaN(below+slope) || math.IsInf(below+slope, 0) {
		return math.Inf(1)
	}
	// The risk grows with every cost, also with those that only their errors could lift into the tail.
	floats.Add(costErrors, costs)
	above := max(s.d.Problem.Measure().Evaluate(costErrors, s.d.Weights).Value-e.Value, below)
	// The excess is convex in the slope, with a curvature of at most 1/l2.
	root := math.Sqrt(excess) + slope/math.Sqrt(2*s.control.L2)
	return above + below + root*root
}

// controlExcess returns by how much the control's cost, plus the risk's tangent, exceeds its minimum at u.
func (s *system) controlExcess(u, meanAdjoint []float64) float64 {
	c := s.control
	gradient := make([]float64, len(u)) // of the risk, as a function
	for k, i := range c.Nodes {
		gradient[k] = -c.Gain * meanAdjoint[i]
	}
	if c.Cost.Smooth() { // the closed form needs no solve with the mass matrix
		floats.AddScaled(gradient, c.L2, c.Cost.Offset(u))
		return max(c.Mass.Form(gradient, gradient), 0) / (2 * c.L2)
	}
	floats.Mul(gradient, c.Measures)
	return c.Cost.Gap(u, control.Tangent{Slope: gradient, Height: math.Inf(1)})
}

// convex reports whether every local minimum is the global one.
func (s *system) convex() bool { return s.d.Nonlinear == nil && slices.Min(s.d.Weights) >= 0 }

// diagonalMap returns the map from a matrix's slots to its diagonal.
func diagonalMap(p *batch.Pattern) *batch.Sparse[float64] {
	m := batch.Diagonal(slices.Repeat(one, p.Rows()))
	m.Cols, m.Index = p.Slots, p.Diagonal
	return m
}
