package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/riskgrid/riskgrid/internal/output/chart"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/model"
)

// controlFigures returns the picture of the control, or one for each of its components.
// The scale of a control on a mesh includes the values of reach.
func (s *Solution) controlFigures(v view, reach []float64) []Figure {
	u, onBoundary := s.Result.Control, s.Problem.Control.LiesOnBoundary()
	about := subject{file: ControlFile, title: "Control"}
	switch {
	case !u.OnMesh():
		return barFigures(about, u, "actuator")
	case onBoundary && u.Mesh.Dim == 1:
		return barFigures(about, u, "end point")
	case onBoundary:
		return boundaryFigures(about, u, reach)
	}
	values := spread(u, math.NaN())
	components := function{values: values, perElement: u.Cells != nil, reach: reach}.split(u.Components)
	about.caption = "The control, which is the same for all samples" + v.where
	if len(u.Values) < len(values) && u.Mesh.Dim > 1 {
		about.caption += ". It does not act in the grey part"
	}
	if v.showsVector(u.Components) {
		return []Figure{v.arrowFigure(about, components)}
	}
	return about.eachComponent(components, v.draw)
}

func barFigures(about subject, u *model.ControlValues, label string) []Figure {
	about.caption = "The control's value for each " + label
	return about.eachComponent(function{values: u.Values}.split(u.Components), func(title string, f function) []byte {
		bars := chart.Series{Y: f.values, Style: chart.Bars}
		for k := range f.values {
			bars.X = append(bars.X, float64(k+1))
		}
		c := chart.Chart{Title: title, X: chart.Axis{Label: label, Integer: true}, Series: []chart.Series{bars}}
		return c.SVG()
	})
}

// spread returns a control on nodes or cells at all those of its mesh, with a given value outside its place.
func spread(u *model.ControlValues, outside float64) []float64 {
	sites, count, width := u.Nodes, len(u.Mesh.Points), max(u.Components, 1)
	if u.Cells != nil {
		sites, count = u.Cells, u.Mesh.NumCells()
	}
	values := slices.Repeat([]float64{outside}, count*width)
	for k, site := range sites {
		copy(values[int(site)*width:][:width], u.Values[k*width:])
	}
	return values
}

// boundaryFigures draws a control on the boundary of a mesh in two or three dimensions.
func boundaryFigures(about subject, u *model.ControlValues, reach []float64) []Figure {
	m, facets := u.Mesh, u.Facets
	components := function{values: u.Values, perElement: true, reach: reach}.split(u.Components)
	if facets == nil {
		components = function{values: spread(u, math.NaN()), reach: reach}.split(u.Components)
		facets = facetsWithValues(m, components[0].values)
	}
	if m.Dim == 2 {
		about.caption = "The control along its part of the boundary" + whereOnBoundary(m, facets)
		return about.eachComponent(components, func(title string, f function) []byte {
			return edgePicture(title, m, facets, f)
		})
	}
	faces := boundaryView(m, facets)
	about.caption = "The control on its part of the boundary" + faces.where
	return about.eachComponent(components, faces.draw)
}

// facetsWithValues returns the boundary facets on which nodal is defined.
func facetsWithValues(m *mesh.Mesh, nodal []float64) (facets []int32) {
	for facet := range slices.Chunk(m.BoundaryFacets(), m.Dim) {
		if !slices.ContainsFunc(facet, func(i int32) bool { return math.IsNaN(nodal[i]) }) {
			facets = append(facets, facet...)
		}
	}
	return facets
}

// axisOf reports whether some edges in two dimensions lie on one line along an axis, and along which.
func axisOf(m *mesh.Mesh, edges []int32) (axis int, straight bool) {
	place := emptyBox()
	for _, i := range edges {
		place.add(m.Points[i])
	}
	for axis := range 2 {
		if len(edges) > 0 && place.size(1-axis) <= 1e-9*place.size(axis) {
			return axis, true
		}
	}
	return 0, false
}

// whereOnBoundary continues a caption with the line that some edges lie on, or with how a band is to be read.
func whereOnBoundary(m *mesh.Mesh, edges []int32) string {
	axis, straight := axisOf(m, edges)
	if !straight {
		return ", as a band around the grey domain"
	}
	return fmt.Sprintf(", at %s = %.4g", axisNames[1-axis], m.Points[edges[0]][1-axis])
}

// edgePicture draws a function on some edges in two dimensions: as a curve if they lie
// on one line along an axis, and otherwise as a band around the domain.
func edgePicture(title string, m *mesh.Mesh, edges []int32, f function) []byte {
	if axis, straight := axisOf(m, edges); straight {
		return curve(title, m.Points, axis, edges, f)
	}
	return boundaryView(m, edges).draw(title, f)
}
