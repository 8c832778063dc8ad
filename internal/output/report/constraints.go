package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/riskgrid/riskgrid/internal/optimize/measures"
	"github.com/riskgrid/riskgrid/internal/output/chart"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/risk"
)

// mostConstraintFigures is the number of constraints that a report draws.
const mostConstraintFigures = 12

func constraintFile(k int) string { return fmt.Sprintf("constraint-%d.svg", k+1) }

func constraintFiles(p *model.Problem) (files []string) {
	for k := range min(len(p.Constraints), mostConstraintFigures) {
		files = append(files, constraintFile(k))
	}
	return files
}

// Range spells the bounds of a constraint, either of which may be nil.
func Range(lower, upper *float64) string {
	switch {
	case lower != nil && upper != nil:
		return fmt.Sprintf("min %g, max %g", *lower, *upper)
	case lower != nil:
		return fmt.Sprintf("min %g", *lower)
	case upper != nil:
		return fmt.Sprintf("max %g", *upper)
	}
	return "no bound"
}

// addConstraints adds a line for each constraint.
func (s *Solution) addConstraints(f *Facts) {
	r := s.Result
	for k, c := range r.Constraints {
		value := fmt.Sprintf("%.7g", c.Value)
		bounds := Range(c.Min, c.Max)
		if c.Met && seemsViolated(value, c) {
			bounds += ", met within the tolerance"
		}
		text := value + inParentheses(bounds, smoothingOf(s.Problem.Constraints[k].Risk)) + ", "
		switch active := activeSamples(c, r.Weights); {
		case !c.Met:
			text += "not met"
		case r.Status == model.Infeasible:
			text += "met"
		case c.Multiplier == 0:
			text += "not active"
		case !slices.Contains(active, false):
			text += fmt.Sprintf("active, multiplier %.6g", c.Multiplier)
		default:
			text += fmt.Sprintf("active in %s of %s, multiplier %.6g",
				Count(countOf(active)), Plural(len(active), "sample"), c.Multiplier)
		}
		if c.Share != nil {
			text += fmt.Sprintf("; unsmoothed share %.4g", *c.Share)
		}
		f.Add(fmt.Sprintf("constraint %d", k+1), "%s", text)
	}
}

// seemsViolated reports whether a constraint's value, as it is printed, lies outside its bounds.
func seemsViolated(printed string, c model.ConstraintResult) bool {
	value, _ := strconv.ParseFloat(printed, 64)
	return c.Max != nil && value > *c.Max || c.Min != nil && value < *c.Min
}

// activeSamples marks the samples through which a constraint acts on the control: those whose
// weight in its risk, for their probability, is at least a hundredth of the largest.
func activeSamples(c model.ConstraintResult, weights []float64) []bool {
	active := make([]bool, len(c.RiskWeights))
	if c.Multiplier == 0 || len(weights) != len(active) {
		return active
	}
	relative := func(j int) float64 {
		if weights[j] == 0 {
			return 0
		}
		return math.Abs(c.RiskWeights[j] / weights[j])
	}
	largest := 0.0
	for j := range active {
		largest = max(largest, relative(j))
	}
	for j := range active {
		// A sample of tiny probability must not hide those that carry the risk.
		active[j] = relative(j) > 0 && relative(j) >= 0.01*min(largest, 1)
	}
	return active
}

func countOf(marks []bool) (count int) {
	for _, marked := range marks {
		if marked {
			count++
		}
	}
	return count
}

// constraintFigures draws each constraint whose cost differs between samples.
func (s *Solution) constraintFigures() (figures []Figure) {
	r := s.Result
	for k, c := range r.Constraints[:min(len(r.Constraints), mostConstraintFigures)] {
		if len(c.Costs) > 1 && len(r.Draws.Names) > 0 && slices.Min(c.Costs) < slices.Max(c.Costs) {
			figures = append(figures, s.constraintFigure(k))
		}
	}
	return figures
}

func (s *Solution) constraintFigure(k int) Figure {
	r, c := s.Result, s.Result.Constraints[k]
	shown := thin(r.Draws, c.Costs, activeSamples(c, r.Weights))
	variable := rankVariables(shown.variables, shown.costs)[0]
	figure := chart.Chart{
		Title: fmt.Sprintf("Constraint %d", k+1),
		X:     chart.Axis{Label: "its cost Q"}, Y: chart.Axis{Label: r.Draws.Names[variable]},
		Series: shown.series("active", shown.costs, shown.variables[variable]),
	}
	negligible := s.withinTolerance(k)
	if negligible { // magnified, they would look like a violation
		for _, series := range figure.Series {
			clear(series.X)
		}
	}
	if mark, ok := boundOnCosts(s.Problem.Constraints[k].Measure(), c); ok {
		figure.Marks = []chart.Mark{mark}
	}
	caption := fmt.Sprintf("The cost of constraint %d in each sample, against the random variable that moves it most. ", k+1)
	if !c.Met {
		caption += "The constraint is not met."
	} else if c.Multiplier == 0 {
		caption += "The constraint is not active."
	} else {
		caption += "The marked samples are those in which it is active."
	}
	if negligible {
		caption += fmt.Sprintf(" All costs are drawn as 0, since the largest, %.1e, is within the tolerance.", slices.Max(c.Costs))
	}
	return Figure{constraintFile(k), caption + shown.remark(len(c.Costs)), figure.SVG()}
}

// withinTolerance reports whether constraint k asks for no cost in any sample, as a bound on the state does, and is met.
func (s *Solution) withinTolerance(k int) bool {
	c := s.Result.Constraints[k]
	_, isWorst := measures.ByValue(s.Problem.Constraints[k].Risk).(risk.Worst)
	return c.Met && isWorst && c.Max != nil && *c.Max == 0 && slices.Min(c.Costs) >= 0
}

// boundOnCosts returns the mark of the value that a constraint compares costs with, unless that would squeeze them.
func boundOnCosts(measure risk.Measure, c model.ConstraintResult) (mark chart.Mark, near bool) {
	name, at := "max", c.Max
	switch m := measures.ByValue(measure).(type) {
	case risk.Chance:
		name, at = "threshold", &m.Threshold
	case risk.BPOE:
		name, at = "threshold", &m.Threshold
	}
	if at == nil || c.Multiplier < 0 {
		name, at = "min", c.Min
	}
	least, largest := slices.Min(c.Costs), slices.Max(c.Costs)
	reach := 3 * (largest - least)
	return chart.Mark{Name: fmt.Sprintf("%s %.4g", name, *at), X: *at, Color: 2}, least-reach <= *at && *at <= largest+reach
}
