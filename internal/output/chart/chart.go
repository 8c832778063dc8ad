// Package chart draws curves, bars and colour maps as SVG, with gonum's package plot.
//
// Values that an axis cannot show (not finite, or not positive on a logarithmic one) are left out.
package chart

import (
	"slices"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Chart is one plot with its axes and legend.
type Chart struct {
	Title  string
	X, Y   Axis
	Series []Series
	Marks  []Mark
	Reach  []float64 // values that the Y axis includes
}

// Style says how a Series is drawn.
type Style int

// The styles.
const (
	Line       Style = iota
	Dashed           // a dashed line
	Points           // a dot for each value
	LinePoints       // both
	Bars             // from zero, as wide as the spacing of X
)

// Series is a list of points. One with a Name appears in the legend.
type Series struct {
	Name  string
	X, Y  []float64
	Style Style
	Color int // index into the palette, or Grey
}

// Mark is a vertical line. One with a Name appears in the legend.
type Mark struct {
	Name  string
	X     float64
	Color int
}

// SVG draws the chart, with its legend underneath.
func (c *Chart) SVG() []byte {
	const footer, beside = 42, 50 // about what the axes take under the data, and beside it apart from the ticks' labels
	xs, ys := c.extent()
	x, y := c.X.fit(xs), c.Y.fit(ys)
	size := vg.Point{Y: plotHeight - footer - pageMargin}
	size.X = pageWidth - beside - widestLabel(y.verticalTicks(size.Y)) - widestLabel(x.ticks(pageWidth))/2
	p := newPlot(x, y, size)
	p.Add(&plotter.Grid{Vertical: gridLine, Horizontal: gridLine})
	named := slices.Clone(c.Series)
	for _, s := range c.Series {
		p.Add(s.plotters(x, y)...)
	}
	for _, m := range c.Marks {
		if x.shows(m.X) {
			at := x.coordinate(m.X)
			p.Add(&plotter.Line{XYs: plotter.XYs{{X: at, Y: y.lo}, {X: at, Y: y.hi}}, LineStyle: lineStyle(m.Color, Dashed)})
			named = append(named, Series{Name: m.Name, Style: Dashed, Color: m.Color})
		}
	}
	legend, below := newLegend(named)
	page := newPage(c.Title, pageWidth, plotHeight+below+pageMargin)
	p.Draw(draw.Crop(page.Canvas, pageMargin, -2*pageMargin, below+2*pageMargin, 0))
	legend.Draw(draw.Crop(page.Canvas, legendLeft, 0, 0, -plotHeight))
	return page.document()
}

// extent returns the intervals that hold all that is drawn.
func (c *Chart) extent() (xs, ys interval) {
	xs, ys = empty(), empty()
	for _, s := range c.Series {
		half := 0.0
		if s.Style == Bars {
			half = s.spacing() / 2
			ys.add(0)
		}
		for i, x := range s.X {
			if c.X.shows(x) && c.Y.shows(s.Y[i]) {
				xs.add(x - half)
				xs.add(x + half)
				ys.add(s.Y[i])
			}
		}
	}
	for _, y := range c.Reach {
		ys.add(y)
	}
	for _, m := range c.Marks {
		if c.X.shows(m.X) {
			xs.add(m.X)
		}
	}
	return xs, ys
}
