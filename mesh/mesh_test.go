package mesh

import (
	"fmt"
	"math"
	"slices"
	"testing"
)

var kinds = []ShapeKind{Interval, Square, Cube, LShape}

func build(t testing.TB, d Domain, level int) *Hierarchy {
	t.Helper()
	h, err := d.Build(level)
	if err != nil {
		t.Fatal(err)
	}
	return h
}

// byHand returns a copy of m as a user would fill it in.
func byHand(m *Mesh) *Mesh {
	return &Mesh{Dim: m.Dim, Points: slices.Clone(m.Points), Cells: slices.Clone(m.Cells), Groups: slices.Clone(m.Groups)}
}

// describe lists simplices by their corners, whatever the order and numbering.
func describe(m *Mesh, simplices []int32, size int) []string {
	var list []string
	for simplex := range slices.Chunk(simplices, size) {
		var corners []string
		for _, node := range simplex {
			p := m.Points[node]
			corners = append(corners, fmt.Sprint(int(math.Round(p[0]*1e6)), int(math.Round(p[1]*1e6)), int(math.Round(p[2]*1e6))))
		}
		slices.Sort(corners)
		list = append(list, fmt.Sprint(corners))
	}
	slices.Sort(list)
	return list
}

func checkParents(t *testing.T, fine, coarse *Mesh, parents [][2]int32) {
	t.Helper()
	edges := make(map[[2]int32]bool)
	for c := range coarse.NumCells() {
		for _, a := range coarse.Cell(c) {
			for _, b := range coarse.Cell(c) {
				edges[[2]int32{a, b}] = true
			}
		}
	}
	if len(parents) != len(fine.Points) {
		t.Fatalf("%d parents for %d nodes", len(parents), len(fine.Points))
	}
	for i, ends := range parents {
		gap := coarse.Points[ends[0]].plus(coarse.Points[ends[1]]).minus(fine.Points[i].plus(fine.Points[i]))
		if !edges[ends] || gap.dot(gap) > 1e-28 {
			t.Fatalf("node %d is not the midpoint of an edge %v", i, ends)
		}
	}
}

func TestShapesAreNestedAndComplete(t *testing.T) {
	for i, kind := range kinds {
		shape := Shape{Kind: kind, Cells: 3}
		h := build(t, shape, 1)
		m := h.Mesh
		if nodes, cells := shape.Size(1); int(nodes) != len(m.Points) || int(cells) != m.NumCells() {
			t.Errorf("%s: size %v, %v; built %d, %d", kind, nodes, cells, len(m.Points), m.NumCells())
		}
		if want := []float64{1, 1, 1, 3}[i]; math.Abs(m.Measure()-want) > 1e-15 {
			t.Errorf("%s: measure %v", kind, m.Measure())
		}
		for c := range m.NumCells() {
			if m.signedMeasure(m.Cell(c)) <= 0 {
				t.Fatalf("%s: cell %d is not positive", kind, c)
			}
		}
		if !slices.Equal(describe(m, m.BoundaryFacets(), m.Dim), describe(m, byHand(m).BoundaryFacets(), m.Dim)) {
			t.Errorf("%s: the sides are not the boundary", kind)
		}
		checkParents(t, m, build(t, shape, 0).Mesh, h.Parents[0])
	}
}

func TestRefiningAShapeEqualsBuildingItFiner(t *testing.T) {
	for _, kind := range kinds {
		coarse := byHand(build(t, Shape{Kind: kind}, 0).Mesh)
		h := build(t, coarse, 2)
		got, want := h.Mesh, build(t, Shape{Kind: kind}, 2).Mesh
		if !slices.Equal(describe(got, got.Cells, got.Dim+1), describe(want, want.Cells, got.Dim+1)) {
			t.Errorf("%s: cells differ", kind)
		}
		if !slices.Equal(describe(got, got.BoundaryFacets(), got.Dim), describe(want, want.BoundaryFacets(), got.Dim)) {
			t.Errorf("%s: boundaries differ", kind)
		}
		for i, g := range want.Groups {
			if !slices.Equal(describe(got, got.Groups[i].Facets, got.Dim), describe(want, g.Facets, got.Dim)) {
				t.Errorf("%s: group %v differs", kind, g)
			}
		}
		middle := build(t, coarse, 1).Mesh
		checkParents(t, got, middle, h.Parents[0])
		checkParents(t, middle, coarse, h.Parents[1])
	}
}
