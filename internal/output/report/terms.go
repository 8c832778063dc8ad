package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/riskgrid/riskgrid/internal/output/chart"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/model"
)

// maxTermFigures is the number of the objective's leading terms, and of the leading constraints, that may get figures of their own.
const maxTermFigures = 12

// watch is one scalar of the state on a term's boundary or at its points.
type watch struct {
	goal
	hasTarget bool
	file      string
}

// watchesOf lists the terms that lie on a boundary or at points, once for each scalar that they track.
func watchesOf(p *model.Problem) (watches []watch) {
	add := func(pattern string, terms []model.CostTerm) {
		for k, t := range terms[:min(len(terms), maxTermFigures)] {
			if inRegion(t) {
				continue
			}
			file, goals := fmt.Sprintf(pattern, k+1), goalsOf(p, t)
			for n, g := range goals {
				watches = append(watches, watch{g, true, componentFile(file, n)})
			}
			if goals == nil && !p.HasWeakForm() {
				watches = append(watches, watch{goal: goal{CostTerm: t}, file: file})
			}
		}
	}
	add("objective-%d.svg", p.CostTerms())
	add("constraint-%d-state.svg", p.ConstraintTerms())
	return watches
}

// sibling names the file of the watch's target or misfit.
func (w watch) sibling(what string) string {
	return strings.TrimSuffix(w.file, ".svg") + "-" + what + ".svg"
}

// termFiles lists every file that termFigures may name.
func termFiles(p *model.Problem) (files []string) {
	for _, w := range watchesOf(p) {
		files = append(files, w.file, w.sibling("target"), w.sibling("misfit"))
	}
	return files
}

// termFigures shows the mean state and its target where each term on a boundary or at points observes it.
func (s *Solution) termFigures() (figures []Figure) {
	for _, w := range watchesOf(s.Problem) {
		switch {
		case len(w.Points) > 0:
			figures = append(figures, s.pointFigure(w))
		case s.Result.Control.Mesh.Dim > 1:
			figures = append(figures, s.boundaryFigures(w)...)
		}
	}
	return figures
}

// boundaryFigures returns one plot for a boundary along an axis, and otherwise maps of the target, the state and the misfit.
func (s *Solution) boundaryFigures(w watch) []Figure {
	m, facets := s.Result.Control.Mesh, s.facetsOf(w.CostTerm)
	mean, _ := s.meanOf(w.of)
	caption := fmt.Sprintf("The mean of %s on the boundary that %s observes", s.subjectOf(w.of), termName(w.Key))
	if axis, straight := axisOf(m, facets); straight && m.Dim == 2 {
		c := chart.Chart{Title: watchTitle("Observed boundary", w), X: chart.Axis{Label: axisNames[axis]}}
		c.Series = []chart.Series{lineOf(m.Points, axis, facets, mean)}
		c.Series[0].Name = "mean " + s.nameOf(w.of)
		caption += whereOnBoundary(m, facets)
		if w.hasTarget {
			line := lineOf(m.Points, axis, facets, s.observe(comparison{w.goal}).target)
			line.Name, line.Style, line.Color = "target", chart.Dashed, 1
			c.Series = append(c.Series, line)
			caption += ", with its target"
		}
		return []Figure{{w.file, caption + "." + s.randomRemark(w.goal), c.SVG()}}
	}

	v := boundaryView(m, facets)
	drawState := func() Figure {
		return Figure{w.file, caption + v.where + ".", v.draw(watchTitle("Observed boundary", w), mean)}
	}
	if !w.hasTarget {
		return []Figure{drawState()}
	}
	o := s.observe(comparison{w.goal})
	mean.reach = rangeOf(slices.Concat(v.rangeOf(mean), v.rangeOf(o.target)))
	o.target.reach, o.misfit.reach = mean.reach, centred(v.rangeOf(o.misfit))
	ending := v.where + "." + s.randomRemark(w.goal)
	return []Figure{
		{w.sibling("target"), "The target on the observed boundary" + ending + " It shares its scale with the mean state.",
			v.draw(watchTitle("Target on the boundary", w), o.target)},
		drawState(),
		{w.sibling("misfit"), "The mean of " + s.subjectOf(w.of) + " minus the target on the observed boundary" + ending,
			v.draw(watchTitle("Misfit on the boundary", w), o.misfit)},
	}
}

// termName returns a term's key as a sentence needs it.
func termName(key string) string {
	if key == "objective" {
		return "the objective"
	}
	return key
}

// watchTitle adds the term's key to a title, unless the term is the whole objective.
func watchTitle(title string, w watch) string {
	if w.Key == "objective" {
		return title
	}
	return title + ", " + w.Key
}

// pointFigure draws the mean state and the target at a term's points.
func (s *Solution) pointFigure(w watch) Figure {
	states := chart.Series{Name: "mean " + s.nameOf(w.of), Y: s.meanAtPoints(w.of, w.Points), Style: chart.Points}
	for k := range w.Points {
		states.X = append(states.X, float64(k+1))
	}
	c := chart.Chart{Title: watchTitle("Observed points", w), X: chart.Axis{Label: "point", Integer: true}, Series: []chart.Series{states}}
	caption := fmt.Sprintf("The mean of %s at the points of %s, in the order of their list", s.subjectOf(w.of), termName(w.Key))
	if w.hasTarget {
		c.Series = append(c.Series, dashesAt(states.X, s.pointTargets(w.goal, w.Points)))
		caption += ", with its targets"
	}
	return Figure{w.file, caption + "." + s.randomRemark(w.goal), c.SVG()}
}

// meanAtPoints returns a scalar's mean at some points of the domain.
func (s *Solution) meanAtPoints(of scalar, points []mesh.Point) (values []float64) {
	mean, _ := s.meanOf(of)
	m := s.Result.Control.Mesh
	for _, at := range discrete.CellsAround(m, points) {
		values = append(values, mean.inCell(m.Cell(at.Cell), at.Weights[:]))
	}
	return values
}

// dashesAt draws each target as a short level line, which cannot hide the dot of a state that meets it.
func dashesAt(numbers, targets []float64) chart.Series {
	half := max(0.2, float64(len(numbers))/200)
	dashes := chart.Series{Name: "target", Color: 1}
	for k, x := range numbers {
		dashes.X, dashes.Y = append(dashes.X, x-half, x+half, x), append(dashes.Y, targets[k], targets[k], undefined)
	}
	return dashes
}

// pointTargets returns a goal's mean target at each of its points.
func (s *Solution) pointTargets(g goal, points []mesh.Point) (targets []float64) {
	if len(g.Targets) == 0 {
		return s.meanAt(g.Target, points)
	}
	for k, target := range g.Targets {
		targets = append(targets, s.meanAt(target, points[k:k+1])...)
	}
	return targets
}

// pointSeries returns the targets that a scalar has at points and at the ends of a mesh in 1D.
func (s *Solution) pointSeries(of scalar) (series []chart.Series) {
	for _, w := range watchesOf(s.Problem) {
		if !w.hasTarget || w.of != of {
			continue
		}
		points := w.Points
		if w.Over == model.OverBoundary {
			for _, end := range s.facetsOf(w.CostTerm) {
				points = append(points, s.Result.Control.Mesh.Points[end])
			}
		}
		dots := chart.Series{Name: s.targetName(comparison{w.goal}), Y: s.pointTargets(w.goal, points), Style: chart.Points}
		for _, p := range points {
			dots.X = append(dots.X, p[0])
		}
		series = append(series, dots)
	}
	return series
}
