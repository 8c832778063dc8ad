package fullspace_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/riskgrid/riskgrid/fullspace"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
	"github.com/riskgrid/riskgrid/model/risk"
	"github.com/riskgrid/riskgrid/multigrid"
)

func ExampleSolve() {
	problem := &model.Problem{
		Domain: mesh.Shape{Kind: mesh.Interval}, Level: 10,
		PDE:        model.PDE{Diffusion: model.Constant(1)},
		Boundaries: []model.Boundary{{Dirichlet: model.Constant(0)}},
		Control:    model.Control{L2: 0.01},
		Objective:  model.Objective{Target: model.Func(func(x mesh.Point) float64 { return math.Sin(math.Pi * x[0]) })},
	}
	result, err := fullspace.Solve(context.Background(), problem, fullspace.Settings{})
	if err != nil {
		fmt.Println(err)
		return
	}
	stiffness := 0.01 * math.Pow(math.Pi, 4)
	fmt.Printf("%s: %.6f, exactly %.6f\n", result.Status, result.Objective, stiffness/(1+stiffness)/4)
	// Output: converged: 0.123359, exactly 0.123359
}

func TestEveryRouteLeadsToOneOptimum(t *testing.T) {
	both := cvar(4, 2, 0.8, 1e-4)
	both.Control.L1, both.Control.Max = 2e-3, model.Constant(10)
	for name, p := range map[string]*model.Problem{"linear": logNormal(4, 2, 0.5), "sparse": sparse(4, 2), "cvar": cvar(4, 2, 0.8, 1e-2), "both": both} {
		t.Run(name, func(t *testing.T) {
			want := solve(t, p, fullspace.Settings{})
			sameOptimum(t, solve(t, p, fullspace.Settings{NoContinuation: true}), want)
			if !p.Control.Nonsmooth() {
				sameOptimum(t, solve(t, p, fullspace.Settings{Newton: fullspace.Preconditioned}), want)
			}
			warm := solve(t, p, fullspace.Settings{Settings: model.Settings{Start: want.Control}})
			if sameOptimum(t, warm, want); warm.Iterations.Outer > 4 {
				t.Errorf("%d Newton steps from the optimum", warm.Iterations.Outer)
			}
			coarser := *p
			coarser.Level--
			sameOptimum(t, solve(t, p, fullspace.Settings{Settings: model.Settings{Start: solve(t, &coarser, fullspace.Settings{}).Control}}), want)
		})
	}
}

// interrupter cancels a solve after some steps.
type interrupter struct {
	steps  int
	cancel func()
}

func (i *interrupter) Warn(string) {}

func (i *interrupter) Record(model.Step, func() *model.ControlValues) {
	if i.steps--; i.steps == 0 {
		i.cancel()
	}
}

func TestStoppingShortSaysSoAndResumes(t *testing.T) {
	smallL2 := sparse(4, 2)
	smallL2.Control.L2 = 1e-7
	for name, p := range map[string]*model.Problem{"linear": logNormal(4, 2, 0.5), "sparse": smallL2, "cvar": cvar(4, 2, 0.8, 1e-4)} {
		want := solve(t, p, fullspace.Settings{})
		ctx, cancel := context.WithCancel(t.Context())
		for status, s := range map[model.Status]model.Settings{
			model.IterationLimit: {MaxIterations: 2}, model.Interrupted: {Recorder: &interrupter{2, cancel}},
		} {
			solveCtx := map[model.Status]context.Context{model.IterationLimit: t.Context(), model.Interrupted: ctx}[status]
			r, err := fullspace.Solve(solveCtx, p, fullspace.Settings{Settings: s})
			if err != nil || r.Status != status || !(r.Optimality > 1e-7) {
				t.Fatalf("%s: got %+v, %v, want the status %s", name, r, err, status)
			}
			sameOptimum(t, solve(t, p, fullspace.Settings{Settings: model.Settings{Start: r.Control}}), want)
		}
	}
}

func TestZeroDataGivesZero(t *testing.T) {
	for _, p := range []*model.Problem{logNormal(3, 2, 0.5), sparse(3, 2), cvar(3, 2, 0.5, 1e-2)} {
		p.Objective.Target = nil
		if r := solve(t, p, fullspace.Settings{}); r.ControlNorm != 0 || r.Optimality != 0 {
			t.Errorf("norm %g, optimality %g", r.ControlNorm, r.Optimality)
		}
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	for want, change := range map[string]func(*model.Problem, *fullspace.Settings){
		"pde.diffusion: must be positive and finite, but is -": func(p *model.Problem, _ *fullspace.Settings) {
			p.PDE.Diffusion = model.RandomFunc(func(_ mesh.Point, g []float64) float64 { return g[0] })
		},
		"at x = 0, y = 0 in sample 1 (g_1 = -1": func(p *model.Problem, _ *fullspace.Settings) {
			p.PDE.Source = model.RandomFunc(func(x mesh.Point, _ []float64) float64 { return 1 / (x[0] + x[1]) })
		},
		"singular":                       func(p *model.Problem, _ *fullspace.Settings) { p.Boundaries = nil },
		"control.where: selects nothing": func(p *model.Problem, _ *fullspace.Settings) { p.Control.Where = model.Constant(0) },
		"the control has no effect":      func(p *model.Problem, _ *fullspace.Settings) { p.Control.Kind = model.Neumann },
		"nothing to solve for":           func(p *model.Problem, _ *fullspace.Settings) { p.Level = 0 },
		"of memory":                      func(p *model.Problem, _ *fullspace.Settings) { p.Level = 30 },
		"more than":                      func(p *model.Problem, _ *fullspace.Settings) { p.Level = 3000 },
		"min = 2 is greater than max = 1": func(p *model.Problem, _ *fullspace.Settings) {
			p.Control.Min, p.Control.Max = model.Constant(2), model.Constant(1)
		},
		"negative": func(p *model.Problem, _ *fullspace.Settings) {
			p.Sampler, p.Risk = random.Sparse{Level: 2}, risk.CVaR{Level: 0.5, Smoothing: risk.Quartic, Eps: 1}
		},
		"use the method primal-dual": func(p *model.Problem, _ *fullspace.Settings) { p.Risk = risk.CVaR{Level: 0.5} },
		"use the method reduced":     func(p *model.Problem, _ *fullspace.Settings) { p.Control.L2 = 0 },
		"unknown cycle":              func(_ *model.Problem, s *fullspace.Settings) { s.Multigrid.Cycle = "X" },
		"allow more levels": func(p *model.Problem, s *fullspace.Settings) {
			p.Level, s.Multigrid = 6, multigrid.Options{Levels: 1}
		},
	} {
		p, s := logNormal(3, 2, 0.5), fullspace.Settings{}
		change(p, &s)
		_, err := fullspace.Solve(t.Context(), p, s)
		if _, isInput := errors.AsType[*model.InputError](err); !isInput || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an input error with %q", err, want)
		}
	}
}

func TestWarnings(t *testing.T) {
	for want, change := range map[string]func(*model.Problem){
		// The longest edge is √2/8, so the number is 30 √2/16.
		"Peclet number reaches 2.65, so the state may oscillate; level 5": func(p *model.Problem) {
			p.PDE = model.PDE{Diffusion: model.Constant(1), Velocity: []model.Coefficient{model.Constant(18), model.Constant(24)}}
		},
		"weights are negative": func(p *model.Problem) { p.Sampler = random.Sparse{Level: 1} },
		"boundary[2] has no effect": func(p *model.Problem) {
			p.Boundaries = append(p.Boundaries, model.Boundary{Place: model.Place{On: []string{"top"}}, Flux: model.Constant(1)})
		},
	} {
		p := logNormal(3, 2, 0.5)
		change(p)
		if r := solve(t, p, fullspace.Settings{}); len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], want) {
			t.Errorf("got %q, want %q", r.Warnings, want)
		}
	}
}
