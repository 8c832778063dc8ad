package mesh

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got error %v\nwant %s", err, want)
	}
}

func TestSidesLieWhereTheirNamesSay(t *testing.T) {
	for _, kind := range kinds {
		m := build(t, Shape{Kind: kind, Cells: 3}, 0).Mesh
		for axis, names := range [][]string{{"left", "right"}, {"bottom", "top"}, {"front", "back"}}[:m.Dim] {
			for end, name := range names {
				want := float64(end)
				if kind == LShape {
					want = 2*want - 1
				}
				facets, err := m.FacetsOn([]string{name})
				if err != nil || len(facets) == 0 || slices.ContainsFunc(facets, func(n int32) bool { return m.Points[n][axis] != want }) {
					t.Errorf("%s, %s: facets %v, error %v", kind, name, facets, err)
				}
			}
		}
		if !slices.IsSortedFunc(m.Points, func(p, q Point) int {
			return slices.Compare([]float64{p[2], p[1], p[0]}, []float64{q[2], q[1], q[0]})
		}) {
			t.Errorf("%s: nodes are not in lexicographic order", kind)
		}
	}
}

func TestCellsFollowTheRisingDiagonal(t *testing.T) {
	for _, kind := range []ShapeKind{Square, Cube} {
		m := build(t, Shape{Kind: kind}, 0).Mesh
		for c := range m.NumCells() {
			if !slices.Contains(m.Cell(c), 0) || !slices.Contains(m.Cell(c), int32(len(m.Points)-1)) {
				t.Errorf("%s: cell %v misses the diagonal", kind, m.Cell(c))
			}
		}
	}
}

func TestHierarchyGoesBelowLevelZero(t *testing.T) {
	for _, kind := range kinds {
		h := build(t, Shape{Kind: kind, Cells: 4}, 0)
		if len(h.Parents) != 2 {
			t.Fatalf("%s: %d coarser levels", kind, len(h.Parents))
		}
		checkParents(t, build(t, Shape{Kind: kind}, 1).Mesh, build(t, Shape{Kind: kind}, 0).Mesh, h.Parents[1])
	}
}

func TestSizeOfAMesh(t *testing.T) {
	for _, kind := range kinds {
		shape := Shape{Kind: kind, Cells: 4}
		m := build(t, shape, 0).Mesh
		for _, level := range []int{0, 1, 2, 10, 100} {
			nodes, cells := m.Size(level)
			wantNodes, wantCells := shape.Size(level)
			if cells != wantCells || math.Abs(nodes/wantNodes-1) > 0.05 {
				t.Errorf("%s, level %d: %v nodes and %v cells, want %v and %v", kind, level, nodes, cells, wantNodes, wantCells)
			}
		}
		for _, d := range []Domain{shape, m} {
			if nodes, cells := d.Size(math.MaxInt); !math.IsInf(nodes, 1) || !math.IsInf(cells, 1) {
				t.Errorf("%s: %v nodes and %v cells at the last level", kind, nodes, cells)
			}
			for level, want := range map[int]string{-1: "negative", 31: "limit", math.MaxInt: "limit"} {
				_, err := d.Build(level)
				wantError(t, err, want)
			}
		}
	}
}

func TestBadShapes(t *testing.T) {
	for shape, want := range map[Shape]string{{}: "unknown shape", {Square, -1}: "positive", {Interval, 1 << 32}: "limit"} {
		_, err := shape.Build(0)
		wantError(t, err, want)
	}
}

// shapeClass returns a tetrahedron's sorted edge lengths, in units of the longest.
func shapeClass(m *Mesh, c int) (edges [6]float64) {
	n := 0
	for i, a := range m.Cell(c) {
		for _, b := range m.Cell(c)[:i] {
			v := m.Points[a].minus(m.Points[b])
			edges[n] = math.Sqrt(v.dot(v))
			n++
		}
	}
	slices.Sort(edges[:])
	for i := range edges {
		edges[i] /= edges[5]
	}
	return edges
}

func TestTetrahedraKeepThreeShapes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 10 {
		m := &Mesh{Dim: 3, Cells: []int32{0, 1, 2, 3}}
		for range 4 {
			m.Points = append(m.Points, Point{random.Float64(), random.Float64(), random.Float64()})
		}
		fine := build(t, m, 4).Mesh
		var classes [][6]float64
		for c := range fine.NumCells() {
			class := shapeClass(fine, c)
			if !slices.ContainsFunc(classes, func(known [6]float64) bool {
				return slices.EqualFunc(known[:], class[:], func(a, b float64) bool { return math.Abs(a-b) < 1e-9 })
			}) {
				classes = append(classes, class)
			}
			if volume := fine.signedMeasure(fine.Cell(c)); math.Abs(volume*4096/m.Measure()-1) > 1e-9 {
				t.Fatalf("cell %d has volume %v of %v", c, volume, m.Measure())
			}
		}
		if err := fine.Validate(); len(classes) > 3 || err != nil {
			t.Fatalf("%d shapes, error %v", len(classes), err)
		}
	}
}

func TestFirstDiagonalIsTheBest(t *testing.T) {
	// With any order of its nodes, a sixth of a cube has children of its own shape only.
	m := build(t, Shape{Kind: Cube}, 0).Mesh
	want := shapeClass(m, 0)
	random := rand.New(rand.NewPCG(3, 4))
	for range 10 {
		shuffled := byHand(m)
		for cell := range slices.Chunk(shuffled.Cells, 4) {
			random.Shuffle(4, func(i, j int) { cell[i], cell[j] = cell[j], cell[i] })
		}
		fine := build(t, shuffled, 2).Mesh
		for c := range fine.NumCells() {
			if got := shapeClass(fine, c); fmt.Sprintf("%.9f", got) != fmt.Sprintf("%.9f", want) {
				t.Fatalf("edges %v, want %v", got, want)
			}
		}
	}
}

func BenchmarkBuild(b *testing.B) {
	for _, c := range []struct {
		name   string
		domain Domain
		level  int
	}{
		{"square", Shape{Kind: Square}, 10},
		{"cube", Shape{Kind: Cube}, 6},
		{"triangles", build(b, Shape{Kind: Square}, 5).Mesh, 5},
		{"tetrahedra", build(b, Shape{Kind: Cube}, 3).Mesh, 3},
	} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				build(b, c.domain, c.level)
			}
		})
	}
}
