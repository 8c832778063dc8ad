package discrete_test

import (
	"math"
	"slices"
	"testing"

	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/model"
	"gonum.org/v1/gonum/floats"
)

func abscissa(x mesh.Point) float64 { return x[0] }

func ordinate(x mesh.Point) float64 { return x[1] }

var rightHalf = where(func(x mesh.Point) bool { return x[0] > 0.5 })

func TestControlCostsAreExactIntegrals(t *testing.T) {
	// The control is u = y, on cells of width 1/4. The lumped mass is the trapezoidal rule.
	const trapezoid = 1./3 + 1./96
	for name, c := range map[string]struct {
		control      model.Control
		square, cost float64
	}{
		"domain": {model.Control{L2: 2, H1: 6}, 1. / 3, 1./3 + 3},
		"region": {model.Control{Place: rightHalf, L2: 2, H1: 6}, 1. / 6, 1./6 + 1.5},
		"side":   {model.Control{Kind: model.Neumann, Place: on("right"), L2: 2, H1: 6}, 1. / 3, 1./3 + 3},
		"lumped": {
			model.Control{Kind: model.Neumann, Place: on("right"), L2: 2, Mass: model.Lumped}, trapezoid, trapezoid,
		},
		"l1": {model.Control{Kind: model.Dirichlet, Place: on("right"), L2: 2, L1: 4}, trapezoid, trapezoid + 2},
	} {
		p := poisson(mesh.Square, 2)
		p.Control = c.control
		d := build(t, p)
		u := controlOf(d, ordinate)
		expectNear(t, name+": norm", d.NewResult(model.Reduced, u).ControlNorm, math.Sqrt(c.square))
		floats.Scale(-1, u)
		expectNear(t, name+": cost", d.Control.Cost.Value(u), c.cost)
	}
}

func TestEachKindOfControlGivesItsExactState(t *testing.T) {
	// On an interval, linear elements are exact at the nodes if the load is.
	parabola := func(x mesh.Point) float64 { return 3*x[0] - 1.5*x[0]*x[0] }
	for _, c := range []struct {
		control model.Control
		state   func(x mesh.Point) float64 // for u = 3
	}{
		{model.Control{Kind: model.Distributed}, parabola},
		{model.Control{Kind: model.Neumann, Place: on("right")}, func(x mesh.Point) float64 { return 3 * x[0] }},
		{
			model.Control{Kind: model.Dirichlet, Place: on("right"), Penalty: 0.5},
			func(x mesh.Point) float64 { return 2 * x[0] },
		},
		{
			model.Control{Kind: model.Actuators, Shapes: []model.Coefficient{constant(1), at(abscissa)}},
			func(x mesh.Point) float64 { return parabola(x) + 1.5*x[0] - 0.5*x[0]*x[0]*x[0] },
		},
	} {
		p := poisson(mesh.Interval, 3)
		p.Control = c.control
		d := build(t, p)
		u := slices.Repeat([]float64{3}, d.Control.Size)
		expectValues(t, string(c.control.Kind), stateOf(t, d, fill(t, d), 0, u), nodal(d, c.state))
	}
}

func TestActuatorsHaveTheNormsOfAVector(t *testing.T) {
	p := poisson(mesh.Square, 1)
	p.Control = model.Control{Kind: model.Actuators, Shapes: []model.Coefficient{constant(1), at(abscissa)}}
	p.Control.L2, p.Control.L1 = 2, 10
	d, u := build(t, p), []float64{3, -4}
	expectNear(t, "norm", d.NewResult(model.Reduced, u).ControlNorm, 5)
	expectNear(t, "cost", d.Control.Cost.Value(u), 25+70)
}

func TestObservationIsTheWeightedMassOfItsRegion(t *testing.T) {
	for _, kind := range shapes[:3] {
		p := poisson(kind, 2)
		p.Objective = model.Objective{Place: rightHalf, Weight: 3}
		d := build(t, p)
		x := nodal(d, abscissa)
		expectNear(t, string(kind)+": ∫ x² over the domain", d.Mass.Form(x, x), 1./3)
		expectNear(t, string(kind)+": 3 ∫ x² over the region", d.Observation.Form(x, x), 7./8)
	}
}

func TestStartLiesWithinTheBounds(t *testing.T) {
	p := poisson(mesh.Interval, 2)
	p.Control = model.Control{Min: constant(0), Max: at(abscissa), Initial: at(func(x mesh.Point) float64 {
		return 2 - 2.5*x[0]
	})}
	d := build(t, p)
	r := d.NewResult(model.Reduced, must(d.Control.Start(nil)))
	expectValues(t, "the first control", r.Control.Values, []float64{0, 0.25, 0.5, 0.125, 0})
	// The end nodes stand for 1/8 of the interval each, and the others for 1/4. A zero at a bound counts only as zero.
	expectValues(t, "its shares", []float64{r.Shares.Zero, r.Shares.Min, r.Shares.Max}, []float64{0.25, 0, 0.5})

	r.Control.Values = []float64{9, 9, 9, -9, 0.5}
	given := d.Control.Values(must(d.Control.Start(r.Control)))
	expectValues(t, "a given control", given.Values, []float64{0, 0.25, 0.5, 0, 0.5})
}

func TestLinearControlsPassBetweenLevelsUnchanged(t *testing.T) {
	plane := func(x mesh.Point) float64 { return 1 + 2*x[0] - 3*x[1] + 4*x[2] }
	for _, kind := range shapes {
		for _, control := range []model.Control{{}, {Place: rightHalf}, {Kind: model.Neumann, Place: on("right")}} {
			for _, levels := range [][2]int{{1, 2}, {2, 1}, {2, 2}} {
				p, q := poisson(kind, levels[0]), poisson(kind, levels[1])
				p.Control, q.Control = control, control
				from, to := build(t, p), build(t, q)
				got := must(to.Control.Interpolate(from.Control.Values(controlOf(from, plane))))
				expectValues(t, string(kind), got, controlOf(to, plane))
			}
		}
	}
}

func TestControlsOfAnotherProblemAreRefused(t *testing.T) {
	onSquare := build(t, poisson(mesh.Square, 1)).Control
	notFinite := onSquare.Values(slices.Repeat([]float64{math.NaN()}, onSquare.Size))
	onRod := build(t, poisson(mesh.Interval, 1)).Control.Values([]float64{1, 2, 3})
	for words, given := range map[string]*model.ControlValues{
		"not finite": notFinite, "dimension 2": onRod, "actuators": {Values: []float64{1}},
	} {
		_, err := onSquare.Start(given)
		expectInputError(t, err, words)
	}
}
