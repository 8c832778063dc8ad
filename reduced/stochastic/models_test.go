package stochastic_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
	"github.com/riskgrid/riskgrid/reduced/stochastic"
)

// twenty is the paper's basic example: E[Σ a (u - b ξ)²] over u ≥ 0, for ξ uniform on
// (0, 1). Its minimizer is max(0, b/2). The costs are scaled by weight, and u by length.
func twenty(weight, length float64) (p stochastic.Problem, minimizer []float64, minimum float64) {
	rng := rand.New(rand.NewPCG(1, 2))
	a, b := uniform(rng, 20, 1, 2), uniform(rng, 20, -1, 1)
	f := func(gradient, u, xi []float64) (cost float64) {
		for l := range u {
			miss := u[l]/length - b[l]*xi[l]
			if cost += weight * a[l] * miss * miss; gradient != nil {
				gradient[l] = 2 * weight * a[l] * miss / length
			}
		}
		return cost
	}
	for l := range b {
		minimizer = append(minimizer, length*max(0, b[l]/2))
		minimum += weight * a[l] * (b[l]*b[l]/12 + min(0, b[l]/2)*min(0, b[l]/2))
	}
	return stochastic.Problem{
		Objective: &pointwise{dim: 20, variables: 20, f: f},
		Inputs:    independent(20, random.Uniform{Max: 1}),
		Min:       make([]float64, 20),
		Initial:   slices.Repeat([]float64{length}, 20),
	}, minimizer, minimum
}

// scalar is a problem with one entry in the control and one variable. The function returns the cost and its derivative.
func scalar(law random.Law, f func(u, xi float64) (cost, slope float64)) stochastic.Problem {
	return stochastic.Problem{
		Inputs: independent(1, law),
		Objective: &pointwise{dim: 1, variables: 1, f: func(gradient, u, xi []float64) float64 {
			cost, slope := f(u[0], xi[0])
			copy(gradient, []float64{slope})
			return cost
		}},
	}
}

func squaredMiss(u, xi float64) (cost, slope float64) { return (u - xi) * (u - xi), 2 * (u - xi) }

type minimizer func(context.Context, stochastic.Problem, stochastic.Settings) (*model.Result, error)

func forBothMethods(t *testing.T, test func(t *testing.T, minimize minimizer)) {
	t.Run("adaptive", func(t *testing.T) { test(t, stochastic.Minimize) })
	t.Run("sgd", func(t *testing.T) { test(t, stochastic.MinimizeSGD) })
}

// ends requires a solve to end with a status and finite numbers.
func (m minimizer) ends(t *testing.T, status model.Status, p stochastic.Problem, s stochastic.Settings) *model.Result {
	t.Helper()
	result, err := m(t.Context(), p, s)
	if err != nil {
		t.Fatal(err)
	}
	if result.Status != status {
		t.Fatalf("status %s with optimality %g after %d steps, want %s", result.Status, result.Optimality, result.Iterations.Outer, status)
	}
	if sum := result.Objective + result.Risk + result.Optimality + result.ControlNorm; math.IsNaN(sum) || math.IsInf(sum, 0) {
		t.Fatalf("a number is not finite: %+v", result)
	}
	return result
}

// requireNear allows twice the interval's reach, which chance exceeds once in 10,000 times.
func requireNear(t *testing.T, result *model.Result, want float64) {
	t.Helper()
	low, high := result.ObjectiveInterval[0], result.ObjectiveInterval[1]
	if !(2*low-result.Objective <= want && want <= 2*high-result.Objective) {
		t.Errorf("objective %g in [%g, %g], want %g", result.Objective, low, high, want)
	}
}

func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("takes many samples")
	}
}

func withTol(tol float64) stochastic.Settings {
	return stochastic.Settings{Settings: model.Settings{Tol: tol}}
}

// follower is a Recorder that calls itself at each step.
type follower func(step model.Step, control *model.ControlValues)

func (f follower) Record(step model.Step, control func() *model.ControlValues) { f(step, control()) }
func (follower) Warn(string)                                                   {}
