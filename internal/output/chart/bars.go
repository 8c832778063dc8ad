package chart

import (
	"fmt"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

// BarChart compares a few named values. Its bars lie flat, so that each has the width of the page for its name.
type BarChart struct {
	Title string
	Bars  []Bar
}

// Bar is one value of a BarChart.
type Bar struct {
	Name  string
	Value float64
	Label string // the value as text
	Color int    // index into the palette
}

// mostBars is the number of bars that a chart draws. It only counts the others.
const mostBars = 40

// SVG draws each bar under its name, with its label at the right.
func (c *BarChart) SVG() []byte {
	const margin, thickness, gap, labelGap = 16, 14, 9, 6
	bars := c.Bars[:min(len(c.Bars), mostBars)]
	names := make([][]string, len(bars))
	values := interval{} // bars start at zero
	var widest, height vg.Length
	for k, b := range bars {
		if (Axis{}).shows(b.Value) {
			values.add(b.Value)
		}
		names[k] = wrap(b.Name, pageWidth-2*margin)
		widest = max(widest, textWidth(b.Label))
		height += lineHeight*vg.Length(len(names[k])) + thickness + gap
	}
	values = values.widened()
	length := pageWidth - 2*margin - labelGap - widest
	at := func(v float64) vg.Length { return margin + length*vg.Length(values.share(v)) }

	page, style := newPage(c.Title, pageWidth, height+lineHeight+gap), textStyle(text.XLeft, text.YBottom)
	y := page.Max.Y
	write := func(line string) {
		y -= lineHeight
		page.FillText(style, vg.Point{X: margin, Y: y + 2*centring}, line)
	}
	for k, b := range bars {
		for _, line := range names[k] {
			write(line)
		}
		left, right := at(0), at(0)
		if (Axis{}).shows(b.Value) {
			left, right = min(left, at(b.Value)), max(right, at(b.Value))
		}
		y -= thickness
		page.SetColor(paint(b.Color % len(palette)))
		page.Fill(vg.Rectangle{Min: vg.Point{X: left, Y: y}, Max: vg.Point{X: max(right, left+1), Y: y + thickness}}.Path())
		page.FillText(style, vg.Point{X: right + labelGap, Y: y + centring/2}, b.Label)
		y -= gap
	}
	if len(c.Bars) > len(bars) {
		write(fmt.Sprintf("and %d more", len(c.Bars)-len(bars)))
	}
	return page.document()
}
