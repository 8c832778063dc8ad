package reduced_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/fullspace"
	"github.com/riskgrid/riskgrid/internal/input/config"
	"github.com/riskgrid/riskgrid/internal/machine/testsize"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
	"github.com/riskgrid/riskgrid/model/risk"
	"github.com/riskgrid/riskgrid/reduced"
)

// load reads a reference case with some keys changed.
func load(t *testing.T, name string, overrides ...string) *model.Problem {
	t.Helper()
	c, err := config.Load("../examples/"+name+".toml", overrides...)
	if err != nil {
		t.Fatal(err)
	}
	return c.Problem
}

func solve(t *testing.T, p *model.Problem, s reduced.Settings) *model.Result {
	t.Helper()
	method := reduced.Solve
	if !p.Measure().Traits().Smooth {
		method = reduced.SolvePrimalDual
	}
	result, err := method(t.Context(), p, s)
	if err != nil {
		t.Fatal(err)
	}
	if result.Status != model.Converged {
		t.Errorf("status %s with optimality %.2g after %+v", result.Status, result.Optimality, result.Iterations)
	}
	return result
}

func pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

// randomProblem draws a small problem that both spaces take.
func randomProblem(rng *rand.Rand) *model.Problem {
	shape := pick(rng, mesh.Shape{Kind: mesh.Interval, Cells: 12}, mesh.Shape{Kind: mesh.Square, Cells: 3},
		mesh.Shape{Kind: mesh.LShape, Cells: 2}, mesh.Shape{Kind: mesh.Cube, Cells: 2})
	a, b := rng.Float64(), 1+4*rng.Float64()
	p := &model.Problem{
		Domain: shape, Level: 1,
		Inputs:  []random.Input{{Name: "k", Law: random.Normal{Std: 0.5}}, {Name: "f", Law: random.Uniform{Min: -1, Max: 1}}},
		Sampler: random.MonteCarlo{N: 1 + rng.IntN(20), Seed: rng.Uint64()},
		PDE: model.PDE{
			Diffusion: model.RandomFunc(func(x mesh.Point, v []float64) float64 { return math.Exp(v[0] * (a + x[0])) }),
			Source:    model.RandomFunc(func(_ mesh.Point, v []float64) float64 { return b * v[1] }),
			Reaction:  model.Constant(a),
		},
		Boundaries: []model.Boundary{{Robin: model.Constant(b)}},
		Control:    model.Control{Kind: pick(rng, model.Distributed, model.Distributed, model.Neumann), L2: pick(rng, 1e-2, 1e-3, 1e-4)},
		Objective:  model.Objective{Target: model.Func(func(x mesh.Point) float64 { return math.Sin(b*x[0]) + x[1] })},
		Risk: pick[risk.Measure](rng, risk.Mean{}, risk.Entropic{Rate: 10 * b},
			risk.CVaR{Level: 0.9 * a, MeanShare: pick(rng, 0, 0.3), Smoothing: pick(rng, risk.Quartic, risk.Softplus, risk.Barrier), Eps: pick(rng, 1e-2, 1e-4)},
			risk.Worst{Smoothing: risk.Quartic, Eps: 1e-3}, risk.Semideviation{Coefficient: a, Smoothing: risk.Softplus, Eps: 1e-2}),
	}
	if p.Control.Kind == model.Distributed && rng.IntN(2) == 0 {
		p.Boundaries = []model.Boundary{{Dirichlet: model.Constant(a)}}
	}
	if rng.IntN(2) == 0 {
		p.PDE.Velocity = []model.Coefficient{model.Constant(a), model.Constant(-a), model.Constant(0)}[:shape.Dimension()]
	}
	if rng.IntN(2) == 0 {
		p.Control.L1, p.Control.Min, p.Control.Max = pick(rng, 0, 1e-3), model.Constant(pick(rng, -2, 0.1)), model.Constant(b)
	}
	return p
}

func TestBothSpacesGiveOneControl(t *testing.T) {
	problems := uint64(100)
	if testing.Short() {
		problems = 15
	}
	for seed := range problems {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(seed, 7))
			p := randomProblem(rng)
			want, err := fullspace.Solve(t.Context(), p, fullspace.Settings{})
			if err != nil || want.Status != model.Converged {
				t.Fatalf("in the full space: %v, %+v", err, want)
			}
			got := solve(t, p, reduced.Settings{Globalization: pick(rng, reduced.LineSearch, reduced.TrustRegion), LinearSolver: pick(rng, reduced.Direct, reduced.Multigrid)})
			near(t, "objective", got.Objective, want.Objective, 1e-8)
			if distance := floats.Distance(got.Control.Values, want.Control.Values, 2); distance > 1e-5*floats.Norm(want.Control.Values, 2) {
				t.Errorf("the controls are %g apart", distance)
			}
		})
	}
}

func TestFiniteElementCountsAreFlat(t *testing.T) {
	for _, grading := range []float64{1, 2} {
		for _, variant := range [][]string{{"risk.eps=1e-3"}, {"control.h1=1e-6"}, {"control.l1=1e-3", "control.max=5"}} {
			var coarse model.Iterations
			for _, cells := range []int{16, 32, 64} {
				if testing.Short() && cells > 16 || !testsize.Large() && cells > 32 {
					break
				}
				p := load(t, "cvar", append(variant, "sampling.points=2", "risk.level=0.7", "mesh.level=0")...)
				hierarchy, err := mesh.Shape{Kind: mesh.Square, Cells: cells}.Build(0)
				if err != nil {
					t.Fatal(err)
				}
				for i, x := range hierarchy.Mesh.Points {
					hierarchy.Mesh.Points[i] = mesh.Point{math.Pow(x[0], grading), math.Pow(x[1], grading)}
				}
				p.Domain = hierarchy.Mesh
				counts := solve(t, p, reduced.Settings{}).Iterations
				if coarse.Outer == 0 {
					coarse = counts
				}
				if counts.Outer > coarse.Outer+3 || counts.Linear > coarse.Linear*3/2 {
					t.Errorf("%v, grading %g: %+v on %d cells a side, %+v on 16", variant, grading, counts, cells, coarse)
				}
			}
		}
	}
}

func TestSolveCountsOfTheThesisProblem(t *testing.T) {
	if testing.Short() {
		t.Skip("factorizes 500 samples")
	}
	solves := solve(t, load(t, "advection", "mesh.cells=15", "mesh.level=1", "risk.eps=1e-6"), reduced.Settings{}).Solves
	if total := solves.State + solves.Adjoint + solves.Hessian; total > 10000 {
		t.Errorf("%d solves: %+v", total, solves)
	}
}

func TestMultipliersAreTheTail(t *testing.T) {
	result := solve(t, load(t, "advection", "mesh.level=0", "risk.smoothing=none"), reduced.Settings{})
	if result.Iterations.Outer > 12 || result.Iterations.Newton < result.Iterations.Outer {
		t.Errorf("iterations %+v", result.Iterations)
	}
	near(t, "sum of the multipliers", floats.Sum(result.RiskWeights), 1, 1e-12)
	near(t, "weighted cost", floats.Dot(result.RiskWeights, result.Costs), risk.ConditionalValueAtRisk(result.Costs, result.Weights, 0.9), 1e-7)
}

// The extreme media of a Gauss rule have costs thousands of times steeper than the others.
func TestWorstCaseOfALogNormalMedium(t *testing.T) {
	exact := solve(t, load(t, "cvar", "mesh.level=3", "risk.measure=worst", "risk.smoothing=none"), reduced.Settings{})
	smooth := solve(t, load(t, "cvar", "mesh.level=3", "risk.measure=worst", "risk.eps=1e-8"), reduced.Settings{})
	near(t, "objective", smooth.Objective, exact.Objective, 1e-7)
	if exact.Iterations.Newton > 70 || smooth.Iterations.Outer > 70 {
		t.Errorf("iterations %+v, and smoothed %+v", exact.Iterations, smooth.Iterations)
	}
}

func TestBurgersFromAnyStartByAnyVariant(t *testing.T) {
	testsize.SkipUnlessLarge(t)
	want := solve(t, load(t, "burgers", "mesh.level=7"), reduced.Settings{})
	for k, s := range []reduced.Settings{{}, {Globalization: reduced.TrustRegion}, {Newton: reduced.Plain}, {NoContinuation: true}} {
		got := solve(t, load(t, "burgers", "mesh.level=7", fmt.Sprint("control.initial=", []int{-3, 3, 1, -1}[k])), s)
		near(t, fmt.Sprintf("objective with %+v", s), got.Objective, want.Objective, 1e-9)
	}
}

func TestSolveRefusesAndStops(t *testing.T) {
	p := load(t, "advection", "mesh.level=0", "risk.smoothing=none")
	_, err := reduced.Solve(t.Context(), p, reduced.Settings{})
	if _, ok := errors.AsType[*model.InputError](err); !ok || !strings.Contains(err.Error(), string(model.PrimalDual)) {
		t.Errorf("an unsmoothed measure gives %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := reduced.SolvePrimalDual(ctx, p, reduced.Settings{}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled context gives %v", err)
	}
	p.Level = 30
	if _, err := reduced.SolvePrimalDual(t.Context(), p, reduced.Settings{}); !errors.As(err, new(*model.InputError)) {
		t.Errorf("level 30 gives %v", err)
	}
}
