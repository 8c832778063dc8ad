package fullspace_test

import (
	"math"
	"testing"

	"github.com/riskgrid/riskgrid/fullspace"
	"github.com/riskgrid/riskgrid/internal/machine/testsize"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
	"github.com/riskgrid/riskgrid/model/risk"
	"github.com/riskgrid/riskgrid/reduced"
)

// heldAtTheEnds is unit diffusion with Dirichlet values on the left and the right.
func heldAtTheEnds(domain mesh.Domain, level int) *model.Problem {
	return &model.Problem{
		Domain: domain, Level: level,
		PDE:        model.PDE{Diffusion: model.Constant(1)},
		Boundaries: []model.Boundary{{Place: model.Place{On: []string{"left", "right"}}, Dirichlet: model.Constant(0)}},
		Control:    model.Control{L2: 1e-4},
		Objective: model.Objective{Target: model.Func(func(x mesh.Point) float64 {
			return math.Sin(math.Pi*x[0]) + x[0] + 0.3*math.Sin(5*x[1])
		})},
	}
}

// boundaryLayer is a unit square or cube whose cells halve in height towards the bottom, down to 1e-6.
func boundaryLayer(t *testing.T, dim, level int) *model.Problem {
	const layers = 20
	box := mesh.Box{Max: mesh.Point{1, layers, float64(dim - 2)}, Cells: [3]int{2, layers, 2 * (dim - 2)}}
	meshes, err := box.Build(0)
	if err != nil {
		t.Fatal(err)
	}
	for i, point := range meshes.Mesh.Points {
		meshes.Mesh.Points[i][1] = (math.Exp2(point[1]) - 1) / (1<<layers - 1)
	}
	return heldAtTheEnds(meshes.Mesh, level)
}

// twoPhases has the given diffusion where inside holds for a uniform random number, and 1 elsewhere.
func twoPhases(kind mesh.ShapeKind, level, samples int, diffusion float64, inside func(x mesh.Point, a float64) bool) *model.Problem {
	p := heldAtTheEnds(mesh.Shape{Kind: kind}, level)
	p.Inputs = []random.Input{{Name: "a", Law: random.Uniform{Min: 0, Max: 1}}}
	p.Sampler = random.MonteCarlo{N: samples, Seed: 1}
	p.PDE.Diffusion = model.RandomFunc(func(x mesh.Point, a []float64) float64 {
		if inside(x, a[0]) {
			return diffusion
		}
		return 1 + a[0]
	})
	return p
}

func onIslands(x mesh.Point, _ float64) bool {
	return math.Sin(23*x[0])*math.Sin(19*x[1])*math.Cos(7*x[2]) > 0.3
}

func onDriftingIslands(x mesh.Point, a float64) bool {
	return onIslands(mesh.Point{x[0] + a, x[1] - a/2}, 0)
}

// fibres has a thousand times as much diffusion along a direction as across it.
func fibres(level int, angle float64) *model.Problem {
	const across = 1e-3
	p := heldAtTheEnds(mesh.Shape{Kind: mesh.Square}, level)
	sin, cos := math.Sincos(angle)
	mixed := model.Constant((1 - across) * sin * cos)
	p.PDE = model.PDE{DiffusionTensor: [][]model.Coefficient{
		{model.Constant(cos*cos + across*sin*sin), mixed}, {mixed, model.Constant(sin*sin + across*cos*cos)},
	}}
	return p
}

// Each problem is solved on two meshes. The reduced space checks the answer on the first, by factorizations.
func TestHardOperatorsTakeFewCyclesAndAreProved(t *testing.T) {
	islands := func(finer int) *model.Problem { return twoPhases(mesh.Square, 5+finer, 2, 1e6, onIslands) }
	for name, c := range map[string]struct {
		cycles  int
		short   bool
		problem func(finer int) *model.Problem
	}{
		"thin strip": {9, true, func(finer int) *model.Problem {
			return heldAtTheEnds(mesh.Box{Max: mesh.Point{1, 1e-3}, Cells: [3]int{1, 1}}, 5+finer)
		}},
		"thin plate": {9, false, func(finer int) *model.Problem {
			return heldAtTheEnds(mesh.Box{Max: mesh.Point{1, 1, 1e-3}, Cells: [3]int{2, 2, 1}}, 2+finer)
		}},
		"boundary layer":       {14, true, func(finer int) *model.Problem { return boundaryLayer(t, 2, 2+finer) }},
		"boundary layer in 3D": {16, false, func(finer int) *model.Problem { return boundaryLayer(t, 3, 1+finer) }},
		"control on the layer": {16, false, func(finer int) *model.Problem {
			p := boundaryLayer(t, 2, 2+finer)
			p.Control.Kind, p.Control.On = model.Neumann, []string{"bottom"}
			return p
		}},
		"fibres":                      {20, false, func(finer int) *model.Problem { return fibres(5+finer, 0.4) }},
		"fibres across the diagonals": {22, false, func(finer int) *model.Problem { return fibres(5+finer, -0.8) }},
		"islands":                     {10, true, islands},
		"islands in 3D": {14, false, func(finer int) *model.Problem {
			return twoPhases(mesh.Cube, 3+finer, 1, 1e6, onIslands)
		}},
		"islands, l1 and bounds": {20, false, func(finer int) *model.Problem {
			p := islands(finer)
			p.Control.L1, p.Control.Min, p.Control.Max = 1e-3, model.Constant(-20), model.Constant(20)
			return p
		}},
		"islands, CVaR": {30, false, func(finer int) *model.Problem {
			p := twoPhases(mesh.Square, 5+finer, 8, 1e6, onIslands)
			p.Risk = risk.CVaR{Level: 0.7, Smoothing: risk.Quartic, Eps: 1e-3}
			return p
		}},
		"checkerboard": {16, false, func(finer int) *model.Problem {
			return twoPhases(mesh.Square, 5+finer, 1, 1e6, func(x mesh.Point, _ float64) bool {
				return math.Sin(7*math.Pi*x[0])*math.Sin(7*math.Pi*x[1]) > 0
			})
		}},
		"soft lens": {25, false, func(finer int) *model.Problem {
			return twoPhases(mesh.Square, 5+finer, 2, 1e-6, func(x mesh.Point, _ float64) bool { return inLens(x) })
		}},
		"drifting islands": {20, true, func(finer int) *model.Problem {
			return twoPhases(mesh.Square, 5+finer, 7, 1e6, onDriftingIslands)
		}},
	} {
		t.Run(name, func(t *testing.T) {
			if !c.short {
				skipIfShort(t)
			}
			meshes := 1
			if testsize.Large() {
				meshes = 2
			}
			for finer := range meshes {
				r := solve(t, c.problem(finer), fullspace.Settings{})
				t.Logf("%d nodes: %d cycles", r.Nodes, r.Iterations.Linear)
				if handedOver(r) || r.Gap == nil || r.Iterations.Linear > c.cycles {
					t.Fatalf("%d cycles, want at most %d and a proof; warnings %q", r.Iterations.Linear, c.cycles, r.Warnings)
				}
				if finer == 0 {
					expectOptimum(t, c.problem(0), r)
				}
			}
		})
	}
}

// expectOptimum checks that a result is as near to the reduced space's as their gaps say.
func expectOptimum(t *testing.T, p *model.Problem, got *model.Result) {
	t.Helper()
	want, err := reduced.Solve(t.Context(), p, reduced.Settings{Settings: model.Settings{Tol: 1e-9}})
	if err != nil || want.Gap == nil {
		t.Fatalf("the reduced space gives %+v, %v", want, err)
	}
	if !near(got.Objective, want.Objective, *got.Gap+*want.Gap) || !near(got.ControlNorm, want.ControlNorm, 1e-5) {
		t.Errorf("objective %.14g with gap %.2g and norm %.9g, want %.14g and %.9g",
			got.Objective, *got.Gap, got.ControlNorm, want.Objective, want.ControlNorm)
	}
}

func TestThePredictedMemoryFollowsTheLevels(t *testing.T) {
	predict := func(diffusion float64, inside func(mesh.Point, float64) bool) float64 {
		bytes, err := fullspace.Memory(twoPhases(mesh.Square, 7, 100, diffusion, inside), fullspace.Settings{})
		if err != nil {
			t.Fatal(err)
		}
		return bytes
	}
	mild, algebraic, laneWise := predict(2, onIslands), predict(1e6, onIslands), predict(1e6, onDriftingIslands)
	if !(1.5*mild < algebraic && algebraic < laneWise) {
		t.Errorf("%.3g bytes for mild islands, %.3g for stiff ones, and %.3g if they drift", mild, algebraic, laneWise)
	}
}
