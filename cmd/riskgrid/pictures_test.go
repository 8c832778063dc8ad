package main

import (
	"bytes"
	"encoding/base64"
	"image"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

// knownState has no room for a control, so its state is k x, and the mean of that is x.
const knownState = `
[mesh]
shape = "square"
level = 2
[random]
k = { distribution = "uniform", min = 0.5, max = 1.5 }
[sampling]
method = "tensor"
points = 2
[control]
l2 = 1
min = 0
max = 0
`

const scalarEquation = `
[pde]
diffusion = 1
[[boundary]]
on = "all"
dirichlet = "k * x"
`

const weakForm = `
[state.T]
degree = 2
[pde]
form = "dot(grad(T), grad(test(T))) - u * test(T)"
[[boundary]]
on = "all"
dirichlet = { T = "k * x" }
`

// solveText solves a problem file into a folder, and returns that and the summary.
func solveText(t *testing.T, problem, flags string) (dir, summary string) {
	t.Helper()
	dir = t.TempDir()
	file := filepath.Join(dir, "problem.toml")
	if err := os.WriteFile(file, []byte(problem), 0o644); err != nil {
		t.Fatal(err)
	}
	summary, _ = execute(t, 0, "solve "+flags, file, "--out", dir)
	return dir, summary
}

func textOf(t *testing.T, dir, file string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(dir, file))
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

// colourMap is a map as a reader sees it: its pixels, and the values at the ends of its colour bar.
type colourMap struct {
	pixels, bar *image.Paletted
	low, high   float64
}

var (
	imageTag   = regexp.MustCompile(`<image x="[^"]*" y="([^"]*)" width="[^"]*" height="([^"]*)"[^>]*base64,([^"]*)"`)
	pageHeight = regexp.MustCompile(`viewBox="0 0 [^ ]* ([^"]*)"`)
	barTick    = regexp.MustCompile(`d="M[\d.]+,([\d.]+)L[^"]*"[^>]*>\s*<text[^>]*>([^<]*)<`)
)

// readMap reads the first map in some SVG, and takes its scale from the labels of the colour bar.
func readMap(t *testing.T, svg string) colourMap {
	t.Helper()
	svg, _, _ = strings.Cut(svg, "</svg>")
	number := func(text string) float64 {
		value, err := strconv.ParseFloat(text, 64)
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
	pixelsOf := func(tag []string) *image.Paletted {
		file, _ := base64.StdEncoding.DecodeString(tag[3])
		picture, err := png.Decode(bytes.NewReader(file))
		if err != nil {
			t.Fatal(err)
		}
		return picture.(*image.Paletted)
	}
	images := imageTag.FindAllStringSubmatch(svg, 2)
	ticks := barTick.FindAllStringSubmatch(svg[strings.LastIndex(svg, `Z"`):], -1) // those after the map's frame
	first, last := ticks[0], ticks[len(ticks)-1]
	slope := (number(last[2]) - number(first[2])) / (number(last[1]) - number(first[1]))
	top := number(pageHeight.FindStringSubmatch(svg)[1]) - number(images[1][1]) // the y of paths points up, and that of images down
	high := number(first[2]) + slope*(top-number(first[1]))
	return colourMap{pixelsOf(images[0]), pixelsOf(images[1]), high - slope*number(images[1][2]), high}
}

// at looks up the colour at a point of the unit square in the colour bar. It returns NaN for a colour that is not there.
func (m colourMap) at(x, y float64) float64 {
	size := m.pixels.Rect.Max
	row := bytes.IndexByte(m.bar.Pix, m.pixels.ColorIndexAt(int(x*float64(size.X)), int((1-y)*float64(size.Y))))
	if row < 0 {
		return math.NaN()
	}
	return m.high + (m.low-m.high)*float64(row)/float64(len(m.bar.Pix)-1)
}

type field func(x, y float64) float64

// onRight is a field that is not observed left of x = 0.5.
func onRight(f field) field {
	return func(x, y float64) float64 {
		if x < 0.5 {
			return math.NaN()
		}
		return f(x, y)
	}
}

func (m colourMap) expect(t *testing.T, name string, want field) {
	t.Helper()
	for _, x := range []float64{0.1, 0.45, 0.55, 0.9} {
		for _, y := range []float64{0.1, 0.45, 0.55, 0.9} {
			got := m.at(x, y)
			if math.IsNaN(got) != math.IsNaN(want(x, y)) || math.Abs(got-want(x, y)) > 0.01*(m.high-m.low) {
				t.Errorf("%s shows %g at (%g, %g), want %g", name, got, x, y, want(x, y))
			}
		}
	}
}

// expectComparison checks the maps of a target, a mean state and their misfit.
func expectComparison(t *testing.T, svgs [3]string, target, state field) {
	t.Helper()
	targets, states, misfits := readMap(t, svgs[0]), readMap(t, svgs[1]), readMap(t, svgs[2])
	targets.expect(t, "the target", target)
	states.expect(t, "the mean state", state)
	misfits.expect(t, "the misfit", func(x, y float64) float64 { return state(x, y) - target(x, y) })
	if targets.low != states.low || targets.high != states.high {
		t.Errorf("the target's scale is %g to %g, and the state's %g to %g", targets.low, targets.high, states.low, states.high)
	}
	if math.Abs(misfits.low+misfits.high) > 0.01*misfits.high {
		t.Errorf("the misfit's scale is %g to %g", misfits.low, misfits.high)
	}
}

func TestTargetStateAndMisfitCanBeReadOffTheirMaps(t *testing.T) {
	const randomField = "[random.g]\ncovariance = 'gaussian'\nvariance = 1\nlength = 1\nmodes = 2\n"
	first := [3]string{"target.svg", "state-mean.svg", "misfit.svg"}
	sloped := func(_, y float64) float64 { return 3 + y }
	for name, c := range map[string]struct {
		problem, flags string
		files          [3]string
		target         field
	}{
		"region": {scalarEquation + "[objective]\ntarget = '3 + y'\nwhere = 'x > 0.5'", "", first, onRight(sloped)},
		"random": {scalarEquation + "[objective]\ntarget = '3 * k + y'\nwhere = 'x > 0.5'", "", first, onRight(sloped)},
		"peak":   {scalarEquation + "[objective]\ncost = 'peak'\ntarget = '3 + y'\nwhere = 'x > 0.5'", "", first, onRight(sloped)},
		"overlapping terms": {
			scalarEquation + randomField + "[[objective]]\ntarget = '12 * k^2 + g'\n[[objective]]\ntarget = 1\nweight = 3\nwhere = 'y > 0.5'",
			"", first, func(_, y float64) float64 { // the mean of k² is 13/12
				if y > 0.5 {
					return (13 + 3*1) / 4.0
				}
				return 13
			},
		},
		"a region that the middle slice misses": {
			scalarEquation + "[objective]\ntarget = '3 + y'\nwhere = 'x > 0.5 and z > 0.75'", "--set mesh.shape=cube", first, onRight(sloped),
		},
		"a face": {
			scalarEquation + "[objective]\ntarget = '2 * k + y + z'\nover = 'boundary'\non = 'back'", "--set mesh.shape=cube",
			[3]string{"objective-1-target.svg", "objective-1.svg", "objective-1-misfit.svg"}, sloped,
		},
		"weak form": {
			weakForm + "[objective]\nintegrand = '(x > 0.5) * 2 * (T - 3 * k - y^2)^2 + u^2 + dot(grad(T), grad(T))'", "",
			[3]string{"target.svg", "state-T-mean.svg", "misfit.svg"}, onRight(func(_, y float64) float64 { return 3 + y*y }),
		},
	} {
		t.Run(name, func(t *testing.T) {
			dir, _ := solveText(t, knownState+c.problem, c.flags)
			svgs := [3]string{textOf(t, dir, c.files[0]), textOf(t, dir, c.files[1]), textOf(t, dir, c.files[2])}
			expectComparison(t, svgs, c.target, func(x, _ float64) float64 { return x })
		})
	}
}

func TestTargetsInTimeAndABoundOnTheState(t *testing.T) {
	dir, _ := solveText(t, knownState+scalarEquation+`
[time]
end = 2
steps = 2
initial = "k * x"
[[objective]]
target = "t + y"
[[objective]]
target = "5 * k - y"
when = "end"
[[constraint]]
cost = "exceedance"
target = "7 + y"
max = 1
`, "")
	state := func(x, _ float64) float64 { return x }
	mean := textOf(t, dir, "state-mean.svg")
	expectComparison(t, [3]string{textOf(t, dir, "target.svg"), mean, textOf(t, dir, "misfit.svg")},
		func(_, y float64) float64 { return 2 + y }, state)
	expectComparison(t, [3]string{textOf(t, dir, "target-2.svg"), mean, textOf(t, dir, "misfit-2.svg")},
		func(_, y float64) float64 { return 5 - y }, state)
	readMap(t, textOf(t, dir, "misfit-3.svg")).expect(t, "the excess", func(x, y float64) float64 { return x - 7 - y })

	_, slide, _ := strings.Cut(textOf(t, dir, "report.html"), "<p>t = 1</p>")
	expectComparison(t, [3]string(strings.Split(slide, "<svg")[1:]), func(_, y float64) float64 { return 1 + y }, state)
}
