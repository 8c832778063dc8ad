package discrete_test

import (
	"math"
	"strings"
	"testing"

	"github.com/riskgrid/riskgrid/internal/optimize/monitor"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/mesh/batch"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
)

// heatedOnTheRight has y = 0 on the left side and a Dirichlet control on the right.
func heatedOnTheRight(kind mesh.ShapeKind, level int) *model.Problem {
	p := poisson(kind, level)
	p.Control = model.Control{Kind: model.Dirichlet, Place: on("right")}
	return p
}

// box returns a mesh of a shape that is stretched to the given sides, and moved off the origin.
func box(kind mesh.ShapeKind, sides mesh.Point) *mesh.Mesh {
	unit := must(mesh.Shape{Kind: kind, Cells: 3}.Build(0)).Mesh
	m := &mesh.Mesh{Dim: unit.Dim, Cells: unit.Cells, Groups: unit.Groups}
	for _, x := range unit.Points {
		m.Points = append(m.Points, mesh.Point{(x[0] + 7) * sides[0], x[1] * sides[1], x[2] * sides[2]})
	}
	return m
}

func TestDefaultPenaltyOfUnitProblems(t *testing.T) {
	for _, kind := range shapes {
		p := heatedOnTheRight(kind, 1)
		domains := []mesh.Domain{mesh.Shape{Kind: kind, Cells: 3}, &mesh.Shape{Kind: kind}}
		if kind != mesh.LShape {
			domains = append(domains, box(kind, mesh.Point{1, 1, 1}))
		}
		for _, p.Domain = range domains {
			if got := discrete.Penalty(p); got != 1e-4 {
				t.Errorf("%s as a %T: %v", kind, p.Domain, got)
			}
		}
	}
}

func TestDefaultPenaltyFollowsLengthAndDiffusion(t *testing.T) {
	for name, c := range map[string]struct {
		domain    *mesh.Mesh
		thickness float64
	}{
		"rod":   {box(mesh.Interval, mesh.Point{250}), 250},
		"chip":  {box(mesh.Cube, mesh.Point{1e-6, 1e-6, 1e-6}), 1e-6},
		"strip": {box(mesh.Square, mesh.Point{1e-3, 10}), 4 * 1e-2 / 20.002},
		"sheet": {box(mesh.Cube, mesh.Point{1e-3, 1, 1}), 6 * 1e-3 / 2.004},
	} {
		p := heatedOnTheRight(mesh.Square, 0)
		p.Domain, p.PDE.Diffusion = c.domain, constant(400)
		if got, want := discrete.Penalty(p), 1e-4*c.thickness/400; math.Abs(got/want-1) > 1e-5 {
			t.Errorf("%s: %v, want %v", name, got, want)
		}
		// With u = 1 the state on the right side falls short by at most 3e-4.
		d := build(t, p)
		y := stateOf(t, d, fill(t, d), 0, controlOf(d, func(mesh.Point) float64 { return 1 }))
		if right := y[d.Control.Nodes[0]]; right < 1-3e-4 || right > 1 {
			t.Errorf("%s: the state is %v under a control of 1", name, right)
		}
	}
}

func TestDefaultPenaltyOfVariableAndRandomDiffusion(t *testing.T) {
	inputs := []random.Input{
		{Name: "k", Law: random.Uniform{Min: 100, Max: 300}},
		{Name: "g", Field: &random.Field{Covariance: random.Gaussian, Variance: 4, Length: 1, Modes: 2}},
	}
	const quartile = 2 * 0.6744897501960817 // of g
	for name, c := range map[string]struct {
		diffusion model.RandomFunc
		typical   float64
	}{
		"layers":    {func(x mesh.Point, _ []float64) float64 { return 1 + 49*math.Round(x[0]) }, 50},
		"uniform":   {func(_ mesh.Point, in []float64) float64 { return in[0] }, 200},
		"inverse":   {func(_ mesh.Point, in []float64) float64 { return 1 / in[0] }, 1. / 200},
		"lognormal": {func(_ mesh.Point, in []float64) float64 { return math.Exp(in[1]) }, 1},
		"square":    {func(_ mesh.Point, in []float64) float64 { return in[1] * in[1] }, quartile * quartile},
		"invalid":   {func(mesh.Point, []float64) float64 { return math.NaN() }, 1},
	} {
		p := heatedOnTheRight(mesh.Square, 1)
		p.Inputs, p.Sampler, p.PDE.Diffusion = inputs, random.Tensor{Points: 2}, c.diffusion
		if got, want := discrete.Penalty(p), 1e-4/c.typical; math.Abs(got/want-1) > 1e-5 {
			t.Errorf("%s: %v, want %v", name, got, want)
		}
	}
}

func TestDefaultPenaltyIgnoresLevelAndSampler(t *testing.T) {
	p := heatedOnTheRight(mesh.Square, 1)
	p.Inputs = []random.Input{{Name: "k", Law: random.LogNormal{Std: 1}}}
	p.PDE.Diffusion = model.RandomFunc(func(x mesh.Point, in []float64) float64 { return in[0] * math.Exp(3*x[0]) })
	p.Sampler = random.Tensor{Points: 2}
	want := build(t, p).Control.Gain
	p.Domain, p.Level, p.Sampler = mesh.Shape{Kind: mesh.Square, Cells: 3}, 2, random.MonteCarlo{N: 7, Seed: 5}
	if got := build(t, p).Control.Gain; got != want {
		t.Errorf("1/penalty changes from %v to %v", want, got)
	}
}

// mismatchWarnings returns the warnings about the control f.
func mismatchWarnings(t *testing.T, p *model.Problem, f func(mesh.Point) float64) string {
	d := build(t, p)
	u := controlOf(d, f)
	y := stateOf(t, d, fill(t, d), 0, u)
	m := monitor.Start(nil)
	mismatch := d.NewMismatch(u, d.Weights)
	if mismatch != nil {
		mismatch.Add(0, batch.View(y, len(y), 1), 0)
		mismatch.Warn(m)
	}
	return strings.Join(warningsOf(m), "\n")
}

func TestMismatchCountsAgainstTheRangeOfTheState(t *testing.T) {
	for _, kind := range shapes[:3] {
		// Between 300 and u = 301 the state is linear, and falls short by penalty/(1 + penalty).
		p := heatedOnTheRight(kind, 1)
		p.Boundaries[0].Dirichlet = constant(300)
		for penalty, want := range map[float64]string{0: "", 0.009: "", 0.011: "by about 0.0109 ", 1: "by about 0.5 "} {
			p.Control.Penalty = penalty
			got := mismatchWarnings(t, p, func(mesh.Point) float64 { return 301 })
			if !strings.Contains(got, want) || (got == "") != (want == "") {
				t.Errorf("%s, penalty %g: got %q, want %q", kind, penalty, got, want)
			}
		}
	}
}

func TestMismatchRaisesNoFalseAlarm(t *testing.T) {
	fixedCorners, constantState := heatedOnTheRight(mesh.Square, 3), heatedOnTheRight(mesh.Square, 3)
	fixedCorners.Boundaries[0].Place = on("top", "bottom")
	constantState.Boundaries = nil
	for name, p := range map[string]*model.Problem{
		"fixed corners": fixedCorners, "constant state": constantState, "distributed control": poisson(mesh.Square, 2),
	} {
		if got := mismatchWarnings(t, p, func(mesh.Point) float64 { return 300 }); got != "" {
			t.Errorf("%s: %s", name, got)
		}
	}
}
