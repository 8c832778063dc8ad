package stochastic

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/risk"
)

// threshold is the t of CVaR as one more unknown. The steps then minimize the paper's (5.5),
//
//	F(u, t) = t + E[g(Q(u) - t)]/(1 - level),
//
// over u and t together. As a measure it is F at the current t.
type threshold struct {
	risk.Thresholded
	t float64
}

func (th *threshold) Evaluate(costs, weights []float64) risk.Evaluation {
	e, _ := th.EvaluateAt(costs, weights, th.t)
	return e
}

// slopeOf returns a batch's ∂F/∂t, which is 1 - Σ_j ∂F/∂Q_j, and the standard error of that mean.
func slopeOf(b *batch) (slope, noise float64) {
	n := float64(b.size())
	total := floats.Sum(b.risk.Gradient)
	squares := 0.0
	for _, share := range b.risk.Gradient {
		deviation := n*share - total
		squares += deviation * deviation
	}
	return 1 - total, math.Sqrt(squares / (n * (n - 1)))
}

// acceptsJoint refuses the joint step for a measure that has no threshold.
func (s Settings) acceptsJoint(measure risk.Measure) error {
	_, thresholded := measure.(risk.Thresholded)
	if s.Joint && !thresholded {
		return model.InputErrorf("solver.joint", "steps in the threshold t of the measure cvar, and this problem's measure has none")
	}
	return nil
}
