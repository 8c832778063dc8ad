package chart

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// box is the place of a text on the page, whose y points up.
type box struct {
	text                     string
	left, bottom, right, top float64
}

func (e element) box(upright bool) box {
	const ascent, descent = 11, 3
	width := float64(textWidth(e.Text))
	if strings.Contains(e.Style, "bold") {
		width = float64(titleStyle().Width(e.Text))
	}
	if upright {
		return box{e.Text, e.Y - ascent, e.X, e.Y + descent, e.X + width}
	}
	return box{e.Text, e.X, -e.Y - descent, e.X + width, -e.Y + ascent}
}

// expectTextsApart fails if a text of a drawing touches another or leaves the picture.
func expectTextsApart(t rapid.TB, svg []byte) {
	t.Helper()
	d := parse(t, svg)
	var boxes []box
	for _, text := range d.Texts {
		boxes = append(boxes, text.box(false))
	}
	for _, text := range d.Upright {
		boxes = append(boxes, text.box(true))
	}
	for k, b := range boxes {
		if !(b.left >= 0 && b.right <= d.Width && b.bottom >= 0 && b.top <= d.Height) {
			t.Fatalf("%v leaves the picture of %g by %g", b, d.Width, d.Height)
		}
		for _, other := range boxes[:k] {
			if min(b.right, other.right) > max(b.left, other.left) && min(b.top, other.top) > max(b.bottom, other.bottom) {
				t.Fatalf("%v touches %v", b, other)
			}
		}
	}
}

func TestTextsStayApartAndInThePicture(t *testing.T) {
	words := rapid.SampledFrom([]string{
		"fullspace", ", ", "/", "WWWWWWWWWWWW", "sin(pi*x)",
		"結果のフォルダー", "результаты",
	})
	name := rapid.Map(rapid.SliceOfN(words, 1, 30), func(parts []string) string { return strings.Join(parts, "") })
	ends := rapid.SampledFrom([][]float64{{0, 1}, {1e-12, 1e9}, {0.135307744, 0.135307749}, {-1.2345678e-7, -1.2345671e-7}, {22, 30}})
	rapid.Check(t, func(t *rapid.T) {
		axis := func() Axis { return Axis{Label: name.Draw(t, "label"), Log: rapid.Bool().Draw(t, "log")} }
		curves, bars := Chart{Title: name.Draw(t, "title"), X: axis(), Y: axis()}, BarChart{Title: "Time"}
		x, y := ends.Draw(t, "x"), ends.Draw(t, "y")
		for k, text := range rapid.SliceOfN(name, 0, 45).Draw(t, "names") {
			curves.Series = append(curves.Series, Series{Name: text, X: x, Y: y, Style: LinePoints, Color: k})
			bars.Bars = append(bars.Bars, Bar{Name: text, Value: y[k%2], Label: label(y[k%2]), Color: k})
		}
		expectTextsApart(t, curves.SVG())
		expectTextsApart(t, bars.SVG())
	})
}

func TestMapsAreToScaleAndKeepTheirTextsApart(t *testing.T) {
	sizes := rapid.SampledFrom([]float64{1e-3, 0.4, 1, 2, 8})
	origins := rapid.SampledFrom([]float64{0, -1, 123456.789})
	rapid.Check(t, func(t *rapid.T) {
		m := ColorMap{Title: "Mean state", X: Axis{Label: "x"}, Y: Axis{Label: "y"}, Width: 2, Height: 1}
		m.Values = rapid.SampledFrom([][]float64{{-1, 1}, {-900.00001, -900.00002}}).Draw(t, "values")
		for k := range m.Min {
			m.Min[k] = origins.Draw(t, "origin")
			m.Max[k] = m.Min[k] + sizes.Draw(t, "size")
		}
		svg := m.SVG()
		expectTextsApart(t, svg)
		picture := parse(t, svg).Images[0]
		got, want := picture.Width/picture.Height, (m.Max[0]-m.Min[0])/(m.Max[1]-m.Min[1])
		stretched := min(picture.Width, picture.Height) < 24.01
		if !stretched && math.Abs(got/want-1) > 1e-3 {
			t.Fatalf("the picture is %g times as wide as high, want %g", got, want)
		}
	})
}

func TestEachNamedCurveLooksDifferent(t *testing.T) {
	var c Chart
	looks := map[string]bool{}
	for k := range Distinct + 5 {
		c.Series = append(c.Series, Series{Name: fmt.Sprint("curve ", k), Color: k})
		for _, style := range []Style{Line, Points} {
			alone := Chart{Series: []Series{{X: []float64{0, 1}, Y: []float64{0, 1}, Style: style, Color: k}}}
			looks[string(alone.SVG())] = true
		}
	}
	if want := 2 * (Distinct + 1); len(looks) != want {
		t.Errorf("lines and dots have %d looks, want %d", len(looks), want)
	}
	texts := parse(t, c.SVG()).words()
	if !slices.Contains(texts, fmt.Sprint("curve ", Distinct-1)) || !slices.Contains(texts, "and 5 more") {
		t.Errorf("the legend is %q", texts)
	}
}
