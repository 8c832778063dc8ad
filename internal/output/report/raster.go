package report

import (
	"math"

	"github.com/riskgrid/riskgrid/internal/output/chart"
	"github.com/riskgrid/riskgrid/mesh"
)

const rasterPixels = 384 // along the longer side, and twice as many on a wide page

var axisNames = [...]string{"x", "y", "z"}

// box is the bounding box of some points.
type box struct{ lo, hi mesh.Point }

func emptyBox() box {
	inf := math.Inf(1)
	return box{mesh.Point{inf, inf, inf}, mesh.Point{-inf, -inf, -inf}}
}

func (b *box) add(p mesh.Point) {
	for k, x := range p {
		b.lo[k], b.hi[k] = min(b.lo[k], x), max(b.hi[k], x)
	}
}

func (b *box) size(axis int) float64 { return b.hi[axis] - b.lo[axis] }

// padded returns the box with a margin of 3% of its longest side all around.
func (b box) padded() box {
	margin := 0.03 * max(b.size(0), b.size(1), b.size(2))
	for axis := range b.lo {
		b.lo[axis] -= margin
		b.hi[axis] += margin
	}
	return b
}

func boxOf(points []mesh.Point) box {
	b := emptyBox()
	for _, p := range points {
		b.add(p)
	}
	return b
}

// vertex is the point a + t (b - a) on the edge between two nodes.
type vertex struct {
	a, b int32
	t    float64
}

func node(i int32) vertex { return vertex{a: i, b: i} }

func (v vertex) value(nodal []float64) float64 { return nodal[v.a] + v.t*(nodal[v.b]-nodal[v.a]) }

// raster is a picture of a mesh, seen along one axis. It is built once and then shows any function.
type raster struct {
	points        []mesh.Point
	axes          [2]int // the coordinates that run across and up
	bounds        box
	width, height int
	triangles     []triangle // those that cover a pixel
	pixels        []pixel
}

// triangle is the part of a cell or a facet that a raster shows.
type triangle struct {
	corners [3]vertex
	element int
}

// pixel lies in triangles[triangle-1] with the given barycentric coordinates, or in none if triangle is 0.
type pixel struct {
	triangle int32
	weights  [2]float32 // of its second and third corner
}

func newRaster(points []mesh.Point, bounds box, normal int) *raster {
	r := &raster{points: points, bounds: bounds, axes: [...][2]int{{1, 2}, {0, 2}, {0, 1}}[normal]}
	across, up := bounds.size(r.axes[0]), bounds.size(r.axes[1])
	longer := float64(rasterPixels)
	if chart.IsWide(across, up) {
		longer *= 2
	}
	r.width = max(24, int(longer*across/max(across, up)))
	r.height = max(24, int(longer*up/max(across, up)))
	r.pixels = make([]pixel, r.width*r.height)
	return r
}

// position returns a vertex's place in units of pixels, whose centres are at whole numbers.
func (r *raster) position(v vertex) (x, y float64) {
	share := func(axis int) float64 {
		return ((1-v.t)*r.points[v.a][axis] + v.t*r.points[v.b][axis] - r.bounds.lo[axis]) / r.bounds.size(axis)
	}
	return share(r.axes[0])*float64(r.width) - 0.5, share(r.axes[1])*float64(r.height) - 0.5
}

// within returns the first and last of count pixels between lo and hi.
func within(lo, hi float64, count int) (first, last int) {
	return max(0, int(math.Ceil(lo-1e-9))), min(count-1, int(math.Floor(hi+1e-9)))
}

// fill covers the pixels inside a triangle of an element.
func (r *raster) fill(element int, corners [3]vertex) {
	x0, y0 := r.position(corners[0])
	x1, y1 := r.position(corners[1])
	x2, y2 := r.position(corners[2])
	area := (x1-x0)*(y2-y0) - (x2-x0)*(y1-y0)
	if area == 0 {
		return
	}
	left, right := within(min(x0, x1, x2), max(x0, x1, x2), r.width)
	bottom, top := within(min(y0, y1, y2), max(y0, y1, y2), r.height)
	index := int32(len(r.triangles) + 1)
	for row := bottom; row <= top; row++ {
		for column := left; column <= right; column++ {
			x, y := float64(column)-x0, float64(row)-y0
			w1, w2 := (x*(y2-y0)-y*(x2-x0))/area, (y*(x1-x0)-x*(y1-y0))/area
			if min(w1, w2, 1-w1-w2) >= -1e-9 {
				r.triangles = append(r.triangles[:index-1], triangle{corners, element})
				r.pixels[row*r.width+column] = pixel{index, [2]float32{float32(w1), float32(w2)}}
			}
		}
	}
}

// stroke covers the pixels near the segment between two nodes.
func (r *raster) stroke(element int, a, b int32) {
	const reach = 9
	x0, y0 := r.position(node(a))
	x1, y1 := r.position(node(b))
	left, right := within(min(x0, x1)-reach, max(x0, x1)+reach, r.width)
	bottom, top := within(min(y0, y1)-reach, max(y0, y1)+reach, r.height)
	r.triangles = append(r.triangles, triangle{[3]vertex{node(a), node(b), node(b)}, element})
	for row := bottom; row <= top; row++ {
		for column := left; column <= right; column++ {
			x, y, dx, dy := float64(column)-x0, float64(row)-y0, x1-x0, y1-y0
			along := (x*dx + y*dy) / (dx*dx + dy*dy)
			t, p := max(0, min(1, along)), &r.pixels[row*r.width+column]
			// Beyond its ends a segment only fills the gaps that corners leave.
			if math.Hypot(x-t*dx, y-t*dy) <= reach && (t == along || p.triangle == 0) {
				*p = pixel{int32(len(r.triangles)), [2]float32{float32(t), 0}}
			}
		}
	}
}

// cut covers the section of a tetrahedron with the plane where a coordinate has the given value.
func (r *raster) cut(element int, cell []int32, normal int, at float64) {
	var below, above [4]int32
	nBelow, nAbove := 0, 0
	for _, i := range cell {
		if r.points[i][normal] < at {
			below[nBelow], nBelow = i, nBelow+1
		} else {
			above[nAbove], nAbove = i, nAbove+1
		}
	}
	section := make([]vertex, 0, 4)
	for _, a := range below[:nBelow] {
		for _, b := range above[:nAbove] {
			section = append(section, vertex{a, b, (at - r.points[a][normal]) / (r.points[b][normal] - r.points[a][normal])})
		}
	}
	// In this order the corners of a quadrilateral form a strip of two triangles.
	for k := 0; k+3 <= len(section); k++ {
		r.fill(element, [3]vertex(section[k:]))
	}
}

// sample returns a function's value at each pixel: NaN off the mesh, and chart.Shaded where it is not defined.
func (r *raster) sample(f function) []float64 {
	values := make([]float64, len(r.pixels))
	for i, p := range r.pixels {
		if p.triangle == 0 {
			values[i] = math.NaN()
			continue
		}
		values[i] = f.at(&r.triangles[p.triangle-1], float64(p.weights[0]), float64(p.weights[1]))
		if math.IsNaN(values[i]) {
			values[i] = chart.Shaded
		}
	}
	return values
}

// atCorners returns a function's values at the corners of all triangles that show.
func (r *raster) atCorners(f function) []float64 {
	values := make([]float64, 0, 3*len(r.triangles))
	for k := range r.triangles {
		t := &r.triangles[k]
		values = append(values, f.at(t, 0, 0), f.at(t, 1, 0), f.at(t, 0, 1))
	}
	return values
}

// colorMap shows a function.
func (r *raster) colorMap(title string, f function) *chart.ColorMap {
	across, up := r.axes[0], r.axes[1]
	return &chart.ColorMap{
		Title: title, X: chart.Axis{Label: axisNames[across]}, Y: chart.Axis{Label: axisNames[up]},
		Min: [2]float64{r.bounds.lo[across], r.bounds.lo[up]}, Max: [2]float64{r.bounds.hi[across], r.bounds.hi[up]},
		Width: r.width, Height: r.height, Values: r.sample(f), Reach: f.reach,
	}
}

// lengthMap shows the length of a vector.
func (r *raster) lengthMap(title string, components []function) *chart.ColorMap {
	picture := r.colorMap(title, components[0])
	for i, v := range picture.Values {
		picture.Values[i] = math.Abs(v)
	}
	for _, f := range components[1:] {
		for i, v := range r.sample(f) {
			picture.Values[i] = math.Hypot(picture.Values[i], v)
		}
	}
	return picture
}

// shadeBehind shades the pixels that r covers and a picture of the same bounds leaves blank.
func (r *raster) shadeBehind(picture *chart.ColorMap) {
	for i, p := range r.pixels {
		if p.triangle != 0 && math.IsNaN(picture.Values[i]) {
			picture.Values[i] = chart.Shaded
		}
	}
}
