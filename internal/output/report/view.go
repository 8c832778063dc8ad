package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/riskgrid/riskgrid/internal/output/chart"
	"github.com/riskgrid/riskgrid/mesh"
)

// view draws functions on a mesh: as curves in 1D, as maps in 2D, and in a slice in 3D.
type view struct {
	mesh   *mesh.Mesh
	raster *raster // nil in 1D
	where  string  // words for the slice
	behind *raster // the domain, where the raster shows only a band along its boundary
}

func (s *Solution) view() view {
	m := s.Result.Control.Mesh
	switch m.Dim {
	case 2:
		return view{mesh: m, raster: planeView(m, boxOf(m.Points))}
	case 3:
		normal, at := s.slice(boxOf(m.Points))
		return sliceView(m, normal, at)
	}
	return view{mesh: m}
}

// sliceView cuts a mesh of tetrahedra where the coordinate normal has the given value.
func sliceView(m *mesh.Mesh, normal int, at float64) view {
	r := newRaster(m.Points, boxOf(m.Points), normal)
	for c := range m.NumCells() {
		r.cut(c, m.Cell(c), normal, at)
	}
	return view{mesh: m, raster: r, where: fmt.Sprintf(", in the slice %s = %.4g", axisNames[normal], at)}
}

// boundaryView shows some facets: in 2D as a band around the domain, and in 3D from the side that shows most of them.
func boundaryView(m *mesh.Mesh, facets []int32) view {
	if m.Dim == 3 {
		normal := broadestView(m.Points, facets)
		return view{mesh: m, raster: faceView(m.Points, facets, boxOf(m.Points), normal), where: ", seen along " + axisNames[normal]}
	}
	bounds := boxOf(m.Points).padded()
	band := newRaster(m.Points, bounds, 2)
	for e := range len(facets) / 2 {
		band.stroke(e, facets[2*e], facets[2*e+1])
	}
	return view{mesh: m, raster: band, where: whereOnBoundary(m, facets), behind: planeView(m, bounds)}
}

// through returns v, unless it is a slice that misses all cells of a function with layers.
// It then returns the parallel slice through the middle one of those cells.
func (v view) through(f function) view {
	if v.mesh.Dim < 3 || v.shows(f) {
		return v
	}
	normal := 3 - v.raster.axes[0] - v.raster.axes[1]
	var heights []float64
	for c := range v.mesh.NumCells() {
		if !f.covers(c) {
			continue
		}
		height := 0.0
		for _, i := range v.mesh.Cell(c) {
			height += v.mesh.Points[i][normal] / 4
		}
		heights = append(heights, height)
	}
	if heights == nil {
		return v
	}
	slices.Sort(heights)
	return sliceView(v.mesh, normal, heights[len(heights)/2])
}

func (v view) draw(title string, f function) []byte {
	if v.raster == nil {
		return v.plot(title, []chart.Series{v.line(f)}, f.reach)
	}
	f.reach = slices.Concat(f.reach, rangeOf(v.outline(f))) // the map adds the range of its pixels
	picture := v.raster.colorMap(title, f)
	if f.layers != nil {
		hatch(picture)
	}
	if v.behind != nil {
		v.behind.shadeBehind(picture)
	}
	return picture.SVG()
}

// hatch blanks the shaded part of a picture but for thin stripes. Those tell it from a misfit of zero, which is nearly white.
func hatch(picture *chart.ColorMap) {
	const period, width = 12, 3 // in pixels
	for i, value := range picture.Values {
		if value == chart.Shaded && (i%picture.Width+i/picture.Width)%period >= width {
			picture.Values[i] = undefined
		}
	}
}

// line returns the curve of a function in 1D.
func (v view) line(f function) chart.Series { return lineOf(v.mesh.Points, 0, v.mesh.Cells, f) }

// plot draws some series in 1D over the whole domain, also where they are not defined.
func (v view) plot(title string, series []chart.Series, reach []float64) []byte {
	if shown := rangeOf(series[0].Y); shown != nil {
		bounds, height := boxOf(v.mesh.Points), shown[0]
		ends := chart.Series{X: []float64{bounds.lo[0], undefined, bounds.hi[0]}, Y: []float64{height, height, height}} // draws nothing
		series = append(slices.Clip(series), ends)
	}
	return (&chart.Chart{Title: title, X: chart.Axis{Label: "x"}, Series: series, Reach: reach}).SVG()
}

// outline returns a function's values along its curve, or at the corners of its map's triangles. That is cheaper than all pixels.
func (v view) outline(f function) []float64 {
	if v.raster == nil {
		return v.line(f).Y
	}
	return v.raster.atCorners(f)
}

// rangeOf returns the least and the largest value that the view shows of a function, or nil if it shows none.
func (v view) rangeOf(f function) []float64 {
	values := v.outline(f)
	if v.raster != nil && f.isQuadratic() {
		values = append(values, v.raster.sample(f)...)
	}
	return rangeOf(values)
}

// shows reports whether a function is defined somewhere in the view.
func (v view) shows(f function) bool { return rangeOf(v.outline(f)) != nil }

// hasGaps reports whether a function is undefined in a part of the view.
func (v view) hasGaps(f function) bool { return slices.ContainsFunc(v.outline(f), math.IsNaN) }

// showsVector reports whether something with so many components is drawn as a vector in space.
func (v view) showsVector(components int) bool { return components > 1 && components == v.mesh.Dim }

// subject is what one figure, or one for each component, is about.
type subject struct{ file, title, caption string }

// component returns the subject of one of some components. That of a scalar stays as it is.
func (s subject) component(k, components int) subject {
	if components == 1 {
		return s
	}
	name := "component " + ComponentName(k, components)
	return subject{componentFile(s.file, k), s.title + ", " + name, s.caption + ": " + name}
}

// eachComponent returns a figure for each component, or just one for a scalar.
func (s subject) eachComponent(components []function, draw func(title string, f function) []byte) (figures []Figure) {
	for k, f := range components {
		about := s.component(k, len(components))
		figures = append(figures, Figure{about.file, about.caption + ".", draw(about.title, f)})
	}
	return figures
}

// componentFile adds -2, -3, ... to the file's name for the components after the first.
func componentFile(file string, k int) string {
	if k == 0 {
		return file
	}
	return fmt.Sprintf("%s-%d.svg", strings.TrimSuffix(file, ".svg"), k+1)
}

// slice chooses the plane across the thinnest direction: through the largest
// value of a distributed control, or else through the middle.
func (s *Solution) slice(bounds box) (normal int, at float64) {
	normal = 2
	for axis := range 2 {
		if bounds.size(axis) < 0.9*bounds.size(normal) {
			normal = axis
		}
	}
	at = bounds.lo[normal] + bounds.size(normal)/2
	if u := s.Result.Control; u.OnMesh() && !s.Problem.Control.LiesOnBoundary() {
		largest := 0.0
		for k, v := range u.Values {
			if math.Abs(v) > largest {
				largest, at = math.Abs(v), u.Position(k / max(u.Components, 1))[normal]
			}
		}
	}
	// A cut shows the cells just below it, so it must not lie in the bottom face.
	return normal, max(at, bounds.lo[normal]+1e-6*bounds.size(normal))
}

// planeView looks at a mesh of triangles.
func planeView(m *mesh.Mesh, bounds box) *raster {
	view := newRaster(m.Points, bounds, 2)
	for c := range m.NumCells() {
		view.fill(c, cornersOf(m.Cell(c)))
	}
	return view
}

func cornersOf(nodes []int32) [3]vertex {
	return [3]vertex{node(nodes[0]), node(nodes[1]), node(nodes[2])}
}

// faceView looks along an axis at some triangles in space. Near ones cover far ones.
func faceView(points []mesh.Point, triangles []int32, bounds box, normal int) *raster {
	sorted := make([]int, len(triangles)/3)
	depth := make([]float64, len(sorted))
	for e := range sorted {
		sorted[e] = e
		for _, i := range triangles[3*e:][:3] {
			depth[e] += points[i][normal]
		}
	}
	slices.SortFunc(sorted, func(d, e int) int { return cmp.Compare(depth[d], depth[e]) })
	view := newRaster(points, bounds, normal)
	for _, e := range sorted {
		view.fill(e, cornersOf(triangles[3*e:]))
	}
	return view
}

// broadestView returns the axis along which some triangles show the most of their area.
func broadestView(points []mesh.Point, triangles []int32) (normal int) {
	var shadow [3]float64
	for f := range slices.Chunk(triangles, 3) {
		p, q, r := points[f[0]], points[f[1]], points[f[2]]
		for axis := range shadow {
			i, j := (axis+1)%3, (axis+2)%3
			shadow[axis] += math.Abs((q[i]-p[i])*(r[j]-p[j]) - (q[j]-p[j])*(r[i]-p[i]))
		}
	}
	return slices.Index(shadow[:], slices.Max(shadow[:]))
}
