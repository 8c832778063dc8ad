package stochastic_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
	"github.com/riskgrid/riskgrid/model/risk"
	"github.com/riskgrid/riskgrid/reduced/stochastic"
)

// The paper's Figure 6.1, with its step size and its first batch.
func TestConvergesLinearlyWhereFixedSizesStall(t *testing.T) {
	skipIfShort(t)
	const steps = 80
	logErrors := func(steps, maxBatch int) (logs []float64) {
		p, exact, _ := twenty(1, 1)
		s := stochastic.Settings{Published: true, Step: 0.025, Batch: 10, MaxBatch: maxBatch}
		s.Tol, s.MaxIterations, s.MaxSamples = 1e-4, steps, 400_000
		s.Recorder = follower(func(_ model.Step, u *model.ControlValues) {
			logs = append(logs, math.Log(floats.Distance(u.Values, exact, 2)))
		})
		minimizer(stochastic.Minimize).ends(t, model.IterationLimit, p, s)
		return logs
	}
	rate := func(logs []float64) float64 {
		_, slope := stat.LinearRegression(floats.Span(make([]float64, len(logs)), 1, float64(len(logs))), logs, nil, false)
		return math.Exp(slope)
	}
	adaptive, fixed := logErrors(steps, 0), logErrors(5*steps, 10)[steps:]
	for start := 0; start < steps; start += steps / 2 {
		if r := rate(adaptive[start:][:steps/2]); r > 0.96 {
			t.Errorf("from step %d the error falls by a factor of only %.3f a step", start, r)
		}
	}
	last, level := math.Exp(adaptive[steps-1]), math.Exp(stat.Mean(fixed, nil))
	if r := rate(fixed); r < 0.998 || level < 3*last {
		t.Errorf("10 samples a step do not stall: rate %.4f, error %.2g against %.2g", r, level, last)
	}
}

func TestFindsItsStepOnAnyScaling(t *testing.T) {
	forBothMethods(t, func(t *testing.T, minimize minimizer) {
		for _, scale := range [][2]float64{{1, 1}, {1e-30, 1e12}, {1e30, 1e-12}} {
			p, exact, minimum := twenty(scale[0], scale[1])
			result := minimize.ends(t, model.Converged, p, withTol(0.1))
			requireNear(t, result, minimum)
			if miss := floats.Distance(result.Control.Values, exact, 2) / floats.Norm(exact, 2); miss > 0.03 || result.Solves.Adjoint > 30_000 {
				t.Errorf("scaled by %g: relative error %.2g after %d gradients", scale, miss, result.Solves.Adjoint)
			}
		}
	})
}

// Each measure of (u - ξ)², for a skewed ξ, against a direct search on its quantiles.
func TestMeasures(t *testing.T) {
	skipIfShort(t)
	const n = 4000
	law := random.LogNormal{Std: 0.3}
	xi, costs, weights := make([]float64, n), make([]float64, n), slices.Repeat([]float64{1.0 / n}, n)
	for j := range xi {
		xi[j] = law.Quantile((float64(j) + 0.5) / n)
	}
	for _, measure := range []risk.Measure{
		risk.Mean{},
		risk.CVaR{Level: 0.9},
		risk.CVaR{Level: 0.8, MeanShare: 0.5, Smoothing: risk.Softplus, Eps: 0.05},
		risk.Semideviation{Coefficient: 1, Smoothing: risk.Quartic, Eps: 0.01},
		risk.Semideviation{Coefficient: 5, Threshold: new(0.2)},
		risk.Entropic{Rate: 0.3},
	} {
		objective := func(u float64) float64 {
			for j := range costs {
				costs[j], _ = squaredMiss(u, xi[j])
			}
			return measure.Evaluate(costs, weights).Value + 0.05*u*u + 0.02*math.Abs(u)
		}
		low, high := 0.0, 3.0
		for range 20 {
			if third := (high - low) / 3; objective(low+third) < objective(high-third) {
				high -= third
			} else {
				low += third
			}
		}
		least := objective(low)
		t.Run(fmt.Sprintf("%T", measure), func(t *testing.T) {
			forBothMethods(t, func(t *testing.T, minimize minimizer) {
				p := scalar(law, squaredMiss)
				p.Risk, p.L2, p.L1 = measure, 0.1, 0.02
				result := minimize.ends(t, model.Converged, p, withTol(0.1))
				if requireNear(t, result, least); objective(result.Control.Values[0]) > 1.005*least {
					t.Errorf("u = %g, want %g", result.Control.Values, low)
				}
			})
		})
	}
}

// For E[(u - ξ)²] with standard normal ξ the objective is 1 + u², the gradient 2u and its scatter 2.
func TestIntervalsAndBoundsHold(t *testing.T) {
	skipIfShort(t)
	const runs = 200
	missed, understated := 0, 0
	for seed := range uint64(runs) {
		s := withTol(0.2)
		s.Seed = seed
		result := minimizer(stochastic.Minimize).ends(t, model.Converged, scalar(random.Normal{Std: 1}, squaredMiss), s)
		u := result.Control.Values[0]
		if in := result.ObjectiveInterval; 1+u*u < in[0] || 1+u*u > in[1] {
			missed++
		}
		if math.Abs(u) > result.Optimality {
			understated++
		}
	}
	count := distuv.Binomial{N: runs, P: 0.05}
	if p := count.CDF(float64(missed)); p < 0.001 || p > 0.9995 || count.CDF(float64(understated)) > 0.9995 {
		t.Errorf("in %d solves the interval missed %d times, and the optimality was too small %d times", runs, missed, understated)
	}
}

// Noise in a stiff direction must not hide the gradient in a soft one that has none.
func TestSoftDirectionsConverge(t *testing.T) {
	skipIfShort(t)
	f := func(gradient, u, xi []float64) float64 {
		copy(gradient, []float64{2 * (u[0] - xi[0]), 0.02 * (u[1] - 1)})
		return (u[0]-xi[0])*(u[0]-xi[0]) + 0.01*(u[1]-1)*(u[1]-1)
	}
	p := stochastic.Problem{Objective: &pointwise{dim: 2, variables: 1, f: f}, Inputs: independent(1, random.Normal{Std: 1})}
	forBothMethods(t, func(t *testing.T, minimize minimizer) {
		if u := minimize.ends(t, model.Converged, p, stochastic.Settings{}).Control.Values; math.Abs(u[1]-1) > 0.2 {
			t.Errorf("u = %g, want (0, 1)", u)
		}
	})
}

func TestNoRandomInputs(t *testing.T) {
	f := func(gradient, u, _ []float64) float64 {
		copy(gradient, []float64{math.Exp(u[0]) - 2, 20 * (u[1] + 3)})
		return math.Exp(u[0]) - 2*u[0] + 10*(u[1]+3)*(u[1]+3)
	}
	forBothMethods(t, func(t *testing.T, minimize minimizer) {
		for _, c := range []struct {
			problem stochastic.Problem
			want    []float64
		}{
			{stochastic.Problem{}, []float64{math.Ln2, -3}},
			{stochastic.Problem{L1: 0.5, Min: []float64{-1, -1}, Risk: risk.Worst{}}, []float64{math.Log(1.5), -1}},
			{stochastic.Problem{L1: 100}, []float64{0, 0}},
		} {
			c.problem.Objective = &pointwise{dim: 2, f: f}
			result := minimize.ends(t, model.Converged, c.problem, stochastic.Settings{})
			if in := result.ObjectiveInterval; !floats.EqualApprox(result.Control.Values, c.want, 1e-6) || result.Samples != 1 || in[0] != in[1] {
				t.Errorf("u = %g on %d samples in %g, want %g", result.Control.Values, result.Samples, *in, c.want)
			}
		}
	})
}

// On the circle, E[ξ·u] is least opposite to E[ξ]. All its curvature comes from the constraint.
func TestEqualityWithALinearCost(t *testing.T) {
	f := func(gradient, u, xi []float64) float64 {
		x := []float64{3 + xi[0], 4 + xi[1]}
		copy(gradient, x)
		return floats.Dot(x, u)
	}
	p := stochastic.Problem{
		Objective: &pointwise{dim: 2, variables: 2, f: f}, Inputs: independent(2, random.Normal{Std: 1}), Initial: []float64{5, 0},
		Equality: func(derivative, u []float64) float64 { return floats.Dot(floats.ScaleTo(derivative, 2, u), u)/2 - 1 },
	}
	forBothMethods(t, func(t *testing.T, minimize minimizer) {
		for _, published := range []bool{false, true} {
			result := minimize.ends(t, model.Converged, p, stochastic.Settings{Published: published})
			if requireNear(t, result, -5); !floats.EqualApprox(result.Control.Values, []float64{-0.6, -0.8}, 0.01) || math.Abs(result.ControlNorm-1) > 1e-11 {
				t.Errorf("u = %g, want (-0.6, -0.8)", result.Control.Values)
			}
		}
	})
}
