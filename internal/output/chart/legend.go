package chart

import (
	"fmt"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

const legendLeft = 44

// newLegend lists the series that have a name, and returns the height that it needs. Long names take several lines.
func newLegend(series []Series) (legend plot.Legend, height vg.Length) {
	legend = plot.NewLegend()
	legend.Top, legend.Left, legend.ThumbnailWidth = true, true, 24
	legend.TextStyle = textStyle(text.XLeft, text.YBottom)
	legend.Padding = lineHeight - legend.TextStyle.Rectangle(" ").Max.Y
	for _, e := range legendEntries(series) {
		samples := e.samples()
		for _, line := range wrap(e.Name, pageWidth-legendLeft-legend.ThumbnailWidth-pageMargin) {
			legend.Add(line, samples...)
			samples = nil
			height += lineHeight
		}
	}
	return legend, height
}

// legendEntries returns the series that have a name, with one entry for all those whose colours cannot be told apart.
func legendEntries(series []Series) (entries []Series) {
	more := 0
	for _, e := range series {
		switch {
		case e.Name == "":
		case e.Color >= Distinct:
			more++
		default:
			entries = append(entries, e)
		}
	}
	if more > 0 {
		entries = append(entries, Series{Name: fmt.Sprintf("and %d more", more), Color: Grey})
	}
	return entries
}
