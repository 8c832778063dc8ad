package fullspace_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/riskgrid/riskgrid/fullspace"
	"github.com/riskgrid/riskgrid/internal/machine/testsize"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/multigrid"
)

func TestCyclesAreFewAndFlat(t *testing.T) {
	skipIfShort(t)
	for _, level := range []int{4, 6} {
		for _, variance := range []float64{0.1, 1.5} {
			for _, l2 := range []float64{1e-2, 1e-6, 1e-10} {
				p := logNormal(level, 8-level, variance)
				p.Control.L2 = l2
				if r := solve(t, p, fullspace.Settings{}); r.Iterations.Linear > 12 {
					t.Errorf("level %d, variance %g, l2 %g: %d cycles", level, variance, l2, r.Iterations.Linear)
				}
			}
		}
	}
}

// The counts are those of Table 1 of Ciaramella, Nobile and Vanzan.
func TestPublishedSettingTakesAboutThePublishedCycles(t *testing.T) {
	skipIfShort(t)
	for l2, published := range map[float64][2]int{1e-2: {17, 11}, 1e-4: {19, 13}, 1e-8: {19, 14}} {
		for k, krylov := range []multigrid.Krylov{multigrid.Stationary, multigrid.GMRES} {
			p := logNormal(5, 5, 0.5)
			p.Control.L2 = l2
			options := multigrid.Options{Smoother: multigrid.Jacobi, Levels: 3, NoNesting: true, Krylov: krylov}
			r := solve(t, p, fullspace.Settings{Settings: model.Settings{Tol: 1e-9}, Multigrid: options})
			if gap := r.Iterations.Linear - published[k]; gap < -5 || gap > 5 {
				t.Errorf("l2 %g, krylov %s: %d cycles, published %d", l2, krylov, r.Iterations.Linear, published[k])
			}
		}
	}
}

func TestHardProblemsTakeBoundedCycles(t *testing.T) {
	skipIfShort(t)
	for name, change := range map[string]func(p *model.Problem){
		"no nested mesh":   func(p *model.Problem) { p.Domain, p.Level = mesh.Shape{Kind: mesh.Square, Cells: 75}, 0 },
		"none in 3D":       func(p *model.Problem) { p.Domain, p.Level = mesh.Shape{Kind: mesh.Cube, Cells: 13}, 0 },
		"strong advection": func(p *model.Problem) { p.PDE.Velocity = []model.Coefficient{model.Constant(40), model.Constant(-20)} },
		"control and objective apart": func(p *model.Problem) {
			p.Control.Place, p.Objective.Place = where(func(x mesh.Point) bool { return x[0] < 0.5 }), where(func(x mesh.Point) bool { return x[0] > 0.5 })
			p.Control.L2 = 1e-9
		},
		"boundary control": func(p *model.Problem) {
			p.Boundaries[0].On, p.Objective.Place = []string{"right"}, where(func(x mesh.Point) bool { return math.Abs(x[0]-0.5) < 0.1 })
			p.Control = model.Control{Kind: model.Dirichlet, Place: model.Place{On: []string{"left"}}, L2: 1e-7}
		},
		"tiny units": func(p *model.Problem) { p.Objective.Weight, p.Control.L2 = 1e-40, 1e-44 },
	} {
		p := logNormal(6, 2, 0.5)
		change(p)
		if r := solve(t, p, fullspace.Settings{}); r.Iterations.Linear > 25 {
			t.Errorf("%s: %d cycles", name, r.Iterations.Linear)
		}
	}
}

func TestNewtonStepsAreFewAndFlat(t *testing.T) {
	skipIfShort(t)
	bangBang := sparse(5, 5)
	bangBang.Control.L2 = 1e-8
	if r := solve(t, bangBang, fullspace.Settings{}); r.Iterations.Outer > 30 || r.Shares.Zero+r.Shares.Min+r.Shares.Max < 0.98 {
		t.Errorf("l2 = 1e-8: %d Newton steps, shares %+v", r.Iterations.Outer, r.Shares)
	}
	if r := solve(t, cvar(5, 5, 0.95, 1e-2), fullspace.Settings{}); r.Iterations.Linear > 150 {
		t.Errorf("cvar: %d cycles", r.Iterations.Linear)
	}
	for name, at := range map[string]func(level int) *model.Problem{
		"sparse": func(level int) *model.Problem { return sparse(level, 2) },
		"cvar":   func(level int) *model.Problem { return cvar(level, 2, 0.8, 1e-2) },
	} {
		coarse, fine := solve(t, at(4), fullspace.Settings{}), solve(t, at(7), fullspace.Settings{})
		if fine.Iterations.Outer > coarse.Iterations.Outer+3 {
			t.Errorf("%s: %d Newton steps at level 4, and %d at level 7", name, coarse.Iterations.Outer, fine.Iterations.Outer)
		}
	}
}

func TestCVaRConvergesFromAColdStartAtAnyScale(t *testing.T) {
	skipIfShort(t)
	for _, level := range []float64{0, 0.5, 0.95, 0.99} {
		for _, eps := range []float64{1e-1, 1e-3, 1e-6} {
			t.Run(fmt.Sprint(level, eps), func(t *testing.T) {
				want := solve(t, cvar(3, 5, level, eps), fullspace.Settings{})
				for _, scale := range []float64{1e6, 1e-6} {
					p := cvar(3, 5, level, scale*eps)
					p.Objective.Weight, p.Control.L2 = scale, scale*p.Control.L2
					got := solve(t, p, fullspace.Settings{})
					got.Objective /= scale
					sameOptimum(t, got, want)
				}
			})
		}
	}
}

func TestSameBitsOnAnyThreads(t *testing.T) {
	all := cvar(5, 4, 0.9, 1e-2)
	all.Control.L1 = 1e-3
	problems := map[string]*model.Problem{"linear": logNormal(6, 3, 0.5)}
	if testsize.Large() {
		problems["mixed"], problems["cvar with l1"] = mixed(6), all
		problems["semilinear"] = cubicReaction(7)
	}
	for name, p := range problems {
		want := solve(t, p, fullspace.Settings{Settings: model.Settings{Threads: 1, StateStatistics: true}})
		for _, threads := range []int{2, 5} {
			got := solve(t, p, fullspace.Settings{Settings: model.Settings{Threads: threads, StateStatistics: true}})
			if got.Objective != want.Objective || got.Optimality != want.Optimality ||
				!slices.Equal(got.Control.Values, want.Control.Values) || !slices.Equal(got.StateStd, want.StateStd) {
				t.Errorf("%s: %d threads differ from one", name, threads)
			}
		}
	}
}
