package chart

import (
	"bytes"
	"encoding/base64"
	"encoding/xml"
	"fmt"
	"image/color"
	"image/png"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// element is a text, a path or an image.
type element struct {
	X      float64 `xml:"x,attr"`
	Y      float64 `xml:"y,attr"`
	Width  float64 `xml:"width,attr"`
	Height float64 `xml:"height,attr"`
	Style  string  `xml:"style,attr"`
	Path   string  `xml:"d,attr"`
	Link   string  `xml:"href,attr"`
	Text   string  `xml:",chardata"`
}

type drawing struct {
	Width   float64   `xml:"width,attr"`
	Height  float64   `xml:"height,attr"`
	Texts   []element `xml:"g>text"`
	Upright []element `xml:"g>g>text"`
	Paths   []element `xml:"g>path"`
	Images  []element `xml:"image"`
}

func (d drawing) words() (words []string) {
	for _, text := range slices.Concat(d.Texts, d.Upright) {
		words = append(words, text.Text)
	}
	return words
}

// filled returns the paths that are filled with the first colour.
func (d drawing) filled() []element {
	return slices.DeleteFunc(d.Paths, func(path element) bool { return path.Style != "fill:#0072B2" })
}

func parse(t rapid.TB, svg []byte) (d drawing) {
	t.Helper()
	if err := xml.Unmarshal(svg, &d); err != nil {
		t.Fatal(err)
	}
	return d
}

func TestTicks(t *testing.T) {
	for _, c := range []struct {
		axis   Axis
		values interval
		want   string
	}{
		{Axis{}, interval{0, 1}, "0 0.2 0.4 0.6 0.8 1"},
		{Axis{}, interval{-3e-7, 3e-7}, "-3e-7 -2e-7 -1e-7 0 1e-7 2e-7 3e-7"},
		{Axis{Integer: true}, interval{1, 3}, "1 2 3"},
		{Axis{Log: true}, interval{1e-10, 1}, "1e-10 1e-8 1e-6 1e-4 0.01 1"},
		{Axis{Log: true}, interval{10, 100}, "10 20 50 100"},
	} {
		var labels []string
		for _, tick := range c.axis.fit(c.values).ticks(390) {
			labels = append(labels, tick.Label)
		}
		if got := strings.Join(labels, " "); got != c.want {
			t.Errorf("%v: ticks %q, want %q", c.values, got, c.want)
		}
	}
}

func TestEachValueThatCanBeShownHasItsDot(t *testing.T) {
	value := rapid.OneOf(rapid.Float64(), rapid.SampledFrom([]float64{0, 1, math.NaN(), math.Inf(1), 5e-324}))
	rapid.Check(t, func(t *rapid.T) {
		x := rapid.SliceOfN(value, 0, 4).Draw(t, "x")
		y := rapid.SliceOfN(value, len(x), len(x)).Draw(t, "y")
		c := Chart{Y: Axis{Log: rapid.Bool().Draw(t, "log")}, Series: []Series{{X: x, Y: y, Style: LinePoints}}}
		svg := c.SVG()
		if bytes.Contains(svg, []byte("NaN")) || bytes.Contains(svg, []byte("Inf")) {
			t.Fatalf("not finite:\n%s", svg)
		}
		want := 0
		for i := range x {
			if c.X.shows(x[i]) && c.Y.shows(y[i]) {
				want++
			}
		}
		// Package plot leaves out a dot that lies outside the axes.
		if got := len(parse(t, svg).filled()); got != want {
			t.Fatalf("%d dots, want %d", got, want)
		}
	})
}

func TestBarsStartAtZero(t *testing.T) {
	c := Chart{Series: []Series{{X: []float64{1, 2}, Y: []float64{3, -1}, Style: Bars}}}
	var heights, feet []float64
	for bar := range strings.SplitSeq(strings.TrimSuffix(parse(t, c.SVG()).filled()[0].Path, "Z"), "Z") {
		var x, y [4]float64
		if _, err := fmt.Sscanf(bar, "M%g,%gL%g,%gL%g,%gL%g,%g", &x[0], &y[0], &x[1], &y[1], &x[2], &y[2], &x[3], &y[3]); err != nil {
			t.Fatal(err)
		}
		feet, heights = append(feet, y[0]), append(heights, y[2]-y[0])
	}
	if feet[0] != feet[1] || heights[0] <= 0 || math.Abs(heights[0]/heights[1]+3) > 1e-3 {
		t.Errorf("bars of the heights %g stand at %g", heights, feet)
	}
}

func TestAnyCharactersGiveValidXML(t *testing.T) {
	const name = "a\x00b\nc\xff\uffff"
	c := Chart{Title: name, X: Axis{Label: name}, Series: []Series{{Name: name}}}
	if words := parse(t, c.SVG()).words(); words[0] != "a\ufffdb c\ufffd\ufffd" {
		t.Errorf("the title is %q", words[0])
	}
}

func TestDocumentsLeaveTheFontToTheViewer(t *testing.T) {
	svg := string((&Chart{Title: "a"}).SVG())
	if !strings.HasPrefix(svg, "<svg ") || !strings.Contains(svg, `sans-serif"`) || strings.Contains(svg, "font-family:") {
		t.Errorf("got %s", svg)
	}
}

func TestTextStaysText(t *testing.T) {
	const name = `</text><script>"&`
	c := Chart{Title: name + "1", X: Axis{Label: name + "2"}, Y: Axis{Label: name + "3"}, Series: []Series{{Name: name + "4"}}}
	texts := parse(t, c.SVG()).words()
	for _, suffix := range "1234" {
		if !slices.Contains(texts, name+string(suffix)) {
			t.Errorf("text %c is missing from %q", suffix, texts)
		}
	}
}

func TestColorMapIsUpright(t *testing.T) {
	m := ColorMap{Max: [2]float64{1, 1}, Width: 2, Height: 2, Values: []float64{-1, 0, 1, math.NaN()}}
	_, encoded, _ := strings.Cut(parse(t, m.SVG()).Images[0].Link, ",")
	picture, err := png.Decode(base64.NewDecoder(base64.StdEncoding, strings.NewReader(encoded)))
	if err != nil {
		t.Fatal(err)
	}
	for at, want := range map[[2]int]color.NRGBA{
		{0, 1}: {24, 70, 150, 255}, {1, 1}: {247, 246, 242, 255}, {0, 0}: {165, 25, 40, 255}, {1, 0}: {},
	} {
		if got := color.NRGBAModel.Convert(picture.At(at[0], at[1])); got != want {
			t.Errorf("pixel %v is %v, want %v", at, got, want)
		}
	}
}
