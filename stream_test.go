package riskgrid_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/riskgrid/riskgrid/internal/machine/testsize"
	"github.com/riskgrid/riskgrid/model"
)

// A hand-over to the reduced space would show in the count of solves.
func TestAStabilizedStreamTakesFewCyclesAndProvesItsGap(t *testing.T) {
	t.Parallel()
	for _, level := range testsize.Levels(4, 8) {
		c := load(t, "stream", fmt.Sprint("mesh.level=", level))
		c.Settings.Method = model.FullSpace
		r := converged(t)(c.Solve(t.Context()))
		if r.Iterations.Linear > 25 || r.Solves.State > 0 || r.Gap == nil || len(r.Warnings) > 0 {
			t.Errorf("level %d: %+v, %+v, gap %v, warnings %q", level, r.Iterations, r.Solves, r.Gap, r.Warnings)
		}
	}
}

func TestCyclesAlongAFlowHaveTheSameBitsOnAnyThreadsAndATrueGap(t *testing.T) {
	t.Parallel()
	solve := func(method model.Method, threads int) *model.Result {
		c := load(t, "stream", "mesh.level=6", "sampling.points=2", "control.where=x<2", "objective.where=x<2")
		c.Settings.Method, c.Settings.Threads = method, threads
		return converged(t)(c.Solve(t.Context()))
	}
	one, three, reduced := solve(model.FullSpace, 1), solve(model.FullSpace, 3), solve(model.Reduced, 1)
	if !slices.Equal(one.Control.Values, three.Control.Values) {
		t.Error("three threads differ from one")
	}
	if !near(one.Objective, reduced.Objective, *one.Gap+*reduced.Gap) {
		t.Errorf("%.15g and %.15g differ by more than their gaps", one.Objective, reduced.Objective)
	}
}
