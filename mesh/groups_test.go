package mesh

import (
	"math"
	"slices"
	"testing"
)

func twoTriangles() *Mesh {
	return &Mesh{
		Dim:    2,
		Points: []Point{{0, 0}, {1, 0}, {1, 1}, {0, 1}},
		Cells:  []int32{0, 1, 2, 0, 3, 2},
		Groups: []Group{
			{Name: "wall", Tag: 1, Facets: []int32{0, 1}},
			{Name: "seam", Tag: 2, Facets: []int32{2, 0, 1, 0}},
			{Name: "wall", Tag: 1, Cells: []int32{0}},
			{Name: "1", Tag: 7, Cells: []int32{1}},
			{Name: "corner", Tag: 9},
		},
	}
}

func TestSelectingGroups(t *testing.T) {
	m := twoTriangles()
	for _, c := range []struct {
		names []string
		want  []int32
	}{{[]string{"wall"}, []int32{0}}, {[]string{"1"}, []int32{1}}, {[]string{"7", "wall", "1"}, []int32{0, 1}}, {[]string{"all"}, []int32{0, 1}}} {
		if got, err := m.CellsOn(c.names); err != nil || !slices.Equal(got, c.want) {
			t.Errorf("cells on %v: %v, error %v", c.names, got, err)
		}
	}
	for want, names := range map[int][]string{1: {"1"}, 2: {"wall", "seam"}, 4: {"all"}, 5: {"all", "2"}} {
		if got, err := m.FacetsOn(names); err != nil || len(got) != 2*want {
			t.Errorf("facets on %v: %v, error %v", names, got, err)
		}
	}
	for name, want := range map[string]string{
		"roof":   `unknown region group "roof"; region groups: "all", "wall" (1), "1" (7); boundary groups: "all", "wall" (1), "seam" (2)`,
		"seam":   `group "seam" is a boundary, not a region`,
		"corner": `group "corner" holds no cell or facet of the 2D mesh`,
	} {
		_, err := m.CellsOn([]string{name})
		wantError(t, err, want)
	}
	m.Groups = []Group{{Name: "wall"}}
	_, err := m.FacetsOn([]string{"wall"})
	wantError(t, err, "-save_all")
}

func TestRefinementKeepsGroups(t *testing.T) {
	m := build(t, twoTriangles(), 3).Mesh
	cells, _ := m.CellsOn([]string{"wall"})
	if len(cells) != 64 || slices.ContainsFunc(cells, func(c int32) bool { p := m.Centroid(int(c)); return p[1] > p[0] }) {
		t.Errorf("cells %v are not the lower triangle", cells)
	}
	facets, _ := m.FacetsOn([]string{"seam"})
	if len(facets) != 32 || slices.ContainsFunc(facets, func(n int32) bool { p := m.Points[n]; return p[1] != p[0] && p[1] != 0 }) {
		t.Errorf("facets %v are not the diagonal and the bottom", facets)
	}
	if err := m.Validate(); err != nil {
		t.Error(err)
	}
}

func TestPieces(t *testing.T) {
	m := &Mesh{Dim: 1, Points: make([]Point, 7), Cells: []int32{5, 6, 4, 1, 3, 2, 6, 3, 0, 5}}
	if piece, count := m.Pieces(); count != 2 || !slices.Equal(piece, []int32{0, 1, 0, 0, 1, 0, 0}) {
		t.Errorf("%d pieces: %v", count, piece)
	}
}

func TestBuildValidates(t *testing.T) {
	for want, spoil := range map[string]func(m *Mesh){
		"dimension is 4":              func(m *Mesh) { m.Dim = 4 },
		"no cells":                    func(m *Mesh) { m.Cells = nil },
		"not 3 to a cell":             func(m *Mesh) { m.Cells = m.Cells[:5] },
		"cell 1 refers to node 4":     func(m *Mesh) { m.Cells[4] = 4 },
		"cell 0 refers to node -1":    func(m *Mesh) { m.Cells[0] = -1 },
		"node 2 lies at [1 NaN 0]":    func(m *Mesh) { m.Points[2][1] = math.NaN() },
		"node 4 belongs to no cell":   func(m *Mesh) { m.Points = append(m.Points, Point{}) },
		"cell 1 is degenerate":        func(m *Mesh) { m.Points[3] = Point{0.1, 0.1 + 1e-15} },
		"cell 1 is at an overlap":     func(m *Mesh) { m.Points[3] = Point{2, 1} },
		"cell 2 is at an overlap":     func(m *Mesh) { m.Cells = append(m.Cells, 2, 1, 0) },
		`"wall" (1): it refers to`:    func(m *Mesh) { m.Groups[2].Cells[0] = 2 },
		"not 2 to a facet":            func(m *Mesh) { m.Groups[0].Facets = []int32{0} },
		"nodes [1 3] are not a facet": func(m *Mesh) { m.Groups[0].Facets = []int32{1, 3} },
		"nodes [8 9] are not a facet": func(m *Mesh) { m.Groups[0].Facets = []int32{8, 9} },
	} {
		for _, m := range []*Mesh{twoTriangles(), build(t, twoTriangles(), 0).Mesh} {
			spoil(m)
			_, err := m.Build(0)
			wantError(t, err, want)
		}
	}
}

func TestValidityDoesNotDependOnUnits(t *testing.T) {
	for _, kind := range kinds {
		for name, move := range map[string]func(Point) Point{
			"nanometres":     func(p Point) Point { return p.times(1e-9) },
			"light years":    func(p Point) Point { return p.times(1e16) },
			"map projection": func(p Point) Point { return p.times(0.01).plus(Point{5e5, 6e6, 100}) },
			"thin layer":     func(p Point) Point { return Point{p[0] * 1e-8, p[1], p[2]} },
		} {
			m := byHand(build(t, Shape{Kind: kind}, 1).Mesh)
			for i, p := range m.Points {
				m.Points[i] = move(p)
			}
			if err := m.Validate(); err != nil {
				t.Errorf("%s, %s: %v", kind, name, err)
			}
		}
	}
}
