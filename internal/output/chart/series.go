package chart

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Grey is the Color of background data.
const Grey = -1

// palette is that of Okabe and Ito, which stays distinct under colour blindness.
var palette = [...]color.NRGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {230, 159, 0, 255}, {86, 180, 233, 255}, {0, 0, 0, 255},
}

// Once the colours are used up, each further round of them has its own dashes and its own shape of dots.
var (
	dashPatterns = [...][]vg.Length{nil, {2, 2}, {9, 2, 2, 2}, {1, 4}}
	dotShapes    = [len(dashPatterns)]draw.GlyphStyle{
		{Shape: draw.CircleGlyph{}, Radius: 3}, {Shape: draw.BoxGlyph{}, Radius: 4},
		{Shape: draw.PyramidGlyph{}, Radius: 4}, {Shape: draw.CrossGlyph{}, Radius: 6},
	}
)

// Distinct is the number of Colors that can be told apart. Later ones are grey, and the legend only counts them.
const Distinct = len(palette) * len(dashPatterns)

func paint(index int) color.Color {
	if index == Grey || index >= Distinct {
		return color.NRGBA{180, 188, 196, 255}
	}
	return palette[index%len(palette)]
}

// round returns how often the palette is used up before a colour.
func round(index int) int {
	if index >= Distinct {
		return 0
	}
	return index / len(palette)
}

func lineStyle(index int, style Style) draw.LineStyle {
	line := draw.LineStyle{Color: paint(index), Width: 2, Dashes: dashPatterns[round(index)]}
	if style == Dashed {
		line.Dashes = []vg.Length{6, 4}
	}
	return line
}

func dotStyle(index int) draw.GlyphStyle {
	dot := dotShapes[round(index)]
	dot.Color = paint(index)
	return dot
}

func (s Series) hasLine() bool { return s.Style != Points && s.Style != Bars }
func (s Series) hasDots() bool { return s.Style == Points || s.Style == LinePoints }

// plotters returns what draws the series on two scales.
func (s Series) plotters(x, y scale) (all []plot.Plotter) {
	for _, piece := range s.pieces(x.Axis, y.Axis) {
		if s.hasLine() {
			all = append(all, &plotter.Line{XYs: thinned(piece, x, y), LineStyle: lineStyle(s.Color, s.Style)})
		}
		if s.hasDots() {
			all = append(all, &plotter.Scatter{XYs: piece, GlyphStyle: dotStyle(s.Color)})
		}
		if s.Style == Bars {
			all = append(all, s.bars(piece))
		}
	}
	return all
}

// samples returns what stands for the series in a legend.
func (s Series) samples() (all []plot.Thumbnailer) {
	if s.hasLine() {
		all = append(all, &plotter.Line{LineStyle: lineStyle(s.Color, s.Style)})
	}
	if s.hasDots() || s.Style == Bars {
		all = append(all, &plotter.Scatter{GlyphStyle: dotStyle(s.Color)})
	}
	return all
}

// pieces returns the coordinates of the series, cut at each point that the axes cannot show.
func (s Series) pieces(x, y Axis) (pieces []plotter.XYs) {
	cut := true
	for i := range s.X {
		if !x.shows(s.X[i]) || !y.shows(s.Y[i]) {
			cut = true
			continue
		}
		if cut {
			pieces, cut = append(pieces, nil), false
		}
		last := &pieces[len(pieces)-1]
		*last = append(*last, plotter.XY{X: x.coordinate(s.X[i]), Y: y.coordinate(s.Y[i])})
	}
	return pieces
}

// thinned leaves out the points of a line that are closer than the eye resolves, since they would only make the file large.
func thinned(line plotter.XYs, x, y scale) plotter.XYs {
	const resolution = 1.0 / 700 // of the scales
	kept := plotter.XYs{line[0]}
	for _, p := range line[1:] {
		last := kept[len(kept)-1]
		if math.Abs(x.share(p.X)-x.share(last.X))+math.Abs(y.share(p.Y)-y.share(last.Y)) >= resolution {
			kept = append(kept, p)
		}
	}
	return kept
}

// bars returns a rectangle from zero to each top.
func (s Series) bars(tops plotter.XYs) *plotter.Polygon {
	half := 0.45 * s.spacing()
	bars := &plotter.Polygon{Color: paint(s.Color)}
	for _, top := range tops {
		left, right := top.X-half, top.X+half
		bars.XYs = append(bars.XYs, plotter.XYs{{X: left}, {X: right}, {X: right, Y: top.Y}, {X: left, Y: top.Y}})
	}
	return bars
}

func (s Series) spacing() float64 {
	if len(s.X) < 2 {
		return 1
	}
	return s.X[1] - s.X[0]
}
