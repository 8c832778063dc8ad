package riskgrid_test

import (
	"errors"
	"reflect"
	"regexp"
	"testing"

	"github.com/riskgrid/riskgrid"
	"github.com/riskgrid/riskgrid/internal/output/report"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/risk"
)

func pointerTo(measure risk.Measure) risk.Measure {
	pointer := reflect.New(reflect.TypeOf(measure))
	pointer.Elem().Set(reflect.ValueOf(measure))
	return pointer.Interface().(risk.Measure)
}

// shownOutcome returns the summary of a solve and its evaluation without their times, or why the solve was refused.
func shownOutcome(t *testing.T, c *riskgrid.Case) string {
	t.Helper()
	result, err := c.Solve(t.Context())
	refusal, refused := errors.AsType[*model.InputError](err)
	if refused {
		return refusal.Error()
	}
	converged(t)(result, err)
	solution := report.Solution{Problem: c.Problem, Result: result}
	control := riskgrid.NamedControl{Name: "u", Control: result.Control}
	evaluation := must(c.Evaluate(t.Context(), riskgrid.EvalSettings{Samples: 200}, control))
	text := solution.Facts().String() + evaluation.String()
	return regexp.MustCompile(`[\d.e-]+ s\b`).ReplaceAllString(text, "")
}

// A pointer to a measure is a risk.Measure too, so Go programs may pass one.
func TestAMeasureMayBeGivenByPointer(t *testing.T) {
	t.Parallel()
	const misfit = `target = "0.5 * sin(pi * x)", where = "x > 0.5", `
	const noConstraint, peak = "constraint=[]", "objective.cost=peak"
	for name, c := range map[string]*riskgrid.Case{
		"cvar":                 constrained(t, nil, noConstraint, "risk={measure='cvar', level=0.7, mix=0.5, eps=1e-2}"),
		"semideviation":        constrained(t, nil, noConstraint, "risk={measure='semideviation', coefficient=0.5, eps=1e-2}"),
		"bpoe":                 constrained(t, nil, noConstraint, "risk={measure='bpoe', threshold=0.05, eps=1e-3}"),
		"entropic":             constrained(t, nil, noConstraint, "risk={measure='entropic', rate=10}"),
		"probability":          constrained(t, nil, noConstraint, "risk={measure='probability', threshold=0.02, eps=1e-2}"),
		"variance of a peak":   constrained(t, nil, noConstraint, peak, "risk={measure='variance', coefficient=1}"),
		"bounded worst case":   constrained(t, []string{misfit + `measure = "worst", max = 9`}),
		"bounded probability":  constrained(t, []string{misfit + `measure = "probability", threshold = 0.035, eps = 1e-2, max = 0.1`}),
		"mean with a minimum":  constrained(t, []string{misfit + `measure = "mean", min = 1e-3`}),
		"a bound on the state": constrained(t, []string{`cost = "peak", target = 0.8, measure = "worst", max = 0`}),
	} {
		want := shownOutcome(t, c)
		c.Problem.Risk = pointerTo(c.Problem.Measure())
		for k := range c.Problem.Constraints {
			constraint := &c.Problem.Constraints[k]
			constraint.Risk = pointerTo(constraint.Measure())
		}
		got := shownOutcome(t, c)
		if got != want {
			t.Errorf("%s gives\n%s\nby pointer, and by value\n%s", name, got, want)
		}
	}
}
