package reduced_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/ensemble"
	"github.com/riskgrid/riskgrid/internal/optimize/monitor"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/reduced"
)

// thesisProblem is the problem of chapter 6 of Markowski's thesis, with the l2 that its Table 6.1 points to.
func thesisProblem(t *testing.T, eps string) *model.Problem {
	t.Helper()
	return load(t, "advection", "mesh.cells=15", "mesh.level=1", "control.l2=0.1", "risk.eps="+eps)
}

// The thesis omits l2, but its Table 6.1 has g'Hg for the gradient g and the Hessian H at u = -1 and t = -1.
// Every cost lies above t + eps there, so the objective is the mean cost over 1 - level, plus l2/2 u'Mu and terms linear in t.
func TestThesisCurvaturePointsToItsL2(t *testing.T) {
	if testing.Short() {
		t.Skip("factorizes 500 samples")
	}
	const published, level = 1.90e-6, 0.9
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	notes := monitor.Start(nil)
	plan, err := discrete.NewPlan(thesisProblem(t, "1e-4"))
	check(err)
	problem, err := plan.Build(t.Context(), 1, notes)
	check(err)
	costs, err := ensemble.New(t.Context(), problem, ensemble.Options{}, notes)
	check(err)

	n, weights := costs.Dim(), slices.Clone(costs.Weights())
	floats.Scale(1/(1-level), weights)
	mass := func(v []float64) []float64 {
		product := make([]float64, n)
		costs.Mass(product, v)
		return product
	}
	u, riskGradient := slices.Repeat([]float64{-1}, n), make([]float64, n)
	check(costs.Costs(t.Context(), make([]float64, len(weights)), u))
	check(costs.GradientSum(t.Context(), riskGradient, weights))

	for _, l2 := range []float64{1e-3, 1e-2, 0.1, 0.2, 1} {
		gradient := floats.AddScaledTo(make([]float64, n), riskGradient, l2, mass(u))
		product := make([]float64, n)
		check(costs.HessianProduct(t.Context(), product, gradient, weights))
		floats.AddScaled(product, l2, mass(gradient))
		curvature := floats.Dot(gradient, product)
		t.Logf("l2 = %g: g'Hg = %.3g, and the thesis has %.3g", l2, curvature, published)

		// The thesis has other samples, which move g'Hg by some tens of percent.
		agrees := math.Abs(math.Log2(curvature/published)) < 1
		if want := l2 == 0.1 || l2 == 0.2; agrees != want {
			t.Errorf("l2 = %g: agreement within a factor of two is %t, want %t", l2, agrees, want)
		}
	}
}

// Table 6.5 of the thesis: each eps starts from the optimum of the one before, and the last two hardly move it.
func TestThesisWarmStartsTakeItsSteps(t *testing.T) {
	if testing.Short() {
		t.Skip("factorizes 500 samples six times")
	}
	published := []int{3, 3, 2, 1, 1, 0}
	settings := reduced.Settings{NoContinuation: true}
	for k, eps := range []string{"1e-1", "1e-2", "1e-3", "1e-4", "1e-5", "1e-6"} {
		result := solve(t, thesisProblem(t, eps), settings)
		if steps := result.Iterations.Outer; steps > published[k] || steps < published[k]-1 {
			t.Errorf("eps = %s takes %d Newton steps, and %d in the thesis", eps, steps, published[k])
		}
		settings.Start = result.Control
	}
}
