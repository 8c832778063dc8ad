package chart

import (
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

// Axis describes one direction of a chart.
type Axis struct {
	Label   string
	Log     bool
	Integer bool // ticks at whole numbers only
}

func (a Axis) shows(v float64) bool {
	return math.Abs(v) < 1e300 && (!a.Log || v > 0)
}

type interval struct{ lo, hi float64 }

func empty() interval { return interval{math.Inf(1), math.Inf(-1)} }

func (r *interval) add(v float64) { r.lo, r.hi = min(r.lo, v), max(r.hi, v) }

// widened returns r, or an interval around it if it is empty or too thin to divide.
func (r interval) widened() interval {
	size := max(math.Abs(r.lo), math.Abs(r.hi))
	switch {
	case r.lo > r.hi:
		return interval{0, 1}
	case size < 1e-290:
		return interval{-1, 1}
	case r.hi-r.lo <= 1e-9*size:
		return interval{r.lo - size/10, r.hi + size/10}
	}
	return r
}

// share returns where a value lies: 0 at lo and 1 at hi.
func (r interval) share(v float64) float64 { return (v - r.lo) / (r.hi - r.lo) }

// coordinate returns what is plotted for a value. A logarithmic axis is a linear one of
// the logarithms, whose margins cannot underflow to the zero at which plot.LogScale panics.
func (a Axis) coordinate(v float64) float64 {
	if a.Log {
		return math.Log10(v)
	}
	return v
}

// scale is an axis with the coordinates at its ends.
type scale struct {
	Axis
	interval
}

// fit returns the scale that shows some values with a small margin.
func (a Axis) fit(values interval) scale {
	if a.Log && values.lo <= values.hi {
		values = interval{math.Log10(values.lo), math.Log10(values.hi)}
		missing := max(0, 0.5-(values.hi-values.lo)) // half a decade always holds a tick
		values = interval{values.lo - missing/2, values.hi + missing/2}
	}
	values = values.widened()
	margin := 0.04 * (values.hi - values.lo)
	return scale{a, interval{values.lo - margin, values.hi + margin}}
}

// newPlot returns a plot with no data, whose axes have about the given lengths.
func newPlot(x, y scale, size vg.Point) *plot.Plot {
	p := plot.New()
	p.BackgroundColor = nil
	x.set(&p.X, x.horizontalTicks(size.X), size.X)
	y.set(&p.Y, y.verticalTicks(size.Y), size.Y)
	p.X.Tick.Label = textStyle(text.XCenter, text.YTop)
	p.Y.Tick.Label = textStyle(text.XRight, text.YCenter)
	return p
}

func (s scale) set(axis *plot.Axis, ticks []plot.Tick, length vg.Length) {
	axis.Min, axis.Max = s.lo, s.hi
	axis.LineStyle, axis.Padding = axisLine, 0
	axis.Tick.Marker, axis.Tick.LineStyle, axis.Tick.Length = plot.ConstantTicks(ticks), axisLine, tickLength
	axis.Label.Text = shorten(s.Label, length)
	axis.Label.TextStyle, axis.Label.Padding = textStyle(text.XCenter, text.YBottom), 3
}
