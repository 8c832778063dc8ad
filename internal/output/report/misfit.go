package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/riskgrid/riskgrid/internal/output/chart"
	"github.com/riskgrid/riskgrid/model"
)

// The files of the first comparison in a region. Later ones add -2, -3, ... as components do.
const (
	misfitFile    = "misfit.svg"
	componentMean = "component-mean.svg" // of a tracked component of a vector
)

// comparisonFiles lists every file that the comparisons in regions may name.
func comparisonFiles(p *model.Problem) (files []string) {
	for k, c := range comparisonsOf(p) {
		files = append(files, componentFile(TargetFile, k), componentFile(misfitFile, k))
		if p.HasWeakForm() && p.State[c[0].of.field].Components > 1 {
			files = append(files, componentFile(componentMean, k))
		}
	}
	return files
}

// match is a comparison with all that its pictures need.
type match struct {
	comparison
	observed
	number int  // among the comparisons in regions, from 0
	view   view // in which the observed region shows
}

// matchesOf returns the comparisons of one scalar in regions. Each keeps the given view if its region shows there.
func (s *Solution) matchesOf(of scalar, v view) (matches []match) {
	for k, c := range comparisonsOf(s.Problem) {
		if c[0].of == of {
			o := s.observe(c)
			matches = append(matches, match{c, o, k, v.through(o.target)})
		}
	}
	return matches
}

// stateView returns v, or in 3D another slice if v misses the region of the first comparison.
func (s *Solution) stateView(v view) view {
	comparisons := comparisonsOf(s.Problem)
	if v.mesh.Dim < 3 || len(comparisons) == 0 || !s.hasStates() {
		return v
	}
	return v.through(s.observe(comparisons[0]).target)
}

// sharedRange returns the least and the largest value that a mean state and the objective's targets show.
func (s *Solution) sharedRange(v view, of scalar, matches []match) []float64 {
	mean, _ := s.meanOf(of)
	reach := v.rangeOf(mean)
	if v.raster == nil { // one plot holds all targets
		for _, series := range s.targetSeries(v, of, matches) {
			reach = append(reach, series.Y...)
		}
	}
	for _, m := range matches {
		if m.comparison[0].isAim() {
			reach = append(reach, m.view.rangeOf(m.target)...)
		}
	}
	return rangeOf(reach)
}

// rangeOf returns the least and the largest of the finite values, or nil if there are none.
func rangeOf(values []float64) []float64 {
	least, largest := math.Inf(1), math.Inf(-1)
	for _, v := range values {
		if !math.IsNaN(v) && !math.IsInf(v, 0) {
			least, largest = min(least, v), max(largest, v)
		}
	}
	if least > largest {
		return nil
	}
	return []float64{least, largest}
}

// centred returns the narrowest range around zero that holds some values.
func centred(values []float64) []float64 {
	size := 0.0
	for _, v := range values {
		size = max(size, math.Abs(v))
	}
	return []float64{-size, size}
}

// meanFigures returns the picture of one scalar's mean between those of its first target and misfit, and then those of the others.
func (s *Solution) meanFigures(v view, of scalar, about subject) []Figure {
	mean, _ := s.meanOf(of)
	matches := slices.DeleteFunc(s.matchesOf(of, v), func(m match) bool { return !m.view.shows(m.target) })
	mean.reach = s.sharedRange(v, of, matches)
	switch {
	case v.raster == nil && s.targetSeries(v, of, matches) != nil:
		about.caption += ", with what the cost compares it to"
	case slices.ContainsFunc(matches, func(m match) bool { return m.comparison[0].isAim() }):
		about.caption += ". The colour scale spans the target too"
	}
	state := Figure{about.file, about.caption + ".", s.drawMean(v, about.title, of, mean, matches)}
	var figures []Figure
	for k, m := range matches {
		m.target.reach = mean.reach
		if m.showsTarget() {
			figures = append(figures, s.targetFigure(m))
		}
		if k == 0 {
			figures = append(figures, state)
		}
		m.misfit.reach = centred(m.view.rangeOf(m.misfit))
		figures = append(figures, s.misfitFigure(m))
	}
	if figures == nil {
		return []Figure{state}
	}
	return figures
}

// drawMean draws a scalar's mean. In 1D all its targets stand in the same plot.
func (s *Solution) drawMean(v view, title string, of scalar, mean function, matches []match) []byte {
	if v.raster != nil {
		return v.draw(title, mean)
	}
	series := append([]chart.Series{v.line(mean)}, s.targetSeries(v, of, matches)...)
	if len(series) > 1 {
		series[0].Name = "mean " + s.nameOf(of)
	}
	return v.plot(title, series, mean.reach)
}

// targetSeries returns a scalar's targets in 1D: lines in regions, and dots at points.
func (s *Solution) targetSeries(v view, of scalar, matches []match) (series []chart.Series) {
	for _, m := range matches {
		line := v.line(m.target)
		line.Name, line.Style = s.targetName(m.comparison), chart.Dashed
		series = append(series, line)
	}
	series = append(series, s.pointSeries(of)...)
	for k := range series {
		series[k].Color = k + 1
	}
	return series
}

// constantTarget returns the target if it is one number wherever it is defined.
func (m match) constantTarget() (value float64, constant bool) {
	var ends []float64
	for _, part := range m.target.layers {
		ends = append(ends, rangeOf(part.values)...)
	}
	ends = rangeOf(ends)
	return ends[0] + 0, ends[0] == ends[1] // adding 0 turns -0 into 0
}

// showsTarget reports whether the target gets a picture. One constant in the whole domain does not.
func (m match) showsTarget() bool {
	_, constant := m.constantTarget()
	return m.comparison[0].isAim() && (!constant || m.view.hasGaps(m.target))
}

// targetName returns "target", with the keys of its terms if the problem has others.
func (s *Solution) targetName(c comparison) string {
	if len(c) == len(s.Problem.AllTerms()) || c[0].Key == "objective" {
		return "target"
	}
	return "target of " + c.keys()
}

// titled adds to a title what tells a comparison from the problem's others.
func (s *Solution) titled(title string, c comparison) string {
	if s.Problem.HasWeakForm() {
		title += " of " + s.nameOf(c[0].of)
	}
	if s.targetName(c) != "target" {
		title += ", " + c.keys()
	}
	return title
}

func (s *Solution) targetFigure(m match) Figure {
	g := m.comparison[0]
	aim := "come close to"
	if g.isCeiling() {
		aim = "stay below"
	}
	caption := fmt.Sprintf("What %s should %s%s.", s.subjectOf(g.of), aim, m.view.where)
	if g.Integrand != "" {
		caption += " This is the value at which the integrand is least."
	}
	caption += " It is drawn on the same scale as the mean of " + s.subjectOf(g.of) + "."
	if len(m.comparison) > 1 {
		caption += " Where regions overlap, this is the weighted mean of their targets."
	}
	return Figure{componentFile(TargetFile, m.number), caption + s.remarks(m), m.view.draw(s.titled("Target", m.comparison), m.target)}
}

func (s *Solution) misfitTitle(c comparison) string {
	if c[0].isCeiling() {
		return s.titled("Excess", c)
	}
	return s.titled("Misfit", c)
}

func (s *Solution) misfitFigure(m match) Figure {
	g := m.comparison[0]
	caption := fmt.Sprintf("The mean of %s minus the %s", s.subjectOf(g.of), s.targetName(m.comparison))
	if value, constant := m.constantTarget(); constant {
		caption += fmt.Sprintf(", which is %.6g", value)
	}
	caption += m.view.where + "."
	switch {
	case g.isCeiling():
		caption += " Only positive values count, and single samples may pass the target where the mean stays below."
	case m.view.raster != nil:
		caption += " Red is too high and blue too low, on a scale of its own."
	}
	if g.Weight < 0 {
		caption += " The weight is negative, so a larger misfit costs less."
	}
	return Figure{componentFile(misfitFile, m.number), caption + s.remarks(m), m.view.draw(s.misfitTitle(m.comparison), m.misfit)}
}

// subjectOf returns "the state", or the name of a field's scalar.
func (s *Solution) subjectOf(of scalar) string {
	if s.Problem.HasWeakForm() {
		return s.nameOf(of)
	}
	return "the state"
}

// remarks ends the captions of a target and a misfit.
func (s *Solution) remarks(m match) (text string) {
	text = s.randomRemark(m.comparison...)
	switch {
	case !m.view.hasGaps(m.target):
	case m.view.raster == nil:
		text += " There is a curve only where the cost observes the state."
	default:
		text += " The hatched part is not observed."
	}
	return text
}

// randomRemark says so if one of some goals has a random target.
func (s *Solution) randomRemark(goals ...goal) string {
	for _, g := range goals {
		for _, target := range append([]model.Coefficient{g.Target}, g.Targets...) {
			if s.readInputs(target) != nil {
				return " The target is random, and its mean is taken."
			}
		}
	}
	return ""
}
