package stochastic_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
	"github.com/riskgrid/riskgrid/model/risk"
	"github.com/riskgrid/riskgrid/reduced/stochastic"
)

// vertices returns the corners of the simplex that meet the inequality, and the points where it cuts an edge.
func vertices(s stochastic.Simplex) (all [][]float64) {
	a := s.Coefficients
	for i := range a {
		for k := range a {
			v := make([]float64, len(a))
			if i == k && a[i] >= s.AtLeast {
				v[i] = 1
			} else if a[i] > s.AtLeast && a[k] < s.AtLeast {
				v[i] = (s.AtLeast - a[k]) / (a[i] - a[k])
				v[k] = 1 - v[i]
			} else {
				continue
			}
			all = append(all, v)
		}
	}
	return all
}

// A feasible x is the projection of y if <y - x, v - x> ≤ 0 for every vertex v.
func TestSimplexProjection(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for trial := range 2000 {
		n, size := 1+rng.IntN(8), math.Pow(10, float64(rng.IntN(7)-3))
		y, s := uniform(rng, n, -size, size), stochastic.Simplex{Coefficients: uniform(rng, n, -2, 2)}
		if s.AtLeast = floats.Max(s.Coefficients) - 3*rng.Float64(); trial%5 == 0 { // ties, and a set that is only a face
			for i, a := range s.Coefficients {
				s.Coefficients[i] = math.Round(a)
			}
			s.AtLeast = floats.Max(s.Coefficients)
		}
		x := slices.Clone(y)
		s.Project(x)
		if floats.Min(x) < 0 || math.Abs(floats.Sum(x)-1) > 1e-14 || floats.Dot(s.Coefficients, x) < s.AtLeast-1e-14 {
			t.Fatalf("%+v takes %g to %g, which is not feasible", s, y, x)
		}
		floats.Sub(y, x)
		for _, v := range vertices(s) {
			if angle := floats.Dot(y, v) - floats.Dot(y, x); angle > 1e-9*(1+size) {
				t.Fatalf("%+v: %g is not the nearest point, by %g", s, x, angle)
			}
		}
	}
}

// scenarioOptimum solves the linear program of Rockafellar and Uryasev,
//
//	min t + Σ z_j/((1 - level) N)    subject to  losses_j·u - t - z_j + s_j = 0,  Σ u = 1,  mean·u - r = least,
//
// in the nonnegative variables (u, t⁺, t⁻, r, z, s).
func scenarioOptimum(t *testing.T, losses [][]float64, level float64, set stochastic.Simplex) float64 {
	n, count := len(set.Coefficients), len(losses)
	a, b, c := mat.NewDense(count+2, n+3+2*count, nil), make([]float64, count+2), make([]float64, n+3+2*count)
	c[n], c[n+1], b[count], b[count+1] = 1, -1, 1, set.AtLeast
	for j, loss := range losses {
		row := a.RawRowView(j)
		copy(row, loss)
		row[n], row[n+1], row[n+3+j], row[n+3+count+j] = -1, 1, -1, 1
		c[n+3+j] = 1 / ((1 - level) * float64(count))
	}
	copy(a.RawRowView(count), slices.Repeat([]float64{1}, n))
	copy(a.RawRowView(count+1), set.Coefficients)
	a.Set(count+1, n+2, -1)
	optimum, _, err := lp.Simplex(c, a, b, 1e-10, nil)
	if err != nil {
		t.Fatal(err)
	}
	return optimum
}

// The market takes one of a few equally likely scenarios, so the linear program has the law's own
// optimum. Such a law keeps the kinks of CVaR, at which no gradient is small, so they are smoothed.
func TestPortfolioAgainstLinearProgram(t *testing.T) {
	skipIfShort(t)
	const assets, scenarios, level = 100, 40, 0.8
	m, rng := newMarket(), rand.New(rand.NewPCG(7, 8))
	losses, costs, weights := make([][]float64, scenarios), make([]float64, scenarios), slices.Repeat([]float64{1.0 / scenarios}, scenarios)
	for j := range losses {
		xi := make([]float64, assets)
		for k := range xi {
			xi[k] = rng.NormFloat64()
		}
		losses[j] = make([]float64, assets)
		m.loss(losses[j], m.mean, xi)
	}
	f := func(gradient, u, xi []float64) float64 {
		copy(gradient, losses[int(xi[0])])
		return floats.Dot(losses[int(xi[0])], u)
	}
	forBothMethods(t, func(t *testing.T, minimize minimizer) {
		for _, least := range []float64{1.05, 1.195} { // the second binds
			set := stochastic.Simplex{Coefficients: m.mean, AtLeast: least}
			result := minimize.ends(t, model.Converged, stochastic.Problem{
				Objective: &pointwise{dim: assets, variables: 1, f: f}, Inputs: independent(1, random.Uniform{Max: scenarios}),
				Risk: risk.CVaR{Level: level, Smoothing: risk.Quartic, Eps: 0.01}, Set: set,
			}, withTol(0.1))
			for j, loss := range losses {
				costs[j] = floats.Dot(loss, result.Control.Values)
			}
			got, want := risk.ConditionalValueAtRisk(costs, weights, level), scenarioOptimum(t, losses, level, set)
			if got < want-1e-9 || got > want+3e-3 {
				t.Errorf("at a return of %g the CVaR is %.6f, and the linear program's %.6f", least, got, want)
			}
		}
	})
}

// admissible returns the portfolios with an expected return of at least 1.05.
func (m market) admissible() stochastic.Simplex {
	return stochastic.Simplex{Coefficients: m.mean, AtLeast: 1.05}
}

func (m market) problem(measure risk.Measure) stochastic.Problem {
	assets := len(m.mean)
	return stochastic.Problem{
		Objective: &pointwise{dim: assets, variables: assets, f: m.loss}, Inputs: independent(assets, random.Normal{Std: 1}),
		Risk: measure, Set: m.admissible(),
	}
}

// deviationsToCVaR returns how many standard deviations the CVaR of a normal law lies above its mean.
func deviationsToCVaR(level float64) float64 {
	return distuv.UnitNormal.Prob(distuv.UnitNormal.Quantile(level)) / (1 - level)
}

// cvar returns the exact CVaR of a portfolio's loss, which is normal.
func (m market) cvar(u []float64, level float64) float64 {
	mean, std := m.moments(u)
	return deviationsToCVaR(level)*std - mean
}

// best returns the portfolio of the least CVaR, by projected gradients with no samples.
func (m market) best(level float64) []float64 {
	assets := len(m.mean)
	best := slices.Repeat([]float64{1 / float64(assets)}, assets)
	for range 300 {
		_, std := m.moments(best)
		next := floats.AddScaledTo(make([]float64, assets), best, 1, m.mean)
		for _, loading := range m.loadings {
			floats.AddScaled(next, -deviationsToCVaR(level)*floats.Dot(loading, best)/std, loading)
		}
		m.admissible().Project(next)
		best = next
	}
	return best
}

func TestPortfolioAgainstItsClosedForm(t *testing.T) {
	skipIfShort(t)
	const level = 0.9
	m := newMarket()
	least := m.cvar(m.best(level), level)
	result := minimizer(stochastic.Minimize).ends(t, model.Converged, m.problem(risk.CVaR{Level: level}), stochastic.Settings{})
	requireNear(t, result, least)
	if gap := m.cvar(result.Control.Values, level) - least; gap < -1e-9 || gap > 5e-3 {
		t.Errorf("the CVaR is %g above the optimum %g", gap, least)
	}
}
