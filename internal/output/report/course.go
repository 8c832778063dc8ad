package report

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/output/chart"
	"github.com/riskgrid/riskgrid/model"
)

// CostHistoryFile is the figure of a time-dependent problem's cost against the time.
const CostHistoryFile = "cost-history.svg"

// at returns the solution as that of a stationary problem: one frame's states, with the control of the step that leads to them.
func (s *Solution) at(frame model.Frame) *Solution {
	r := *s.Result
	r.Control, r.Course = r.Control.Step(max(frame.Step, 1)), nil
	r.StateMean, r.StateStd, r.Target, r.Fields = frame.StateMean, frame.StateStd, frame.Target, frame.Fields
	return &Solution{Name: s.Name, Problem: s.Problem, Result: &r, time: frame.Time, whole: s}
}

// atEnd is at for the end of the time. A stationary solution stays as it is.
func (s *Solution) atEnd() *Solution {
	r := s.Result
	if s.Problem.Time == nil {
		return s
	}
	return s.at(model.Frame{
		Step: s.Problem.Time.Steps, Time: s.Problem.Time.End,
		StateMean: r.StateMean, StateStd: r.StateStd, Target: r.Target, Fields: r.Fields,
	})
}

// strongestStep returns the step, from 1, in which the control's values are largest.
func strongestStep(u *model.ControlValues) int {
	norms := make([]float64, max(len(u.Times), 1))
	for k := range norms {
		norms[k] = floats.Norm(u.Step(k+1).Values, 2)
	}
	return floats.MaxIdx(norms) + 1
}

// courseFigures returns the pictures of a time-dependent problem: the control, the states at the end, and the cost's history.
func (s *Solution) courseFigures() []Figure {
	u, step := s.Result.Control, strongestStep(s.Result.Control)
	strongest, end := s.at(model.Frame{Step: step}), s.atEnd()
	view := strongest.view()
	var figures []Figure
	switch {
	case u.Times == nil:
		figures = strongest.controlFigures(view, nil)
	case s.hasFewSites():
		figures = s.controlHistories()
	default:
		figures = withCaption(strongest.controlFigures(view, nil), fmt.Sprintf(" This is its strongest step, at t = %.4g.", u.Times[step-1]))
	}
	figures = withControl(figures, withCaption(end.stateFigures(view), fmt.Sprintf(" This is at the end, t = %.4g.", s.Problem.Time.End)))
	if course := s.Result.Course; course != nil && floats.Norm(course.CostMean, 1)+floats.Norm(course.CostStd, 1) > 0 {
		figures = append(figures, costHistory(course))
	}
	return figures
}

func withCaption(figures []Figure, more string) []Figure {
	for k := range figures {
		figures[k].Caption += more
	}
	return figures
}

// hasFewSites reports whether the control's sites are actuators or the ends of a line.
func (s *Solution) hasFewSites() bool {
	u := s.Result.Control
	return !u.OnMesh() || u.Mesh.Dim == 1 && s.Problem.Control.LiesOnBoundary()
}

// controlHistories draws the value at each site against the time. It is constant during each step.
func (s *Solution) controlHistories() []Figure {
	const mostNamed = 7
	u, label := s.Result.Control, "actuator"
	if u.OnMesh() {
		label = "end point"
	}
	about, sites := subject{ControlFile, "Control", "The control's value for each " + label + ", against the time"}, u.Sites()
	return about.eachComponent(function{values: u.Values}.split(u.Components), func(title string, f function) []byte {
		c := chart.Chart{Title: title, X: chart.Axis{Label: "t"}}
		for site := range sites {
			line, start := chart.Series{Color: site}, 0.0
			if sites > 1 && sites <= mostNamed {
				line.Name = fmt.Sprintf("%s %d", label, site+1)
			}
			for step, end := range u.Times {
				value := f.values[step*sites+site]
				line.X, line.Y, start = append(line.X, start, end), append(line.Y, value, value), end
			}
			c.Series = append(c.Series, line)
		}
		return c.SVG()
	})
}

func costHistory(course *model.Course) Figure {
	c := chart.Chart{Title: "Cost in time", X: chart.Axis{Label: "t"}, Y: chart.Axis{Label: "cost for each unit of time"}}
	c.Series = []chart.Series{{Name: "mean", X: course.Times, Y: course.CostMean}}
	if len(course.Times) < 30 {
		c.Series[0].Style = chart.LinePoints
	}
	if floats.Max(course.CostStd) > 0 {
		c.Series = append(c.Series, chart.Series{Name: "standard deviation", X: course.Times, Y: course.CostStd, Style: chart.Dashed, Color: 1})
	}
	const caption = "The terms of the cost that count at all times, over the samples. Their integral is their part of Q."
	return Figure{CostHistoryFile, caption, c.SVG()}
}
