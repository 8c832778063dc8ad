package stochastic_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/input/config"
	"github.com/riskgrid/riskgrid/internal/machine/testsize"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
	"github.com/riskgrid/riskgrid/model/risk"
	"github.com/riskgrid/riskgrid/reduced"
	"github.com/riskgrid/riskgrid/reduced/stochastic"
)

type solver func(context.Context, *model.Problem, stochastic.Settings) (*model.Result, error)

var solvers = map[model.Method]solver{model.Adaptive: stochastic.Solve, model.SGD: stochastic.SolveSGD}

func load(t *testing.T, name string, overrides ...string) *config.Config {
	t.Helper()
	c, err := config.Load("../../examples/"+name+".toml", overrides...)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// converged returns a function that requires a solve to have converged.
func converged(t *testing.T) func(*model.Result, error) *model.Result {
	return func(result *model.Result, err error) *model.Result {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		if result.Status != model.Converged {
			t.Fatalf("%s: status %s with optimality %g", result.Method, result.Status, result.Optimality)
		}
		return result
	}
}

// newton solves a problem on its own samples.
func newton(t *testing.T, p *model.Problem) *model.Result {
	t.Helper()
	if p.Measure().Traits().Smooth {
		return converged(t)(reduced.Solve(t.Context(), p, reduced.Settings{}))
	}
	return converged(t)(reduced.SolvePrimalDual(t.Context(), p, reduced.Settings{}))
}

func TestAgreesWithNewtonOnManySamples(t *testing.T) {
	cases := [][]string{
		{"sparse", "level=3"},
		{"lognormal", "level=3", "control.h1=1e-6"},
		{"cvar", "level=2", "random.g.variance=0.2", "risk.level=0.8"},
		{"advection", "level=0"},
		{"burgers", "level=5", "pde.diffusion=10^(a/2 - 1)"},
		{"contaminant", "level=3"},
	}
	if !testsize.Large() {
		cases = cases[:1]
	}
	for _, c := range cases {
		t.Run(c[0], func(t *testing.T) {
			p := load(t, c[0], c[1:]...).Problem
			p.Sampler = random.Sobol{N: 1024}
			want := newton(t, p)
			for method, solve := range solvers {
				s := withTol(0.15)
				s.StateStatistics = true
				got := converged(t)(solve(t.Context(), p, s))
				requireNear(t, got, want.Objective)
				if got.Method != method || got.Nodes != want.Nodes || len(got.StateMean) != got.Nodes || (got.Shares == nil) != (want.Shares == nil) ||
					len(got.Costs) != got.Samples || got.Solves.State < got.Samples || len(got.History) != got.Iterations.Outer {
					t.Errorf("%s: the result is not complete", method)
				}
			}
		})
	}
}

// The count of steps must not grow with the mesh, also with an H1 cost.
func TestWithoutRandomInputsOnAnyMesh(t *testing.T) {
	for _, h1 := range []float64{0, 1e-5} {
		var steps []int
		for _, level := range []int{3, 5} {
			p := load(t, "lognormal").Problem
			p.Level, p.Inputs, p.PDE.Diffusion, p.Control.H1 = level, nil, model.Constant(1), h1
			want, got := newton(t, p), converged(t)(stochastic.Solve(t.Context(), p, stochastic.Settings{}))
			if math.Abs(got.Objective/want.Objective-1) > 1e-9 || floats.Distance(got.Control.Values, want.Control.Values, 2) > 1e-5*floats.Norm(want.Control.Values, 2) {
				t.Errorf("h1 = %g, level %d: objective %.12g, want %.12g", h1, level, got.Objective, want.Objective)
			}
			steps = append(steps, got.Iterations.Outer)
		}
		if steps[1] > 2*steps[0] {
			t.Errorf("h1 = %g: %v steps", h1, steps)
		}
	}
}

func TestOnlyTheSeedChangesTheResult(t *testing.T) {
	for method, solve := range solvers {
		control := func(threads int, seed string) []float64 {
			c := load(t, "cvar", "level=3", "solver.max_samples=4000", "solver.batch=600", "solver.seed="+seed)
			c.Settings.Threads = threads
			result, err := solve(t.Context(), c.Problem, c.Stochastic(c.Settings))
			if err != nil {
				t.Fatal(err)
			}
			return append(result.Control.Values, result.Objective, result.Optimality)
		}
		if one := control(1, "7"); !slices.Equal(one, control(2, "7")) || !slices.Equal(one, control(5, "7")) || slices.Equal(one, control(1, "8")) {
			t.Errorf("%s depends on the threads, or not on the seed", method)
		}
	}
}

func TestSettingsFromTheProblemFile(t *testing.T) {
	c := load(t, "lognormal", "sampling.method=mc", "sampling.seed=9",
		"solver.max_samples=500", "solver.batch=4", "solver.max_batch=8", "solver.step=0.5", "solver.theta=2",
		"solver.published=true", "solver.joint=true")
	want := stochastic.Settings{Seed: 9, MaxSamples: 500, Batch: 4, MaxBatch: 8, Step: 0.5, Theta: 2, Published: true, Joint: true}
	if got := c.Stochastic(model.Settings{}); got != want {
		t.Errorf("%+v, want %+v", got, want)
	}
}

func TestProblemsThatAreRefused(t *testing.T) {
	for want, change := range map[string]func(*model.Problem){
		"a limit on the risk": func(p *model.Problem) { p.Limit = new(1.0) },
		"the worst case":      func(p *model.Problem) { p.Risk = risk.Worst{} },
		"not convex":          func(p *model.Problem) { p.Risk = risk.BPOE{Threshold: 1} },
		"lower the mesh":      func(p *model.Problem) { p.Level = 30 },
	} {
		for method, solve := range solvers {
			p := load(t, "lognormal").Problem
			change(p)
			if _, err := solve(t.Context(), p, stochastic.Settings{}); !errors.As(err, new(*model.InputError)) || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: error %v, want %q", method, err, want)
			}
		}
	}
}
