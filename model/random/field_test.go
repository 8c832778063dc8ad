package random

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"

	"github.com/riskgrid/riskgrid/mesh"
)

var (
	interval = mesh.Shape{Kind: mesh.Interval}
	square   = mesh.Shape{Kind: mesh.Square}
	cube     = mesh.Shape{Kind: mesh.Cube}
	lshape   = mesh.Shape{Kind: mesh.LShape}
)

func fieldSpace(t testing.TB, f Field, domain mesh.Domain) *Space {
	t.Helper()
	s, err := NewSpace([]Input{{Name: "g", Field: &f}}, domain)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// modesAt returns a row for each point and a column for each mode.
func modesAt(s *Space, points []mesh.Point) *mat.Dense {
	values := slices.Repeat([]float64{math.NaN()}, len(points)*s.Dim())
	s.Modes(0, points)(values, 0, len(points))
	return mat.NewDense(len(points), s.Dim(), values)
}

func meshOf(t testing.TB, shape mesh.Shape, level int) *mesh.Mesh {
	t.Helper()
	h, err := shape.Build(level)
	if err != nil {
		t.Fatal(err)
	}
	return &mesh.Mesh{Dim: h.Mesh.Dim, Points: h.Mesh.Points, Cells: h.Mesh.Cells}
}

func maxDifference(a, b *mat.Dense) float64 {
	if floats.HasNaN(a.RawMatrix().Data) || floats.HasNaN(b.RawMatrix().Data) {
		return math.Inf(1)
	}
	return floats.Distance(a.RawMatrix().Data, b.RawMatrix().Data, math.Inf(1))
}

func TestPublishedEigenvalues(t *testing.T) {
	f := Field{Covariance: Gaussian, Variance: 0.5, Length: math.Sqrt(0.5), Modes: 3}
	if got := fieldSpace(t, f, interval).fields[0].shares; !floats.EqualApprox(got, []float64{0.77233156, 0.19862461, 0.02659395}, 1e-8) {
		t.Errorf("eigenvalues %v", got)
	}
	if got := fieldSpace(t, f, square).Captured(0); math.Abs(got-0.903) > 5e-4 {
		t.Errorf("captured %g, want 0.903", got)
	}
}

// The three modes of the multigrid paper's smooth field keep 99% of the squared eigenvalues, and not of the variance.
func TestPublishedModesKeepTheSquares(t *testing.T) {
	const share = 0.99
	for _, c := range []struct {
		length                  float64
		forSquares, forVariance int
	}{{math.Sqrt(0.5), 3, 8}, {0.158113883, 35, 73}} {
		f := Field{Covariance: Gaussian, Variance: 1, Length: c.length, Modes: 300}
		shares := fieldSpace(t, f, square).fields[0].shares
		variance, squares := make([]float64, len(shares)), make([]float64, len(shares))
		floats.CumSum(variance, shares)
		floats.CumSum(squares, floats.MulTo(squares, shares, shares))
		floats.Scale(1/squares[len(squares)-1], squares)
		forSquares, _ := slices.BinarySearch(squares, share)
		forVariance, _ := slices.BinarySearch(variance, share)
		t.Logf("length %.3f: three modes keep %.1f%% of the variance and %.1f%% of the squares; 99%% takes %d and %d modes",
			c.length, 100*variance[2], 100*squares[2], forVariance+1, forSquares+1)
		if forSquares+1 != c.forSquares || forVariance+1 != c.forVariance {
			t.Errorf("want %d and %d modes", c.forVariance, c.forSquares)
		}
	}
}

func TestLineModesAgainstNystrom(t *testing.T) {
	for _, c := range []struct {
		length       float64
		modes, nodes int
	}{{5, 3, 30}, {0.7, 6, 40}, {0.1, 20, 80}, {0.02, 70, 220}} {
		x, w := make([]float64, c.nodes), make([]float64, c.nodes)
		quad.Legendre{}.FixedLocations(x, w, 0, 1)
		kernel := func(a, b float64) float64 { return math.Exp(-(a - b) * (a - b) / (c.length * c.length)) }
		a := mat.NewSymDense(c.nodes, nil)
		for i := range x {
			for j := range x {
				a.SetSym(i, j, math.Sqrt(w[i]*w[j])*kernel(x[i], x[j]))
			}
		}
		var eigen mat.EigenSym
		eigen.Factorize(a, true)
		mode := func(k int, at float64) (sum float64) {
			for j := range x {
				sum += kernel(at, x[j]) * math.Sqrt(w[j]) * eigen.RawQ().At(j, c.nodes-1-k)
			}
			return sum / math.Sqrt(eigen.RawValues()[c.nodes-1-k])
		}
		points := meshOf(t, mesh.Shape{Kind: mesh.Interval, Cells: 37}, 0).Points
		want := mat.NewDense(len(points), c.modes, nil)
		want.Apply(func(i, k int, _ float64) float64 { return 2 * math.Copysign(1, mode(k, 0)) * mode(k, points[i][0]) }, want)
		got := modesAt(fieldSpace(t, Field{Covariance: Gaussian, Variance: 4, Length: c.length, Modes: c.modes}, interval), points)
		if d := maxDifference(got, want); d > 1e-10 {
			t.Errorf("length %g: modes differ by %g", c.length, d)
		}
	}
}

// With all modes above rounding, Σ λ b(x) b(y) is the covariance.
func TestModesSumToCovariance(t *testing.T) {
	for _, c := range []struct {
		shape     mesh.Shape
		length    float64
		modes     int
		tolerance float64
	}{
		{interval, 0.02, 300, 1e-10}, {interval, 1e9, 5, 1e-10}, {square, 0.3, 2000, 1e-10}, {cube, 1, 3000, 1e-10},
		{lshape, 4, 40, 1e-7}, {lshape, 1e300, 4, 1e-9},
	} {
		points := meshOf(t, mesh.Shape{Kind: c.shape.Kind, Cells: []int{1: 230, 2: 7, 3: 3}[c.shape.Dimension()]}, 0).Points
		b := modesAt(fieldSpace(t, Field{Covariance: Gaussian, Variance: 1, Length: c.length, Modes: c.modes}, c.shape), points)
		var got, want mat.Dense
		got.Mul(b, b.T())
		want.Apply(func(i, j int, _ float64) float64 {
			return math.Exp(-math.Pow(floats.Distance(points[i][:], points[j][:], 2)/c.length, 2))
		}, &got)
		if d := maxDifference(&got, &want); d > c.tolerance {
			t.Errorf("%v: covariance is off by %g", c, d)
		}
	}
}

func TestOrderAndSignsOnTheSquare(t *testing.T) {
	f := Field{Covariance: Gaussian, Variance: 1, Length: 0.7, Modes: 3}
	line := modesAt(fieldSpace(t, f, interval), []mesh.Point{{0.1}, {0.8}})
	x, y := line.RawRowView(0), line.RawRowView(1)
	got := modesAt(fieldSpace(t, f, &square), []mesh.Point{{0.1, 0.8}}).RawRowView(0)
	if want := []float64{x[0] * y[0], x[0] * y[1], x[1] * y[0]}; !floats.EqualApprox(got, want, 1e-11) || got[1] > 0 || got[2] < 0 {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestCaptureKeepsTheFewestModes(t *testing.T) {
	for _, covariance := range []Covariance{Gaussian, Exponential} {
		for _, capture := range []float64{0.01, 0.9, 0.99} {
			s := fieldSpace(t, Field{Covariance: covariance, Variance: 2, Length: 0.3, Capture: capture}, interval)
			if fewer := floats.Sum(s.fields[0].shares[:s.Dim()-1]); s.Captured(0) < capture || fewer >= capture {
				t.Errorf("%s, capture %g: %d modes keep %g, one fewer %g", covariance, capture, s.Dim(), s.Captured(0), fewer)
			}
		}
	}
}

func TestSpaceLayout(t *testing.T) {
	s, err := NewSpace([]Input{
		{Name: "a", Law: Uniform{Max: 1}},
		{Name: "g", Field: &Field{Covariance: Gaussian, Variance: 1, Length: 1, Modes: 2}},
		{Name: "g_3", Law: Normal{Std: 1}},
	}, square)
	if err != nil {
		t.Fatal(err)
	}
	first, count := s.Span(1)
	if fmt.Sprint(s.Names()) != "[a g_1 g_2 g_3]" || first != 1 || count != 2 || s.Modes(0, nil) != nil || s.Captured(0) != 1 {
		t.Errorf("names %v, span %d+%d", s.Names(), first, count)
	}
	points := []mesh.Point{{0, 0}, {0.3, 0.4}, {1, 1}}
	all, last := make([]float64, 6), make([]float64, 2)
	s.Modes(1, points)(all, 0, 3)
	s.Modes(1, points)(last, 2, 1)
	if !slices.Equal(all[4:], last) {
		t.Errorf("a run of points gives %v, all points %v", last, all)
	}
}

func TestBadInputs(t *testing.T) {
	field := func(c Covariance, length float64, modes int, capture float64) []Input {
		return []Input{{Name: "g", Field: &Field{Covariance: c, Variance: 1, Length: length, Modes: modes, Capture: capture}}}
	}
	for want, inputs := range map[string][]Input{
		"min (2) is above max (1)":    {{Name: "a", Law: Uniform{2, 1}}},
		"must be finite":              {{Name: "a", Law: Normal{math.NaN(), 1}}},
		"std must not be negative":    {{Name: "a", Law: LogNormal{0, -1}}},
		"those of the logarithm":      {{Name: "a", Law: LogNormal{2e5, 1}}},
		"give a distribution":         {{Name: "a"}},
		"needs a name":                {{Law: Normal{}}},
		`two random inputs are named`: {{Name: "a", Law: Normal{}}, {Name: "a", Law: Normal{}}},
		`mode 2 of the field "g"`:     append(field(Gaussian, 1, 2, 0), Input{Name: "g_2", Law: Normal{}}),
		"covariance must be":          field("spherical", 1, 2, 0),
		"length must be":              field(Gaussian, 0, 2, 0),
		"not both":                    field(Gaussian, 1, 2, 0.5),
		"give modes (":                field(Gaussian, 1, 0, 0),
		"below 1, not 95":             field(Gaussian, 1, 0, 95),
		"modes must be from":          field(Gaussian, 1, 1e9, 0),
		"above the limit of 1000":     field(Exponential, 1, 2000, 0),
		"limit of 10000 modes":        field(Gaussian, 0.02, 0, 0.9),
		"too short to resolve":        field(Exponential, 1e-300, 2, 0),
	} {
		if _, err := NewSpace(inputs, cube); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := NewSpace(field(Exponential, 0.1, 0, 0.99999), interval); err == nil || !strings.Contains(err.Error(), "out of reach") {
		t.Errorf("an unreachable capture gives %v", err)
	}
	for _, domain := range []mesh.Domain{nil, &mesh.Mesh{}, mesh.Shape{Kind: "disc"}} {
		if _, err := NewSpace(field(Gaussian, 1, 2, 0), domain); err == nil {
			t.Errorf("the domain %v is accepted", domain)
		}
	}
}

var benchmarkFields = []struct {
	name  string
	shape mesh.Shape
	level int
	field Field
}{
	{"square-gaussian-3", square, 8, Field{Covariance: Gaussian, Variance: 0.5, Length: math.Sqrt(0.5), Modes: 3}},
	{"square-gaussian-300", square, 9, Field{Covariance: Gaussian, Variance: 1, Length: 0.05, Modes: 300}},
	{"square-exponential-10", square, 9, Field{Covariance: Exponential, Variance: 1, Length: 0.3, Modes: 10}},
	{"square-exponential-300", square, 9, Field{Covariance: Exponential, Variance: 1, Length: 0.3, Modes: 300}},
	{"lshape-gaussian-300", lshape, 8, Field{Covariance: Gaussian, Variance: 1, Length: 0.1, Modes: 300}},
	{"cube-exponential-300", cube, 5, Field{Covariance: Exponential, Variance: 1, Length: 0.3, Modes: 300}},
}

func BenchmarkNewSpace(b *testing.B) {
	for _, c := range benchmarkFields {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				recent.entries = nil
				fieldSpace(b, c.field, c.shape)
			}
		})
	}
}

func BenchmarkModes(b *testing.B) {
	for _, c := range benchmarkFields {
		b.Run(c.name, func(b *testing.B) {
			m := meshOf(b, c.shape, c.level)
			points := make([]mesh.Point, m.NumCells())
			for i := range points {
				points[i] = m.Centroid(i)
			}
			const run = 256
			modes, dst := fieldSpace(b, c.field, c.shape).Modes(0, points), make([]float64, run*c.field.Modes)
			for b.Loop() {
				for first := 0; first < len(points); first += run {
					modes(dst, first, run)
				}
			}
			b.ReportMetric(float64(len(points)), "points")
		})
	}
}
