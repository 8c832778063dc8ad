package runtable

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/riskgrid/riskgrid/internal/output/chart"
	"github.com/riskgrid/riskgrid/internal/output/report"
)

// A table has these plots for each key that varies, or once if none does.
var plotNames = []string{"time", "memory", "objective"}

// resource is something that a run spends.
type resource struct {
	title, noun, unit string
	perUnit           float64 // of amount
	amount            func(*Run) float64
	law               func(Line) *PowerLaw
}

var (
	wallTime = resource{
		title: "Time", noun: "wall time", unit: "seconds", perUnit: 1,
		amount: func(r *Run) float64 { return r.Seconds },
		law:    func(l Line) *PowerLaw { return l.TimeLaw },
	}
	peakMemory = resource{
		title: "Peak memory", noun: "peak memory", unit: "MiB", perUnit: mebibyte,
		amount: func(r *Run) float64 { return r.PeakMemory },
		law:    func(l Line) *PowerLaw { return l.MemoryLaw },
	}
)

func (t *Table) figureName(plot string, key int) string {
	if key == 0 {
		return fmt.Sprintf("%s-%s.svg", t.Command, plot)
	}
	return fmt.Sprintf("%s-%s-%d.svg", t.Command, plot, key+1)
}

func (t *Table) figureNames() (names []string) {
	for key := range max(1, len(t.Keys)) {
		for _, plot := range plotNames {
			names = append(names, t.figureName(plot, key))
		}
	}
	return names
}

// plot is a picture with its caption. It has no SVG if there is nothing to draw.
type plot struct {
	svg     []byte
	caption string
}

// figures draws the plots that have data.
func (t *Table) figures() (figures []report.Figure) {
	add := func(key int, plots ...plot) {
		for k, p := range plots {
			if p.svg != nil {
				figures = append(figures, report.Figure{File: t.figureName(plotNames[k], key), Caption: p.caption, SVG: p.svg})
			}
		}
	}
	if len(t.Keys) == 0 {
		runs := t.runsWithResults()
		add(0, wallTime.barPlot(runs), peakMemory.barPlot(runs))
	}
	for key, lines := range t.Lines {
		x, numeric := chooseAbscissa(lines, key)
		if numeric {
			add(key, wallTime.growthPlot(lines, x), peakMemory.growthPlot(lines, x), objectivePlot(lines, x))
			continue
		}
		runs := t.runsOn(lines)
		add(key, wallTime.barPlot(runs), peakMemory.barPlot(runs), objectiveBars(runs))
	}
	return figures
}

// curves returns the plot of a chart, which is empty if the chart has no series.
func curves(c chart.Chart, caption string) plot {
	if c.Series == nil {
		return plot{}
	}
	return plot{c.SVG(), caption}
}

// abscissa is what lines are plotted against.
type abscissa struct {
	axis     chart.Axis
	subject  string // for a caption
	position func(Point) float64
}

// chooseAbscissa takes the unknowns if the key changes them, and else the key's values. It fails unless those are several numbers.
func chooseAbscissa(lines []Line, key int) (x abscissa, numeric bool) {
	if len(lines) == 0 {
		return abscissa{}, false
	}
	name := report.Printable(lines[0].Key)
	if slices.ContainsFunc(lines, Line.Grows) {
		unknowns := func(p Point) float64 { return p.Unknowns }
		label := "unknowns, as " + name + " varies"
		return abscissa{chart.Axis{Label: label, Log: true}, "the " + label, unknowns}, true
	}
	numbers := map[string]float64{}
	least, most, whole := math.Inf(1), math.Inf(-1), true
	for _, line := range lines {
		for _, point := range line.Points {
			number, err := strconv.ParseFloat(point.Values[key], 64)
			if err != nil || math.IsInf(number, 0) || math.IsNaN(number) {
				return abscissa{}, false
			}
			numbers[point.Values[key]] = number
			least, most = min(least, number), max(most, number)
			whole = whole && number == math.Trunc(number)
		}
	}
	axis := chart.Axis{Label: name, Log: least > 0 && most >= 10*least, Integer: whole}
	return abscissa{axis, name, func(p Point) float64 { return numbers[p.Values[key]] }}, least < most
}

// sorted returns the points of a line from left to right.
func (x abscissa) sorted(line Line) []Point {
	return slices.SortedStableFunc(slices.Values(line.Points), func(a, b Point) int { return cmp.Compare(x.position(a), x.position(b)) })
}

// growthPlot draws what the runs spent, with the fitted power laws dashed.
func (r resource) growthPlot(lines []Line, x abscissa) plot {
	c := chart.Chart{Title: r.title, X: x.axis, Y: chart.Axis{Label: r.unit, Log: true}}
	caption := fmt.Sprintf("The %s of each converged run against %s.", r.noun, x.subject)
	if slices.ContainsFunc(lines, func(l Line) bool { return r.law(l) != nil }) {
		caption += " A dashed line is a power of the unknowns, fitted to the larger runs. A slope of 1 means growth in proportion."
	}
	for k, line := range lines {
		line.Points = x.sorted(line)
		measured := chart.Series{
			Name: line.name(), Style: chart.LinePoints, Color: k,
			X: Column(line.Points, x.position),
			Y: Column(line.Points, func(p Point) float64 { return r.amount(p.Run) / r.perUnit }),
		}
		if slices.Max(measured.Y) == 0 {
			continue
		}
		if law := r.law(line); law != nil {
			measured.Name += fmt.Sprintf(": slope %.2f", law.Slope)
			measured.Style = chart.Points
			fitted := func(p Point) float64 { return law.Factor * math.Pow(p.Unknowns, law.Slope) / r.perUnit }
			dashes := chart.Series{X: measured.X, Y: Column(line.Points, fitted), Style: chart.Dashed, Color: k}
			c.Series = append(c.Series, dashes)
		}
		c.Series = append(c.Series, measured)
	}
	return curves(c, caption)
}

// objectivePlot draws the objective's error where there is an extrapolated value, and else the objective.
func objectivePlot(lines []Line, x abscissa) plot {
	c := errorPlot(lines)
	if c.Series != nil {
		return curves(c, "The distance of each objective from the value that the three finest runs extrapolate to. "+
			"The slope is the order of convergence. Those three lie on a straight line by construction, so only coarser runs confirm it.")
	}
	c = chart.Chart{Title: "Objective", X: x.axis, Y: chart.Axis{Label: "objective"}}
	for k, line := range lines {
		line.Points = x.sorted(line)
		c.Series = append(c.Series, chart.Series{
			Name: line.name(), Style: chart.LinePoints, Color: k,
			X: Column(line.Points, x.position),
			Y: Column(line.Points, func(p Point) float64 { return p.Objective }),
		})
	}
	return curves(c, "The optimal objective of each converged run against "+x.subject+".")
}

func errorPlot(lines []Line) chart.Chart {
	c := chart.Chart{
		Title: "Error of the objective",
		X:     chart.Axis{Label: "mesh width, relative to the coarsest", Log: true},
		Y:     chart.Axis{Label: "distance from the extrapolated value", Log: true},
	}
	if len(lines) > 0 && lines[0].Key == StepsKey {
		c.X.Label = "time step, relative to the longest"
	}
	for k, line := range lines {
		if line.Order == nil {
			continue
		}
		coarsest := lines[0].Points[0].MeshWidth
		c.Series = append(c.Series, chart.Series{
			Name: fmt.Sprintf("%s: order %.2f", line.name(), *line.Order), Style: chart.LinePoints, Color: k,
			X: Column(line.Points, func(p Point) float64 { return p.MeshWidth / coarsest }),
			Y: Column(line.Points, func(p Point) float64 { return math.Abs(p.Objective - *line.Extrapolated) }),
		})
	}
	return c
}
