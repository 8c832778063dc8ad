package random

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/riskgrid/riskgrid/internal/machine/testsize"
	"github.com/riskgrid/riskgrid/mesh"
)

func built(t testing.TB, domain mesh.Domain, level int) *mesh.Mesh {
	t.Helper()
	h, err := domain.Build(level)
	if err != nil {
		t.Fatal(err)
	}
	return &mesh.Mesh{Dim: h.Mesh.Dim, Points: h.Mesh.Points, Cells: h.Mesh.Cells}
}

func diagonal(x, y, z float64) [3][3]float64 { return [3][3]float64{{x}, {1: y}, {2: z}} }

// covarianceError compares the covariances of two sets of modes, relative to the largest variance.
func covarianceError(got, want *mat.Dense) float64 {
	var a, b mat.Dense
	a.Mul(got, got.T())
	b.Mul(want, want.T())
	return maxDifference(&a, &b) / mat.Max(&b)
}

func TestBiLaplacianModesAreCosines(t *testing.T) {
	for _, box := range []mesh.Box{
		{Min: mesh.Point{-1}, Max: mesh.Point{2}, Cells: [3]int{17}},
		{Min: mesh.Point{1, -1}, Max: mesh.Point{3.1, 0}, Cells: [3]int{7, 5}},
	} {
		f := Field{Covariance: BiLaplacian, Gamma: 0.1, Delta: 0.5, Modes: 12}
		type wave struct{ x, y, mu float64 }
		var waves []wave
		volume := built(t, box, 0).Measure()
		for i := range 20 {
			for j := range 1 + 19*(box.Dimension()-1) {
				x, y := float64(i)*math.Pi/(box.Max[0]-box.Min[0]), float64(j)*math.Pi
				waves = append(waves, wave{x, y, f.Gamma * (x*x + y*y)})
			}
		}
		slices.SortFunc(waves, func(a, b wave) int { return cmp.Compare(a.mu, b.mu) })
		m := built(t, box, 0)
		want := mat.NewDense(len(m.Points), f.Modes, nil)
		want.Apply(func(i, k int, _ float64) float64 {
			p, w := m.Points[i], waves[k]
			norm := math.Sqrt(volume / ((1 + min(w.x*1e9, 1)) * (1 + min(w.y*1e9, 1))))
			return math.Cos(w.x*(p[0]-box.Min[0])) * math.Cos(w.y*(p[1]-box.Min[1])) / (norm * (f.Delta + w.mu))
		}, want)
		if miss := maxDifference(modesAt(fieldSpace(t, f, box), m.Points), want); miss > 1e-13 {
			t.Errorf("%v: the modes are off by %g", box, miss)
		}
		if miss := maxDifference(modesAt(fieldSpace(t, f, m), m.Points), want); miss > 1e-5 {
			t.Errorf("%v as a mesh: the modes are off by %g", box, miss)
		}
	}
}

// On the unit interval Σ 1/(δ + k²π²) = 1/(2δ) + coth(√δ)/(2√δ), and the trace is minus its derivative.
func TestBiLaplacianCapturesItsShareOfTheTrace(t *testing.T) {
	for _, delta := range []float64{1e-3, 4, 1e4} {
		root := math.Sqrt(delta)
		trace := 1/(2*delta*delta) + 1/(4*delta*root*math.Tanh(root)) + 1/(4*delta*math.Pow(math.Sinh(root), 2))
		modes, kept := 0, 0.0
		for ; kept < 0.97; modes++ {
			kept += math.Pow(delta+math.Pow(float64(modes)*math.Pi, 2), -2) / trace
		}
		for _, domain := range []mesh.Domain{interval, built(t, interval, 0)} {
			s := fieldSpace(t, Field{Covariance: BiLaplacian, Gamma: 1, Delta: delta, Capture: 0.97}, domain)
			if s.Dim() != modes || math.Abs(s.Captured(0)-kept) > 1e-5 {
				t.Errorf("delta %g on %T: %d modes keep %g, want %d and %g", delta, domain, s.Dim(), s.Captured(0), modes, kept)
			}
			if got := s.MeanVariance(0); math.Abs(got/trace-1) > 1e-5 {
				t.Errorf("delta %g on %T: the mean variance is %g, not %g", delta, domain, got, trace)
			}
		}
	}
}

// A box that is turned together with its tensor cuts the grid's cells, and keeps its cosines.
func TestBiLaplacianOnTurnedBoxes(t *testing.T) {
	rectangle := mesh.Box{Max: mesh.Point{2, 1}, Cells: [3]int{7, 5}}
	cuboid := mesh.Box{Max: mesh.Point{1.3, 1, 0.9}, Cells: [3]int{3, 3, 3}}
	for _, c := range []struct {
		box              mesh.Box
		gamma            [3][3]float64
		robin            float64
		modes            int
		tolerance        float64
		slow, isThorough bool
	}{
		{rectangle, diagonal(0.2, 0.05, 0), 0.3, 10, 1e-6, false, false},
		{rectangle, diagonal(0.1, 0.1, 0), 1e12, 10, 2e-3, true, false},
		{cuboid, diagonal(0.2, 0.1, 0.1), 0.3, 10, 2e-3, true, false},
		{rectangle, diagonal(0.2, 0.05, 0), 0.3, 300, 1e-3, true, true},
		{cuboid, diagonal(0.2, 0.1, 0.1), 0.3, 300, 5e-2, true, true},
	} {
		if !*thorough && (c.isThorough || c.slow && !testsize.Large()) {
			continue
		}
		f := Field{Covariance: BiLaplacian, GammaTensor: c.gamma, Delta: 2, Robin: c.robin, Modes: c.modes}
		exact, m := fieldSpace(t, f, c.box), built(t, c.box, 0)
		sin, cos := math.Sincos(0.4)
		turned := moved(m, func(p mesh.Point) mesh.Point { return mesh.Point{5 + cos*p[0] - sin*p[1], sin*p[0] + cos*p[1], p[2]} })
		x, y := c.gamma[0][0], c.gamma[1][1]
		f.GammaTensor[0] = [3]float64{cos*cos*x + sin*sin*y, sin * cos * (x - y)}
		f.GammaTensor[1] = [3]float64{sin * cos * (x - y), sin*sin*x + cos*cos*y}
		s := fieldSpace(t, f, turned)
		got, want := slices.Clone(s.fields[0].shares), slices.Clone(exact.fields[0].shares)
		floats.Scale(1/got[0], got)
		floats.Scale(1/want[0], want)
		_, worst := relativeErrors(got, want)
		covariance := covarianceError(modesAt(s, turned.Points), modesAt(exact, m.Points))
		share := math.Abs(s.Captured(0) - exact.Captured(0))
		t.Logf("%dD, robin %g, %d modes: eigenvalues %.0e, covariance %.0e, share %.0e", m.Dim, c.robin, c.modes, worst, covariance, share)
		if worst > c.tolerance || covariance > 20*c.tolerance || share > 1e-2 {
			t.Error("that is inaccurate")
		}
	}
}

// joined returns the meshes side by side, with no node in common.
func joined(parts ...*mesh.Mesh) *mesh.Mesh {
	m := &mesh.Mesh{Dim: parts[0].Dim}
	for _, part := range parts {
		for _, node := range part.Cells {
			m.Cells = append(m.Cells, node+int32(len(m.Points)))
		}
		m.Points = append(m.Points, part.Points...)
	}
	return m
}

func TestBiLaplacianDoesNotReachAcrossAGap(t *testing.T) {
	for _, dim := range []int{1, 2, 3} {
		if dim == 3 && !*thorough || dim == 2 && testing.Short() {
			continue
		}
		left := mesh.Box{Max: mesh.Point{0.617, 1, 1}}
		copy(left.Cells[:dim], []int{3, 3, 3})
		right := left
		right.Min[0], right.Max[0] = 0.6171, 1.5
		a, b := built(t, left, 0), built(t, right, 0)
		f := Field{Covariance: BiLaplacian, Gamma: 0.1, Delta: 1, Robin: 0.2, Modes: 6}
		both := joined(a, b)
		got := modesAt(fieldSpace(t, f, both), both.Points)
		// Each mode is one of a part, and zero on the other.
		onLeft := 0
		for k := range f.Modes {
			if math.Abs(got.At(0, k)) > 1e-4 {
				onLeft++
			}
		}
		want := mat.NewDense(len(both.Points), f.Modes, nil)
		f.Modes = onLeft
		want.Slice(0, len(a.Points), 0, onLeft).(*mat.Dense).Copy(modesAt(fieldSpace(t, f, left), a.Points))
		f.Modes = 6 - onLeft
		want.Slice(len(a.Points), len(both.Points), onLeft, 6).(*mat.Dense).Copy(modesAt(fieldSpace(t, f, right), b.Points))
		if miss := covarianceError(got, want); miss > []float64{1: 1e-6, 1e-5, 3e-3}[dim] {
			t.Errorf("%dD: the covariance is off by %g", dim, miss)
		}
	}
}

func TestBiLaplacianFindsTheConstantOfEachPiece(t *testing.T) {
	var parts []*mesh.Mesh
	var centres []mesh.Point
	for i := range 16 {
		x := float64(2 * i)
		parts = append(parts, built(t, mesh.Box{Min: mesh.Point{x}, Max: mesh.Point{x + 1}, Cells: [3]int{2}}, 0))
		centres = append(centres, mesh.Point{x + 0.5})
	}
	s := fieldSpace(t, Field{Covariance: BiLaplacian, Gamma: 1, Delta: 1, Modes: 16}, joined(parts...))
	identity := mat.DenseCopyOf(mat.NewDiagDense(16, slices.Repeat([]float64{1}, 16)))
	if miss := covarianceError(modesAt(s, centres), identity); miss > 1e-5 {
		t.Errorf("the covariance is off by %g", miss)
	}
}

// The L-shape's lowest Neumann eigenvalues are Dauge's benchmark for Maxwell's equations.
func TestBiLaplacianOnTheLShape(t *testing.T) {
	testsize.SkipUnlessLarge(t)
	f := Field{Covariance: BiLaplacian, Gamma: 1, Delta: 1, Modes: 6}
	s := fieldSpace(t, f, mesh.Shape{Kind: mesh.LShape})
	shares := s.fields[0].shares
	for k, want := range []float64{0, 1.47562182, 3.53403137, math.Pi * math.Pi, math.Pi * math.Pi, 11.3894794} {
		got := math.Sqrt(shares[0]/shares[k]) - 1
		t.Logf("eigenvalue %d is off by %.0e", k+1, (got-want)/cmp.Or(want, 1))
		if math.Abs(got-want) > 5e-3*want {
			t.Errorf("eigenvalue %d is %g, not %g", k+1, got, want)
		}
	}
	points := built(t, mesh.Shape{Kind: mesh.LShape}, 2).Points
	recent.entries = nil
	again := fieldSpace(t, f, &mesh.Shape{Kind: mesh.LShape, Cells: 7})
	if !mat.Equal(modesAt(s, points), modesAt(again, points)) {
		t.Error("the modes depend on the shape's cells")
	}
}

func TestMaternCorrelations(t *testing.T) {
	for nu, exact := range map[float64]func(r float64) float64{
		0.5:  func(r float64) float64 { return math.Exp(-r) },
		1.5:  func(r float64) float64 { return (1 + r) * math.Exp(-r) },
		2.5:  func(r float64) float64 { return (1 + r + r*r/3) * math.Exp(-r) },
		1e20: func(r float64) float64 { return math.Exp(-r * r / 4e20) },
	} {
		m := newMatern(nu)
		for _, d := range []float64{0, 1e-9, 0.01, 0.7, 3, 20, 1e9} {
			if got, want := m.at(d), exact(math.Sqrt(2*nu)*d); !(math.Abs(got-want) < 1e-11) {
				t.Errorf("smoothness %g at %g: %g, not %g", nu, d, got, want)
			}
		}
	}
	if got, besselK1 := newMatern(1).at(1/math.Sqrt2), 0.6019072301972346; math.Abs(got-besselK1) > 1e-11 {
		t.Errorf("smoothness 1: %g, not %g", got, besselK1)
	}
}

func TestMaternOneHalfIsExponential(t *testing.T) {
	for _, shape := range []mesh.Shape{interval, square} {
		f := Field{Covariance: Exponential, Variance: 2, Length: 0.3, Modes: 6}
		points := meshOf(t, shape, 3).Points
		want := modesAt(fieldSpace(t, f, shape), points)
		f.Covariance, f.Smoothness = Matern, 0.5
		if miss := maxDifference(modesAt(fieldSpace(t, f, shape), points), want); miss > 1e-8 {
			t.Errorf("%v: the modes differ by %g", shape, miss)
		}
	}
}

func TestLengthsForEachAxis(t *testing.T) {
	box := mesh.Box{Min: mesh.Point{-1, 2}, Max: mesh.Point{3, 2.5}, Cells: [3]int{5, 4}}
	m := built(t, box, 0)
	f := Field{Covariance: Gaussian, Variance: 2, Lengths: [3]float64{5, 0.4}, Modes: 30}
	for _, domain := range []mesh.Domain{box, m} {
		modes := modesAt(fieldSpace(t, f, domain), m.Points)
		for i, p := range m.Points {
			for j, q := range m.Points {
				want := 2 * math.Exp(-squared((p[0]-q[0])/5)-squared((p[1]-q[1])/0.4))
				if got := floats.Dot(modes.RawRowView(i), modes.RawRowView(j)); !(math.Abs(got-want) < 1e-4) {
					t.Fatalf("%T: the covariance of %v and %v is %g, not %g", domain, p, q, got, want)
				}
			}
		}
	}
}

func TestFurtherFieldsRefuse(t *testing.T) {
	for want, f := range map[string]Field{
		"smoothness must be": {Covariance: Matern, Length: 1},
		"has a smoothness":   {Covariance: Gaussian, Length: 1, Smoothness: 1},
		"has gamma":          {Covariance: Gaussian, Length: 1, Delta: 1},
		"2 axes, but has 3":  {Covariance: Gaussian, Lengths: [3]float64{1, 1, 1}},
		"each length":        {Covariance: Gaussian, Lengths: [3]float64{0, 1}},
		"gamma must be fin":  {Covariance: BiLaplacian, Delta: 1},
		"infinite":           {Covariance: BiLaplacian, Gamma: 1},
		"no variance":        {Covariance: BiLaplacian, Gamma: 1, Delta: 1, Variance: 1},
		"symmetric":          {Covariance: BiLaplacian, Delta: 1, GammaTensor: [3][3]float64{{1, 0.1}, {0, 1}}},
		"positive definite":  {Covariance: BiLaplacian, Delta: 1, GammaTensor: [3][3]float64{{1, 2}, {2, 1}}},
		"one row for each":   {Covariance: BiLaplacian, Delta: 1, GammaTensor: diagonal(1, 0, 0)},
		"proportion":         {Covariance: BiLaplacian, Gamma: 1, Delta: 1e-300},
		"out of reach":       {Covariance: BiLaplacian, Gamma: 1e-9, Delta: 1, Capture: 0.9},
	} {
		if f.Capture == 0 {
			f.Modes = 2
		}
		if _, err := NewSpace([]Input{{Name: "g", Field: &f}}, square); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// BenchmarkBiLaplacian finds 300 modes and evaluates them at about 250,000 nodes. A mesh is all given at level 0.
func BenchmarkBiLaplacian(b *testing.B) {
	for _, c := range []struct {
		name   string
		shape  mesh.Shape
		asMesh bool
	}{
		{"square", mesh.Shape{Kind: mesh.Square, Cells: 499}, false},
		{"mesh2D", mesh.Shape{Kind: mesh.LShape, Cells: 288}, true},
		{"mesh3D", mesh.Shape{Kind: mesh.Cube, Cells: 62}, true},
	} {
		b.Run(c.name, func(b *testing.B) {
			m, domain := built(b, c.shape, 0), mesh.Domain(c.shape)
			if c.asMesh {
				domain = m
			}
			f := Field{Covariance: BiLaplacian, Gamma: 0.1, Delta: 0.5, Robin: 0.16, Modes: 300}
			values := make([]float64, 100*f.Modes)
			for b.Loop() {
				recent.entries = nil
				modes := fieldSpace(b, f, domain).Modes(0, m.Points)
				for first := 0; first < len(m.Points); first += 100 {
					modes(values, first, min(100, len(m.Points)-first))
				}
			}
		})
	}
}
