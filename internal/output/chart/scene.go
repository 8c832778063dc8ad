package chart

import (
	"image"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Scene shows a surface of triangles, shaded, from a slant and with z upwards.
type Scene struct {
	Title     string
	Points    []r3.Vec
	Triangles []int32   // three points each
	Values    []float64 // at the points, shown by colour; nil is plain grey
	// Frame are further points that must fit the picture. Scenes that frame each other have one scale.
	Frame []r3.Vec
}

// The picture of a scene, in SVG units, each of which has several pixels.
const (
	sceneWidth, sceneHeight = 390, 290
	scenePixels             = 2
)

// camera looks at a scene from far away. Its directions are orthonormal.
type camera struct {
	right, up, back r3.Vec
	origin          r3.Vec // the lower left corner of the picture, in those directions
	zoom            float64
}

func newCamera(points []r3.Vec) camera {
	c := camera{back: r3.Unit(r3.Vec{X: 1, Y: -1.15, Z: 0.8}), zoom: 1}
	c.right = r3.Unit(r3.Cross(r3.Vec{Z: 1}, c.back))
	c.up = r3.Cross(c.back, c.right)
	across, up := empty(), empty()
	for _, p := range points {
		across.add(c.see(p).X)
		up.add(c.see(p).Y)
	}
	const width, height = sceneWidth * scenePixels, sceneHeight * scenePixels
	c.zoom = 0.96 * min(width/(across.hi-across.lo), height/(up.hi-up.lo))
	c.origin = r3.Vec{X: (across.lo + across.hi - width/c.zoom) / 2, Y: (up.lo + up.hi - height/c.zoom) / 2}
	return c
}

// see returns a point's pixel, counted from the lower left, and as Z its nearness.
func (c camera) see(p r3.Vec) r3.Vec {
	turned := r3.Vec{X: r3.Dot(p, c.right), Y: r3.Dot(p, c.up), Z: r3.Dot(p, c.back)}
	return r3.Scale(c.zoom, r3.Sub(turned, c.origin))
}

// SVG draws the scene.
func (sc *Scene) SVG() []byte {
	const barGap, barMargin = 4, 24
	bar := newColorBar(sc.Values, sceneHeight-2*barMargin)
	p := painter{Scene: sc, camera: newCamera(slices.Concat(sc.Points, sc.Frame)), bar: bar}
	page := newPage(sc.Title, pageWidth, plotHeight)
	corner := vg.Point{X: pageMargin, Y: plotHeight - sceneHeight}
	barLeft := min(corner.X+sceneWidth+barGap, pageWidth-bar.width()-barGap) // long labels move the bar over the picture's margin
	page.addImage(vg.Rectangle{Min: corner, Max: corner.Add(vg.Point{X: sceneWidth, Y: sceneHeight})}, p.paint())
	if sc.Values != nil {
		bar.draw(page, vg.Point{X: barLeft, Y: corner.Y + barMargin})
	}
	p.drawTriad(page.Canvas, corner.Add(vg.Point{X: 26, Y: 22}))
	return page.document()
}

// drawTriad draws the directions of the axes from a point of the page.
func (c camera) drawTriad(page draw.Canvas, from vg.Point) {
	const length = 22
	for k, axis := range []r3.Vec{{X: 1}, {Y: 1}, {Z: 1}} {
		arm := vg.Point{X: vg.Length(length * r3.Dot(axis, c.right)), Y: vg.Length(length * r3.Dot(axis, c.up))}
		page.StrokeLines(axisLine, []vg.Point{from, from.Add(arm)})
		page.FillText(textStyle(text.XCenter, text.YCenter), from.Add(arm.Scale(1.35)).Add(vg.Point{Y: centring}), "xyz"[k:k+1])
	}
}

// painter fills the pixels of a scene, each with the nearest triangle that covers it.
type painter struct {
	*Scene
	camera
	bar colorBar

	seen, normals []r3.Vec // of the points, in the camera's directions
	picture       *image.NRGBA
	nearness      []float64
}

func (p *painter) paint() image.Image {
	p.seen, p.normals = make([]r3.Vec, len(p.Points)), make([]r3.Vec, len(p.Points))
	for i, point := range p.Points {
		p.seen[i] = p.see(point)
	}
	for corners := range slices.Chunk(p.Triangles, 3) {
		for _, i := range corners {
			p.normals[i] = r3.Add(p.normals[i], p.normalOf(corners))
		}
	}
	p.picture = image.NewNRGBA(image.Rect(0, 0, sceneWidth*scenePixels, sceneHeight*scenePixels))
	p.nearness = slices.Repeat([]float64{math.Inf(-1)}, len(p.picture.Pix)/4)
	for corners := range slices.Chunk(p.Triangles, 3) {
		p.fill(corners)
	}
	return p.picture
}

func (p *painter) normalOf(corners []int32) r3.Vec {
	return r3.Triangle{p.seen[corners[0]], p.seen[corners[1]], p.seen[corners[2]]}.Normal()
}

// cornerNormals returns the smoothed normals of a triangle, and its own where the surface has a crease.
func (p *painter) cornerNormals(corners []int32) (normals [3]r3.Vec) {
	const smooth = 0.85 // the least cosine
	own := r3.Unit(p.normalOf(corners))
	for k, i := range corners {
		normals[k] = r3.Unit(p.normals[i])
		if !(r3.Dot(normals[k], own) > smooth) {
			normals[k] = own
		}
	}
	return normals
}

func (p *painter) fill(corners []int32) {
	a, b, c := p.seen[corners[0]], p.seen[corners[1]], p.seen[corners[2]]
	area := (b.X-a.X)*(c.Y-a.Y) - (c.X-a.X)*(b.Y-a.Y)
	if area == 0 {
		return
	}
	normals, size := p.cornerNormals(corners), p.picture.Rect.Max
	for row := max(0, int(min(a.Y, b.Y, c.Y))); row <= min(size.Y-1, int(max(a.Y, b.Y, c.Y))); row++ {
		for column := max(0, int(min(a.X, b.X, c.X))); column <= min(size.X-1, int(max(a.X, b.X, c.X))); column++ {
			x, y := float64(column)-a.X, float64(row)-a.Y
			wb, wc := (x*(c.Y-a.Y)-y*(c.X-a.X))/area, (y*(b.X-a.X)-x*(b.Y-a.Y))/area
			weights := [3]float64{1 - wb - wc, wb, wc}
			nearness, pixel := weights[0]*a.Z+wb*b.Z+wc*c.Z, row*size.X+column
			if min(weights[0], wb, wc) >= -1e-9 && nearness > p.nearness[pixel] {
				p.nearness[pixel] = nearness
				p.picture.SetNRGBA(column, size.Y-1-row, p.shade(corners, normals, weights))
			}
		}
	}
}

// shade returns the colour at some barycentric weights, under a light from the upper left.
func (p *painter) shade(corners []int32, normals [3]r3.Vec, weights [3]float64) color.NRGBA {
	var normal r3.Vec
	value := 0.0
	for k, weight := range weights {
		normal = r3.Add(normal, r3.Scale(weight, normals[k]))
		if p.Values != nil {
			value += weight * p.Values[corners[k]]
		}
	}
	index := uint8(shadedIndex)
	if p.Values != nil {
		index = p.bar.index(value)
	}
	light := r3.Unit(r3.Vec{X: -0.35, Y: 0.55, Z: 0.75})
	facing := r3.Dot(r3.Unit(normal), light) * math.Copysign(1, p.normalOf(corners).Z)
	brightness := 0.4 + 0.6*max(facing, 0)
	base := p.bar.colors[index].(color.NRGBA)
	dim := func(channel uint8) uint8 { return uint8(float64(channel) * brightness) }
	return color.NRGBA{dim(base.R), dim(base.G), dim(base.B), 255}
}
