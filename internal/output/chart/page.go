package chart

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"strings"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// The page, in SVG units. Heights count upwards from its bottom.
const (
	pageWidth   = 480
	pageMargin  = 8
	titleHeight = 34
	plotHeight  = 302 // with the ticks and the label below the data
)

var (
	axisLine = draw.LineStyle{Color: color.NRGBA{102, 112, 122, 255}, Width: 1}
	gridLine = draw.LineStyle{Color: color.NRGBA{230, 233, 236, 255}, Width: 1}
)

// page is one drawing. Its Canvas is the part under the title.
type page struct {
	draw.Canvas
	svg    *vgsvg.Canvas
	images []byte // as SVG elements
}

// newPage returns a page that has so much room under its title.
func newPage(title string, width, room vg.Length) *page {
	svg := vgsvg.New(width, room+titleHeight)
	whole := draw.New(svg)
	const boldness = 1.2 // the most by which the title's letters are wider than plain ones
	whole.FillText(titleStyle(), vg.Point{X: width / 2, Y: room + titleHeight/2}, shorten(title, width/boldness))
	return &page{Canvas: draw.Crop(whole, 0, 0, 0, -titleHeight), svg: svg}
}

// addImage stretches an image over a rectangle, beneath all lines and text. Package vgsvg
// cannot stretch one, and compresses so thoroughly that a few maps take longer than a small solve.
func (p *page) addImage(area vg.Rectangle, picture image.Image) {
	var file bytes.Buffer
	encoder := png.Encoder{CompressionLevel: png.BestSpeed}
	_ = encoder.Encode(&file, picture) // fails only for an image without pixels, which shows nothing
	_, height := p.svg.Size()
	p.images = fmt.Appendf(p.images,
		`<image x="%.2f" y="%.2f" width="%.2f" height="%.2f" preserveAspectRatio="none" href="data:image/png;base64,%s"/>`+"\n",
		area.Min.X, height-area.Max.Y, area.Size().X, area.Size().Y, base64.StdEncoding.EncodeToString(file.Bytes()))
}

// document returns the page as an SVG element, which serves both as a file and within an HTML page.
func (p *page) document() []byte {
	var file bytes.Buffer
	_, _ = p.svg.WriteTo(&file) // a Buffer does not fail
	_, body, _ := strings.Cut(file.String(), "<g ")
	// Few viewers have the font that vgsvg names. A user's text cannot match here, since its quotation marks are escaped.
	body = strings.ReplaceAll(body, `style="font-family:Liberation Sans;font-variant:normal;`, `style="`)
	width, height := p.svg.Size()
	return fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" width="%g" height="%g" viewBox="0 0 %[1]g %[2]g" `+
		`font-family="Helvetica, Arial, 'Liberation Sans', sans-serif" stroke-linejoin="round">
<rect width="100%%" height="100%%" fill="#fff"/>
%s<g %s`, width, height, p.images, body)
}
