package report

import (
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/optimize/measures"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/risk"
)

// smoothingOf says how a measure is smoothed. It returns "" for one that is not.
func smoothingOf(measure risk.Measure) string {
	var smoothing risk.Smoothing
	switch m := measures.ByValue(measure).(type) {
	case risk.CVaR:
		smoothing = m.Smoothing
	case risk.Semideviation:
		smoothing = m.Smoothing
	case risk.BPOE:
		smoothing = m.Smoothing
	case risk.Worst:
		smoothing = m.Smoothing
	case risk.Chance:
		smoothing = "logistic"
	}
	if smoothing == "" || measure.Traits().Eps == 0 { // a measure that is just the mean has no eps
		return ""
	}
	return fmt.Sprintf("smoothed: %s, eps = %g", smoothing, measure.Traits().Eps)
}

// inParentheses returns those remarks that are not empty as the end of a fact, or "" if there are none.
func inParentheses(remarks ...string) string {
	remarks = slices.DeleteFunc(remarks, func(remark string) bool { return remark == "" })
	if len(remarks) == 0 {
		return ""
	}
	return " (" + strings.Join(remarks, "; ") + ")"
}

func (s *Solution) addObjective(f *Facts) {
	r, smoothed := s.Result, ""
	if smoothingOf(s.Problem.Risk) != "" && s.Problem.Limit == nil { // with a limit, the objective is the control's cost alone
		smoothed = "smoothed"
	}
	if in := r.ObjectiveInterval; in != nil {
		f.Add("objective", "%.6g%s", r.Objective, inParentheses(fmt.Sprintf("95%% interval %.6g to %.6g", in[0], in[1]), smoothed))
	} else {
		f.Add("objective", "%.10g%s", r.Objective, inParentheses(smoothed))
	}
}

// addRisk adds the risk as it was minimized, and the statistics of the samples' costs, which are never smoothed.
func (s *Solution) addRisk(f *Facts) {
	r, smoothing := s.Result, smoothingOf(s.Problem.Risk)
	var limit, mix, exact string
	if s.Problem.Limit != nil {
		limit = fmt.Sprintf("limit %g", *s.Problem.Limit)
	}
	m, isCVaR := measures.ByValue(s.Problem.Risk).(risk.CVaR)
	if isCVaR && m.MeanShare > 0 {
		mix = fmt.Sprintf("%.6g mean + %.6g CVaR", m.MeanShare, 1-m.MeanShare)
	}
	f.Add("risk", "%.7g%s", r.Risk, inParentheses(limit, mix, smoothing))
	if r.Share != nil {
		f.Add("share", "%.4g of the weight lies above the threshold (not smoothed)", *r.Share)
	}
	level, valueAtRisk, conditional, ok := s.tail()
	if !ok {
		return
	}
	if smoothing != "" || slices.ContainsFunc(s.Problem.Constraints, func(c model.Constraint) bool { return smoothingOf(c.Risk) != "" }) {
		exact = "not smoothed"
	}
	mean := floats.Dot(r.Costs, r.Weights)
	f.Add("cost", "mean %.5g; at level %g, VaR %.5g and CVaR %.5g%s", mean, level, valueAtRisk, conditional, inParentheses(exact))
}

// describeShares lists the shares of the control that the problem's bounds allow for. They do not overlap.
func describeShares(c *model.Control, shares *model.Shares) string {
	isZero := func(bound model.Coefficient) bool { return bound == model.Constant(0) }
	lower, lowerIsNumber := c.Min.(model.Constant)
	upper, upperIsNumber := c.Max.(model.Constant)
	coincide := lowerIsNumber && upperIsNumber && lower == upper
	zero, atMin := "zero", "min"
	switch {
	case isZero(c.Min) && isZero(c.Max):
		zero += " (which is min and max)"
	case isZero(c.Min):
		zero += " (which is min)"
	case isZero(c.Max):
		zero += " (which is max)"
	case coincide:
		atMin += " (which is max)"
	}
	parts := []string{fmt.Sprintf("%.1f%% at %s", 100*shares.Zero, zero)}
	if c.Min != nil && !isZero(c.Min) {
		parts = append(parts, fmt.Sprintf("%.1f%% at %s", 100*shares.Min, atMin))
	}
	if c.Max != nil && !isZero(c.Max) && !coincide {
		parts = append(parts, fmt.Sprintf("%.1f%% at max", 100*shares.Max))
	}
	return strings.Join(parts, ", ")
}
