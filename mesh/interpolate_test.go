package mesh

import (
	"math"
	"math/rand/v2"
	"testing"
)

func sample(m *Mesh, where func(Point) bool, f func(Point) float64) (nodes []int32, values []float64) {
	for node, p := range m.Points {
		if where(p) {
			nodes, values = append(nodes, int32(node)), append(values, f(p))
		}
	}
	return nodes, values
}

func everywhere(Point) bool { return true }

func TestInterpolateEqualsProlongation(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for _, kind := range kinds {
		graded := byHand(build(t, Shape{Kind: kind}, 2).Mesh)
		for i, p := range graded.Points {
			graded.Points[i] = Point{math.Pow(p[0], 9), p[1] * p[1] * p[1], p[2]}
		}
		h := build(t, graded, 1)
		nodes, values := sample(graded, everywhere, func(Point) float64 { return random.Float64() })
		fine, err := Interpolate(graded, nodes, values, h.Mesh.Points)
		if err != nil {
			t.Fatal(err)
		}
		for i, ends := range h.Parents[0] {
			if want := (values[ends[0]] + values[ends[1]]) / 2; math.Abs(fine[i]-want) > 1e-9 {
				t.Fatalf("%s, node %d: got %v, want %v", kind, i, fine[i], want)
			}
		}
	}
}

// A linear function on a box within the domain extends as its value at the clamped point.
func TestInterpolateTakesTheNearestPoint(t *testing.T) {
	linear := func(p Point) float64 { return 1 + 2*p[0] - 3*p[1] + 5*p[2] }
	random := rand.New(rand.NewPCG(7, 8))
	for _, kind := range []ShapeKind{Interval, Square, Cube} {
		m := build(t, Shape{Kind: kind}, 2).Mesh
		for name, high := range map[string]Point{"all": {1, 1, 1}, "region": {0.5, 0.75, 1}, "side": {0, 1, 1}, "edge": {1, 0, 0}, "node": {}} {
			clamp := func(p Point) Point {
				for axis := range p {
					p[axis] = max(0, min(p[axis], high[axis]))
				}
				return p.within(m.Dim)
			}
			nodes, values := sample(m, func(p Point) bool { return clamp(p) == p }, linear)
			points := make([]Point, 200)
			for i := range points {
				points[i] = Point{1.4*random.Float64() - 0.2, 1.4*random.Float64() - 0.2, 1.4*random.Float64() - 0.2}
			}
			got, err := Interpolate(m, nodes, values, points)
			if err != nil {
				t.Fatal(err)
			}
			for i, p := range points {
				if want := linear(clamp(p)); math.Abs(got[i]-want) > 1e-9 {
					t.Fatalf("%s, %s, at %v: got %v, want %v", kind, name, p, got[i], want)
				}
			}
		}
	}
}

func TestInterpolateRefusesBadInput(t *testing.T) {
	m := twoTriangles()
	_, err := Interpolate(m, []int32{0}, nil, nil)
	wantError(t, err, "0 values are given for 1 nodes")
	_, err = Interpolate(m, nil, nil, nil)
	wantError(t, err, "no values")
	_, err = Interpolate(m, []int32{4}, []float64{1}, nil)
	wantError(t, err, "node 4")
	_, err = Interpolate(m, []int32{0}, []float64{1}, []Point{{math.NaN()}})
	wantError(t, err, "finite")
}

func BenchmarkInterpolate(b *testing.B) {
	for kind, level := range map[ShapeKind]int{Square: 8, Cube: 5} {
		b.Run(string(kind), func(b *testing.B) {
			coarse, fine := build(b, Shape{Kind: kind}, level).Mesh, build(b, Shape{Kind: kind}, level+1).Mesh
			nodes, values := sample(coarse, everywhere, func(p Point) float64 { return p[0] })
			for b.Loop() {
				if _, err := Interpolate(coarse, nodes, values, fine.Points); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
