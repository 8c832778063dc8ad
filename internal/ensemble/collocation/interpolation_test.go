package collocation

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// drawn returns the variables of some samples, in rows.
func drawn(variables, samples int, draw func(source *rand.Rand, variable int) float64) table {
	source, t := rand.New(rand.NewPCG(1, 2)), newTable(variables, samples)
	for at := range t.Data {
		t.Data[at] = draw(source, at/samples)
	}
	return t
}

// interpolated grows an interpolation of f to the given size. It returns the interpolant and f at all samples.
func interpolated(variables table, size int, f func(x []float64) float64) (in *interpolation, got, want []float64) {
	want, got = make([]float64, variables.Lanes), make([]float64, variables.Lanes)
	for j := range want {
		want[j] = f(columnsOf(variables, []int{j}).Data)
	}
	in = newInterpolation(variables, size, 1)
	var factors table
	for front := newFrontier(in); front.isOpen(); {
		var sizes []float64
		for _, factor := range factors.Data {
			sizes = append(sizes, math.Abs(factor))
		}
		front.advance(in.size()+8, sizes)
		factors = newTable(in.size(), 1)
		for k, j := range in.samples(0) {
			factors.Data[k] = want[j]
		}
		in.toSurpluses(factors)
		in.toFactors(factors)
	}
	terms := newTable(in.size(), variables.Lanes)
	in.evaluate(terms, variables)
	addRows(got, factors.Data, terms)
	return in, got, want
}

func TestInterpolates(t *testing.T) {
	uniform := func(source *rand.Rand, _ int) float64 { return 2*source.Float64() - 1 }
	twins := drawn(2, 500, uniform)
	copy(twins.Row(1), twins.Row(0))
	for name, c := range map[string]struct {
		variables table
		f         func(x []float64) float64
		size      int
		tolerance float64
		exact     bool
	}{
		"a cubic of normal variables": {
			variables: drawn(3, 3000, func(source *rand.Rand, _ int) float64 { return source.NormFloat64() }),
			f:         func(x []float64) float64 { return 1 + x[0]*x[1]*x[2] + x[1]*x[1] - x[2] }, size: 64, tolerance: 1e-10,
		},
		"one strong variable among weak ones": {
			variables: drawn(6, 1000, uniform),
			f:         func(x []float64) float64 { return math.Exp(2*x[4] + 1e-4*floats.Sum(x)) }, size: 96, tolerance: 1e-6,
		},
		"an even function": {
			variables: drawn(2, 1000, uniform),
			f:         func(x []float64) float64 { return math.Exp(x[0]) + math.Cos(x[1]) }, size: 96, tolerance: 1e-6,
		},
		"units of 1e11 and 1e-9, and a constant": {
			variables: drawn(3, 500, func(source *rand.Rand, k int) float64 { return []float64{1e11, 1e-9, 0}[k] * (2 + source.Float64()) }),
			f:         func(x []float64) float64 { return x[0] * x[1] }, size: 16, tolerance: 1e-10,
		},
		"two equal variables": {
			variables: twins, f: func(x []float64) float64 { return math.Sin(x[0] + x[1]) }, size: 24, tolerance: 1e-7,
		},
		"twelve distinct samples": {
			variables: drawn(2, 5000, func(source *rand.Rand, k int) float64 { return float64(source.IntN(3 + k)) }),
			f:         func(x []float64) float64 { return math.Mod(7*x[0]*x[1]+x[0], 5) }, size: 64, tolerance: 1e-12, exact: true,
		},
	} {
		in, got, want := interpolated(c.variables, c.size, c.f)
		if miss := floats.Distance(got, want, math.Inf(1)) / floats.Norm(want, math.Inf(1)); !(miss <= c.tolerance) {
			t.Errorf("%s: off by %.2g with %d nodes", name, miss, in.size())
		}
		if in.isExact() != c.exact {
			t.Errorf("%s: exact is %v with %d nodes", name, in.isExact(), in.size())
		}
	}
}

// The function has no polynomial that is close in the far tails. Nodes from a fixed pool would be off there by thousands.
func TestStaysBoundedInTheTailsOfManyNormalSamples(t *testing.T) {
	if testing.Short() {
		t.SkipNow()
	}
	variables := drawn(8, 20000, func(source *rand.Rand, _ int) float64 { return source.NormFloat64() })
	f := func(x []float64) float64 { return math.Tanh(0.5*x[0] + 0.3*x[1] + 0.2*x[2] + 0.01*floats.Sum(x)) }
	_, got, want := interpolated(variables, 320, f)
	if miss := floats.Distance(got, want, math.Inf(1)); !(miss < 2) {
		t.Errorf("off by %.2g", miss)
	}
}

func TestSnapshotsStopWhenTheyGainLittle(t *testing.T) {
	for name, c := range map[string]struct {
		progress
		samples int
		pays    bool
	}{
		"too early to tell":            {progress{{16, 0.1}, {24, 0.2}}, 2000, true},
		"fast":                         {progress{{64, 1e-4}, {128, 1e-6}}, 2000, true},
		"slow":                         {progress{{64, 1e-2}, {128, 5e-3}}, 2000, false},
		"slow, but passes cost dearly": {progress{{128, 1e-2}, {256, 5e-3}}, 100000, true},
		"no gain":                      {progress{{128, 1e-2}, {256, 2e-2}}, 100000, false},
	} {
		if got := c.progress.pays(c.samples); got != c.pays {
			t.Errorf("%s: pays is %v", name, got)
		}
	}
}
