package fullspace

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/model/risk"
)

// Under a narrow smoothing, a sample that belongs at the threshold often lies just outside the band. It has no
// curvature there, so the next step runs across the band, and the line search cuts it to almost nothing. The cure is
// that of Chan, Golub and Mulet for total variation: the last model's θ counts as an unknown of its own. A sample gets
// at least the curvature that would bring its θ to that value at the threshold. The gradient stays exact, so
// every step still descends, and near the solution the two θ agree and the step is Newton's.

// narrowShare is the eps, as a share of the mean cost, below which secants pay.
const narrowShare = 0.01

// secants is what the iteration remembers for that.
type secants struct {
	narrowEps float64   // the eps below which they are used; zero means never
	expected  []float64 // θ at the minimum of the last model
}

// useSecants enables secants if the measure has a threshold that is minimized out. With l1 or bounds they save no steps.
func (s *system) useSecants(measure risk.Measure) {
	_, hasThreshold := measure.(risk.Thresholded)
	if hasThreshold && !s.control.nonsmooth {
		s.narrowEps = narrowShare * floats.Dot(s.d.Weights, s.allCosts())
	}
}

// withSecants returns the evaluation of the current costs with its curvatures raised to the secants.
func (s *system) withSecants(e risk.Evaluation, eps float64) risk.Evaluation {
	if s.expected == nil || !(0 < eps && eps < s.narrowEps) || math.IsInf(e.Threshold, 0) {
		return e
	}
	curvatures := make([]float64, len(s.costs))
	copy(curvatures, e.Curvature)
	for j, cost := range s.costs {
		excess := cost - e.Threshold
		distance := math.Copysign(max(math.Abs(excess), eps/2), excess)
		curvatures[j] = max(curvatures[j], (e.Gradient[j]-max(s.expected[j], 0))/distance)
	}
	curvatures = restricted(curvatures, s.members)
	total := floats.Sum(curvatures)
	if total > 0 {
		e.Curvature, e.Centre = curvatures, floats.ScaleTo(make([]float64, len(curvatures)), 1/total, curvatures)
	}
	return e
}

// expect notes the θ that a model gives after the given first-order change of the costs.
func (s *system) expect(e risk.Evaluation, change []float64) {
	s.expected = make([]float64, len(change))
	e.HessianProduct(s.expected, change)
	floats.Add(s.expected, e.Gradient)
}
