package stochastic_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
	"github.com/riskgrid/riskgrid/model/risk"
	"github.com/riskgrid/riskgrid/reduced/stochastic"
)

// The cost u0 + (1000 + 10 ξ) u1 holds u1 at its bound. So the reduced gradient is (1, 0) with
// no noise, and only Test 1, which measures the noise of the whole gradient, asks for more samples.
func TestPublishedBatchFollowsThePapersRule(t *testing.T) {
	const first, theta = 16, 0.8
	for _, published := range []bool{true, false} {
		var slopes []float64 // in u1, of each sample that has been differentiated
		f := func(gradient, u, xi []float64) float64 {
			slope := 1000 + 10*xi[0]
			if copy(gradient, []float64{1, slope}) > 0 {
				slopes = append(slopes, slope)
			}
			return u[0] + slope*u[1]
		}
		p := stochastic.Problem{
			Objective: &pointwise{dim: 2, variables: 1, f: f}, Inputs: independent(1, random.Normal{Std: 1}),
			Min: []float64{math.Inf(-1), 0},
		}
		s := stochastic.Settings{Published: published, Step: 0.5, Batch: first, Theta: theta}
		s.MaxIterations = 2
		var sizes []int
		want := first
		s.Recorder = follower(func(step model.Step, _ *model.ControlValues) {
			if published && sizes == nil {
				rho := stat.Variance(slopes[len(slopes)-first:], nil) / first / (theta * theta)
				want = int(math.Ceil(rho * first))
			}
			sizes = append(sizes, step.Samples)
		})
		minimizer(stochastic.Minimize).ends(t, model.IterationLimit, p, s)
		if sizes[0] != first || sizes[1] != want || published && want <= 2*first {
			t.Errorf("published %t: batches of %d, want %d and %d", published, sizes, first, want)
		}
	}
}

// For normal ξ the cost |u - 1|²/2 + 5 ξ0 u0 + ξ1 has the CVaR |u - 1|²/2 + 1.755 √(1 + 25 u0²) at 0.9. Its curvature
// is 45 along u0 and 1 along the rest, so 30 plain steps would leave a third of the way to u1 = 1.
func TestStepsFollowTheRidgeOfATailMeasure(t *testing.T) {
	f := func(gradient, u, xi []float64) float64 {
		miss := []float64{u[0] - 1, u[1] - 1, u[2] - 1}
		copy(gradient, []float64{miss[0] + 5*xi[0], miss[1], miss[2]})
		return (miss[0]*miss[0]+miss[1]*miss[1]+miss[2]*miss[2])/2 + 5*xi[0]*u[0] + xi[1]
	}
	free := math.Inf(1)
	for _, highest := range []float64{free, 0.25} {
		p := stochastic.Problem{
			Objective: &pointwise{dim: 3, variables: 2, f: f}, Inputs: independent(2, random.Normal{Std: 1}),
			Risk: risk.CVaR{Level: 0.9}, Max: []float64{free, free, highest},
		}
		s := stochastic.Settings{Published: true, Batch: 400, MaxBatch: 400}
		s.MaxIterations, s.MaxSamples, s.Tol = 30, 30_000, 1e-4
		u := minimizer(stochastic.Minimize).ends(t, model.IterationLimit, p, s).Control.Values
		if math.Abs(u[0]-0.022) > 0.1 || math.Abs(u[1]-1) > 0.02 || math.Abs(u[2]-min(1, highest)) > 0.02 {
			t.Errorf("u = %.3g, want (0.022, 1, %g)", u, min(1, highest))
		}
	}
}
