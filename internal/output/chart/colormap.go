package chart

import (
	"image"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// ColorMap shows a scalar on a rectangle, to scale and with a colour bar.
type ColorMap struct {
	Title         string
	X, Y          Axis
	Min, Max      [2]float64 // the rectangle's corners
	Width, Height int        // in pixels
	// Values lists the pixels by rows, bottom row first. NaN is left blank, and Shaded is drawn grey.
	Values []float64
	Reach  []float64 // values that the colours include
	// Arrows are drawn over the map. Their points are in pixels, whose centres are at whole numbers.
	Arrows []Arrow
}

// Arrow is a line with a head at one of its points, not the first.
type Arrow struct {
	Points [][2]float64
	Head   int
}

// IsWide reports whether a rectangle is so long that its map takes a page of twice the width.
func IsWide(across, up float64) bool { return across > 3*up }

// Shaded is the value of a pixel that belongs to the picture but has no value.
var Shaded = math.Inf(1)

// SVG draws the map.
func (c *ColorMap) SVG() []byte {
	const footer, leastGap = 50, 14
	const usualMargins = 160 // beside the picture, for the axis and the colour bar
	x, y := scale{c.X, interval{c.Min[0], c.Max[0]}}, scale{c.Y, interval{c.Min[1], c.Max[1]}}
	width, room := vg.Length(pageWidth), vg.Point{X: pageWidth - usualMargins, Y: plotHeight - footer - pageMargin}
	if IsWide(x.hi-x.lo, y.hi-y.lo) {
		width, room.X = 2*pageWidth, room.X+pageWidth
		room.Y = vg.Length(max(int(c.sizeWithin(vg.Point{X: room.X, Y: room.X}).Y), 100))
	}
	page := newPage(c.Title, width, footer+room.Y+pageMargin)
	bar := newColorBar(slices.Concat(c.Values, c.Reach), room.Y)

	// Long labels leave less room than is usual.
	usualSize := c.sizeWithin(room)
	barGap := max(leastGap, widestLabel(x.ticks(usualSize.X))/2+pageMargin)
	leftMargin := newPlot(x, y, usualSize).DataCanvas(page.Canvas).Min.X
	rightMargin := barGap + bar.width()
	room.X = min(room.X, width-leftMargin-rightMargin-2*pageMargin)
	size := c.sizeWithin(room)
	corner := vg.Point{X: (width + leftMargin - rightMargin - size.X) / 2, Y: footer + (room.Y-size.Y)/2}
	area := vg.Rectangle{Min: corner, Max: corner.Add(size)}

	page.addImage(area, c.picture(bar))
	drawFrame(page.Canvas, newPlot(x, y, size), area)
	c.drawArrows(draw.Canvas{Canvas: page.Canvas, Rectangle: area})
	bar.draw(page, vg.Point{X: area.Max.X + barGap, Y: footer})
	return page.document()
}

// sizeWithin returns the largest size that is to scale. A thin strip is stretched to stay visible.
func (c *ColorMap) sizeWithin(room vg.Point) vg.Point {
	const thinnest = 24
	size := vg.Point{X: vg.Length(c.Max[0] - c.Min[0]), Y: vg.Length(c.Max[1] - c.Min[1])}
	zoom := min(room.X/size.X, room.Y/size.Y)
	return vg.Point{X: max(zoom*size.X, thinnest), Y: max(zoom*size.Y, thinnest)}
}

func (c *ColorMap) picture(bar colorBar) image.Image {
	picture := image.NewPaletted(image.Rect(0, 0, c.Width, c.Height), bar.colors)
	for i, v := range c.Values {
		pixel := &picture.Pix[(c.Height-1-i/c.Width)*c.Width+i%c.Width]
		if v == Shaded {
			*pixel = shadedIndex
		} else if (Axis{}).shows(v) {
			*pixel = bar.index(v)
		}
	}
	return picture
}

// drawFrame draws a plot's axes so that their ranges span an area exactly, with a frame in place of their lines.
// Package plot would shrink the area to keep the last labels within the axes, so these go on unseen for that long.
func drawFrame(c draw.Canvas, p *plot.Plot, area vg.Rectangle) {
	size := area.Size()
	beyond := vg.Point{X: widestLabel(p.X.Tick.Marker.Ticks(p.X.Min, p.X.Max))/2 + 1, Y: lineHeight}
	p.X.Max += (p.X.Max - p.X.Min) * float64(beyond.X/size.X)
	p.Y.Max += (p.Y.Max - p.Y.Min) * float64(beyond.Y/size.Y)
	p.X.Width, p.Y.Width = 0, 0
	axes := p.DataCanvas(c).Min.Sub(c.Min)
	p.Draw(draw.Canvas{Canvas: c, Rectangle: vg.Rectangle{Min: area.Min.Sub(axes), Max: area.Max.Add(beyond)}})
	c.SetLineStyle(axisLine)
	c.Stroke(area.Path())
}

// drawArrows draws white lines with a dark rim, which show on every colour.
func (c *ColorMap) drawArrows(area draw.Canvas) {
	const barb, opening = 4, 0.5
	at := func(pixel [2]float64) vg.Point {
		return vg.Point{X: area.X((pixel[0] + 0.5) / float64(c.Width)), Y: area.Y((pixel[1] + 0.5) / float64(c.Height))}
	}
	var path vg.Path
	for _, arrow := range c.Arrows {
		path.Move(at(arrow.Points[0]))
		for _, p := range arrow.Points[1:] {
			path.Line(at(p))
		}
		tip := at(arrow.Points[arrow.Head])
		shaft := at(arrow.Points[arrow.Head-1]).Sub(tip)
		back := math.Atan2(float64(shaft.Y), float64(shaft.X))
		for _, angle := range []float64{back - opening, back + opening} {
			sin, cos := math.Sincos(angle)
			path.Move(tip)
			path.Line(tip.Add(vg.Point{X: vg.Length(barb * cos), Y: vg.Length(barb * sin)}))
		}
	}
	if path == nil {
		return
	}
	for _, pen := range []draw.LineStyle{{Color: color.NRGBA{34, 34, 34, 90}, Width: 1.8}, {Color: color.White, Width: 0.8}} {
		area.SetLineStyle(pen)
		area.Stroke(path)
	}
}
