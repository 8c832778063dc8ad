package fullspace_test

import (
	"math"
	"testing"

	"github.com/riskgrid/riskgrid/fullspace"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
	"github.com/riskgrid/riskgrid/model/risk"
)

func logNormal(level, points int, variance float64) *model.Problem {
	return &model.Problem{
		Domain: mesh.Shape{Kind: mesh.Square}, Level: level,
		Inputs:     []random.Input{{Name: "g", Field: &random.Field{Covariance: random.Gaussian, Variance: variance, Length: math.Sqrt(0.5), Modes: 3}}},
		Sampler:    random.Tensor{Points: points},
		PDE:        model.PDE{Diffusion: model.RandomFunc(func(_ mesh.Point, g []float64) float64 { return math.Exp(g[0]) })},
		Boundaries: []model.Boundary{{Dirichlet: model.Constant(0)}},
		Control:    model.Control{L2: 1e-4},
		Objective: model.Objective{Target: model.Func(func(x mesh.Point) float64 {
			return math.Exp(x[1]*x[1]) * math.Sin(2*math.Pi*x[0]) * math.Sin(2*math.Pi*x[1])
		})},
	}
}

func sparse(level, points int) *model.Problem {
	p := logNormal(level, points, 0.5)
	p.Control.L1, p.Control.Min, p.Control.Max = 1e-2, model.Constant(-50), model.Constant(50)
	return p
}

func cvar(level, points int, confidence, eps float64) *model.Problem {
	p := logNormal(level, points, 1)
	p.Risk = risk.CVaR{Level: confidence, Smoothing: risk.Quartic, Eps: eps}
	return p
}

// mixed has something of everything: advection, all kinds of boundary, random data, a local control and a local objective.
func mixed(level int) *model.Problem {
	of := func(f func(x mesh.Point, k, q float64) float64) model.Coefficient {
		return model.RandomFunc(func(x mesh.Point, in []float64) float64 { return f(x, in[0], in[1]) })
	}
	return &model.Problem{
		Domain: mesh.Shape{Kind: mesh.LShape}, Level: level,
		Inputs:  []random.Input{{Name: "k", Law: random.LogNormal{Std: 0.5}}, {Name: "q", Law: random.Uniform{Min: 1, Max: 2}}},
		Sampler: random.MonteCarlo{N: 3, Seed: 1},
		PDE: model.PDE{
			Diffusion: of(func(x mesh.Point, k, _ float64) float64 { return k + x[0]*x[0] }),
			Velocity:  []model.Coefficient{model.Constant(1), of(func(x mesh.Point, _, q float64) float64 { return q * x[0] })},
			Reaction:  model.Constant(0.5),
			Source:    of(func(x mesh.Point, _, q float64) float64 { return q * x[1] }),
		},
		Boundaries: []model.Boundary{
			{Place: model.Place{On: []string{"bottom"}}, Dirichlet: of(func(x mesh.Point, _, q float64) float64 { return q + x[0] })},
			{Place: model.Place{On: []string{"right"}}, Robin: of(func(_ mesh.Point, k, _ float64) float64 { return k }), Flux: model.Constant(2)},
		},
		Control: model.Control{L2: 1e-3, Place: where(func(x mesh.Point) bool { return x[0] < 0 })},
		Objective: model.Objective{
			Weight: 3, Place: where(func(x mesh.Point) bool { return x[1] > 0 || x[1] < -0.5 }),
			Target: of(func(x mesh.Point, _, q float64) float64 { return q + x[0]*x[1] }),
		},
	}
}

func where(holds func(mesh.Point) bool) model.Place {
	return model.Place{Where: model.Func(func(x mesh.Point) float64 {
		if holds(x) {
			return 1
		}
		return 0
	})}
}

func solve(t *testing.T, p *model.Problem, s fullspace.Settings) *model.Result {
	t.Helper()
	r, err := fullspace.Solve(t.Context(), p, s)
	if err != nil {
		t.Fatal(err)
	}
	if r.Status != model.Converged {
		t.Fatalf("%s after %+v, with optimality %g", r.Status, r.Iterations, r.Optimality)
	}
	return r
}

func near(got, want, tolerance float64) bool { return math.Abs(got-want) <= tolerance*math.Abs(want) }

func sameOptimum(t *testing.T, got, want *model.Result) {
	t.Helper()
	if !near(got.Objective, want.Objective, 1e-9) || !near(got.ControlNorm, want.ControlNorm, 1e-5) {
		t.Errorf("objective %.12g and norm %.9g, want %.12g and %.9g", got.Objective, got.ControlNorm, want.Objective, want.ControlNorm)
	}
}

func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("many solves")
	}
}
