package chart

import (
	"image"
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

// The first entries of an image's palette; the ramp follows.
const (
	blankIndex = iota
	shadedIndex
	rampIndex
	rampSize = 253 // odd, so that zero has a colour of its own
)

// Ramps, as evenly spaced stops. Values of both signs get the diverging one, with zero in its middle.
var (
	sequential = [][3]float64{{38, 20, 84}, {52, 84, 148}, {34, 146, 142}, {110, 198, 96}, {250, 232, 70}}
	diverging  = [][3]float64{{24, 70, 150}, {110, 165, 215}, {247, 246, 242}, {236, 140, 100}, {165, 25, 40}}
)

// colorRange returns the values at the ends of the ramp that suits some data, and that ramp's stops.
func colorRange(data []float64) (interval, [][3]float64) {
	values := empty()
	for _, v := range data {
		if (Axis{}).shows(v) {
			values.add(v)
		}
	}
	values = values.widened()
	if reach := max(-values.lo, values.hi); min(-values.lo, values.hi) > reach/20 {
		return interval{-reach, reach}, diverging
	}
	return values, sequential
}

func ramp(stops [][3]float64) color.Palette {
	colors := color.Palette{blankIndex: color.NRGBA{}, shadedIndex: color.NRGBA{218, 222, 226, 255}}
	for i := range rampSize {
		at := float64(i) / (rampSize - 1) * float64(len(stops)-1)
		k := min(int(at), len(stops)-2)
		mix := func(channel int) uint8 {
			return uint8(stops[k][channel] + (at-float64(k))*(stops[k+1][channel]-stops[k][channel]))
		}
		colors = append(colors, color.NRGBA{mix(0), mix(1), mix(2), 255})
	}
	return colors
}

// colorBar is the key to a picture's colours. Its labels stand on its right, away from the picture.
type colorBar struct {
	values interval
	colors color.Palette
	ticks  []plot.Tick
	height vg.Length
}

const barThickness, barLabelGap = 14, 3

func newColorBar(data []float64, height vg.Length) colorBar {
	values, stops := colorRange(data)
	return colorBar{values, ramp(stops), scale{interval: values}.verticalTicks(height), height}
}

// index returns a value's entry in the palette.
func (b colorBar) index(v float64) uint8 {
	step := int(b.values.share(v)*(rampSize-1) + 0.5)
	return rampIndex + uint8(min(max(step, 0), rampSize-1))
}

func (b colorBar) width() vg.Length {
	return barThickness + tickLength + barLabelGap + widestLabel(b.ticks)
}

// draw puts the bar's lower left corner at a point.
func (b colorBar) draw(p *page, corner vg.Point) {
	bar := image.NewPaletted(image.Rect(0, 0, 1, rampSize), b.colors)
	for i := range bar.Pix {
		bar.Pix[i] = uint8(rampIndex + rampSize - 1 - i)
	}
	p.addImage(vg.Rectangle{Min: corner, Max: corner.Add(vg.Point{X: barThickness, Y: b.height})}, bar)
	right := corner.X + barThickness
	for _, t := range b.ticks {
		y := corner.Y + b.height*vg.Length(b.values.share(t.Value))
		p.StrokeLine2(axisLine, right, y, right+tickLength, y)
		p.FillText(textStyle(text.XLeft, text.YCenter), vg.Point{X: right + tickLength + barLabelGap, Y: y + centring}, t.Label)
	}
}
