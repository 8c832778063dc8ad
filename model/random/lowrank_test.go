package random

import (
	"flag"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/riskgrid/riskgrid/internal/machine/testsize"
	"github.com/riskgrid/riskgrid/mesh"
)

var thorough = flag.Bool("thorough", false, "also check the accuracy of hundreds of modes")

// moved returns m with every point mapped.
func moved(m *mesh.Mesh, move func(mesh.Point) mesh.Point) *mesh.Mesh {
	out := &mesh.Mesh{Dim: m.Dim, Cells: m.Cells}
	for _, p := range m.Points {
		out.Points = append(out.Points, move(p))
	}
	return out
}

func relativeErrors(got, want []float64) (first, worst float64) {
	for k := range want {
		worst = max(worst, math.Abs(got[k]/want[k]-1))
	}
	return math.Abs(got[0]/want[0] - 1), worst
}

// On [0, 1], exp(-c|x-y|) has λ = 2c/(ω²+c²) and b ∝ cos(ωx - θ), where tan θ = c/ω and ω = 2θ + kπ.
func TestExponentialOnTheInterval(t *testing.T) {
	for _, c := range []struct {
		length float64
		modes  int
	}{{0.3, 10}, {20, 10}, {0.02, 40}, {0.3, 300}} {
		if c.modes > 100 && !*thorough {
			continue
		}
		s := fieldSpace(t, Field{Covariance: Exponential, Variance: 1, Length: c.length, Modes: c.modes}, interval)
		points := meshOf(t, mesh.Shape{Kind: mesh.Interval, Cells: 97}, 0).Points
		eigenvalues, want := make([]float64, c.modes), mat.NewDense(len(points), c.modes, nil)
		for k := range eigenvalues {
			omega := float64(k) * math.Pi
			for step := math.Pi / 2; step > 1e-16; step /= 2 {
				if omega+step < 2*math.Atan(1/(c.length*(omega+step)))+float64(k)*math.Pi {
					omega += step
				}
			}
			theta := math.Atan(1 / (c.length * omega))
			eigenvalues[k] = 2 * c.length / (1 + omega*omega*c.length*c.length)
			for i, p := range points {
				want.Set(i, k, math.Sqrt(eigenvalues[k]/(0.5+math.Sin(2*theta)/(2*omega)))*math.Cos(omega*p[0]-theta))
			}
		}
		got := modesAt(s, points)
		got.Apply(func(_, _ int, x float64) float64 { return math.Abs(x) }, got)
		want.Apply(func(_, _ int, x float64) float64 { return math.Abs(x) }, want)
		first, worst := relativeErrors(s.fields[0].shares, eigenvalues)
		t.Logf("%v: first eigenvalue %.0e, worst %.0e, modes %.0e", c, first, worst, maxDifference(got, want))
		if first > 2e-8 || worst > 5e-5 || maxDifference(got, want) > 2e-4 {
			t.Errorf("%v is inaccurate", c)
		}
	}
}

// A box that is turned, stretched evenly and moved cuts the grid's cells, and keeps its known spectrum.
func TestGaussianOnTurnedBoxes(t *testing.T) {
	const scale = 250
	for _, c := range []struct {
		shape         mesh.Shape
		length        float64
		modes         int
		tolerance     float64
		slow, slowest bool
	}{
		{interval, 0.1, 12, 1e-10, false, false}, {square, 0.5, 10, 1e-9, false, false}, {cube, 0.7, 4, 2e-7, true, false},
		{square, 0.1, 300, 1e-5, true, true}, {square, 0.01, 10, 1e-6, true, true}, {cube, 0.3, 300, 1e-3, true, true},
	} {
		if !*thorough && (c.slowest || c.slow && !testsize.Large()) {
			continue
		}
		m := meshOf(t, c.shape, 1)
		turned := moved(m, func(p mesh.Point) mesh.Point {
			for a := range m.Dim - 1 {
				p[a], p[a+1] = 0.8*p[a]-0.6*p[a+1], 0.6*p[a]+0.8*p[a+1]
			}
			return mesh.Point{1e5 - scale*p[0], scale * p[1], scale * p[2]}
		})
		exact := fieldSpace(t, Field{Covariance: Gaussian, Variance: 1, Length: c.length, Modes: c.modes}, c.shape)
		s := fieldSpace(t, Field{Covariance: Gaussian, Variance: 1, Length: scale * c.length, Modes: c.modes}, turned)
		var got, want mat.Dense // the truncated covariances, which do not depend on signs and ties
		b, bExact := modesAt(s, turned.Points), modesAt(exact, m.Points)
		got.Mul(b, b.T())
		want.Mul(bExact, bExact.T())
		first, worst := relativeErrors(s.fields[0].shares, exact.fields[0].shares)
		t.Logf("%v: first eigenvalue %.0e, worst %.0e, covariance %.0e", c, first, worst, maxDifference(&got, &want))
		if worst > c.tolerance || maxDifference(&got, &want) > math.Sqrt(c.tolerance) {
			t.Errorf("%v is inaccurate", c)
		}
	}
}

// The reference is the midpoint rule at two sizes, whose error in h² extrapolation removes.
func TestExponentialOnTheLShape(t *testing.T) {
	const length, modes = 0.8, 5
	midpointRule := func(n int) []float64 {
		var points [][]float64
		for i := range 4 * n * n {
			if x, y := (float64(i%(2*n))+0.5)/float64(n)-1, (float64(i/(2*n))+0.5)/float64(n)-1; x < 0 || y > 0 {
				points = append(points, []float64{x, y})
			}
		}
		a := mat.NewSymDense(len(points), nil)
		for i, p := range points {
			for j, q := range points[:i+1] {
				a.SetSym(i, j, math.Exp(-floats.Distance(p, q, 2)/length)/float64(len(points)))
			}
		}
		var eigen mat.EigenSym
		eigen.Factorize(a, false)
		values := eigen.Values(nil)
		slices.Reverse(values)
		return values[:modes]
	}
	want := midpointRule(12)
	floats.Scale(4./3, want)
	floats.AddScaled(want, -1./3, midpointRule(6))
	s := fieldSpace(t, Field{Covariance: Exponential, Variance: 1, Length: length, Modes: modes}, lshape)
	if _, worst := relativeErrors(s.fields[0].shares, want); worst > 2e-3 {
		t.Errorf("eigenvalues %v, want %v", s.fields[0].shares, want)
	}
}

// The square has pairs of equal eigenvalues, and two modes cut the first pair.
func TestModesDoNotDependOnTheMesh(t *testing.T) {
	fine := meshOf(t, mesh.Shape{Kind: mesh.Square, Cells: 7}, 1)
	mirrored := moved(fine, func(p mesh.Point) mesh.Point { return mesh.Point{1 - p[0], p[1]} })
	f := Field{Covariance: Exponential, Variance: 1, Length: 0.5, Modes: 2}
	if d := maxDifference(modesAt(fieldSpace(t, f, square), fine.Points), modesAt(fieldSpace(t, f, mirrored), fine.Points)); d > 1e-8 {
		t.Errorf("modes differ by %g", d)
	}
}

// Pieces far apart have the spectrum of one piece twice, and a thin strip that of an interval.
func TestThinAndScatteredDomains(t *testing.T) {
	f := Field{Covariance: Gaussian, Variance: 1, Length: 0.4, Modes: 4}
	line := fieldSpace(t, f, interval).fields[0].shares
	domains := []*mesh.Mesh{
		{Dim: 1, Points: []mesh.Point{{0}, {1}, {6}, {7}}, Cells: []int32{0, 1, 3, 2}},
		moved(meshOf(t, square, 0), func(p mesh.Point) mesh.Point { return mesh.Point{1e-6 * p[0], p[1]} }),
	}
	for i, want := range [][]float64{{line[0] / 2, line[0] / 2, line[1] / 2, line[1] / 2}, line} {
		if got := fieldSpace(t, f, domains[i]).fields[0].shares; !floats.EqualApprox(got, want, 1e-8) {
			t.Errorf("domain %d: eigenvalues %v, want %v", i, got, want)
		}
	}
}

func TestExpansionsAreReusedUntilTheMeshChanges(t *testing.T) {
	f, m := Field{Covariance: Exponential, Variance: 1, Length: 1, Modes: 2}, meshOf(t, interval, 0)
	first := fieldSpace(t, f, m)
	if fieldSpace(t, f, m).fields[0] != first.fields[0] {
		t.Error("the expansion is computed again")
	}
	m.Points[1][0] = 5
	if fieldSpace(t, f, m).Captured(0) >= first.Captured(0) {
		t.Error("a longer interval keeps the old expansion")
	}
}

func TestCrowdedEigenvalues(t *testing.T) {
	const n, count = 700, 8                                                           // enough unknowns for the polynomial filter to set in
	eigenvalue := func(i int) float64 { return math.Exp(-1e-5 * float64(i/2*(i/2))) } // each one twice
	values, vectors, err := leadingEigenpairs(n, count, func(xs [][]float64) {
		for i := range n {
			lambda := eigenvalue(i)
			for _, x := range xs {
				x[i] *= lambda
			}
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	for k, v := range vectors {
		if math.Abs(values[k]-eigenvalue(k)) > 1e-12 || math.Abs(math.Hypot(v[k], v[k^1])-1) > 1e-9 {
			t.Errorf("pair %d: eigenvalue %v, want %v", k, values[k], eigenvalue(k))
		}
	}
}
