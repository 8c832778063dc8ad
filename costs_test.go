package riskgrid_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/riskgrid/riskgrid"
	"github.com/riskgrid/riskgrid/internal/machine/testsize"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/rom"
)

func solveBy(t *testing.T, method model.Method, c *riskgrid.Case) *model.Result {
	t.Helper()
	c.Settings.Method = method
	return converged(t)(c.Solve(t.Context()))
}

// A hand-over to the reduced space would show in the count of solves.
func TestSensorsTakeFewCyclesAndProveTheirGap(t *testing.T) {
	t.Parallel()
	for _, level := range testsize.Levels(4, 8) {
		r := solveBy(t, model.FullSpace, load(t, "sensors", fmt.Sprint("level=", level)))
		if r.Iterations.Linear > 25 || r.Solves.State > 0 || r.Gap == nil || len(r.Warnings) > 0 {
			t.Errorf("level %d: %+v, %+v, gap %v, warnings %q", level, r.Iterations, r.Solves, r.Gap, r.Warnings)
		}
	}
}

func TestEqualCostsInOtherWordsHaveOneOptimum(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		example, first, second string
		difference             float64
	}{
		"a region in two halves": {
			"lognormal", "{target=x}", `[{target=x, where="x<0.5"}, {target=x, where="x>0.5"}]`, 0},
		// (y - 1)²/2 + (y - 3)²/2 = (y - 2)² + 1
		"two targets": {"lognormal", "{target=2, weight=2}", "[{target=1}, {target=3}]", 1},
		"a negative weight": {
			"lognormal", "{target=x, weight=2}", "[{target=x, weight=3}, {target=x, weight=-1}]", 0},
		"a ceiling that is always passed": {
			"sensors", "[{target=-9, points=[[0.1,0.2]]}, {target=-9, over=boundary}]",
			"[{target=-9, points=[[0.1,0.2]]}, {target=-9, over=boundary, cost=exceedance}]", 0},
		"a target for each point": {
			"sensors", `{target="x+a", points=[[0.1,0.2],[0.5,1]]}`, `{target=["0.1+a","0.5+a"], points=[[0.1,0.2],[0.5,1]]}`, 0},
		"a target by materials": {
			"materials", `{target="region('core') ? 2 : 0.5"}`,
			`[{target=2, on=core}, {target=0.5, where="!(region('core') > 0)"}]`, 0},
	} {
		solve := func(objective string) *model.Result {
			level := "level=3"
			if c.example == "materials" {
				level = "level=0"
			}
			return solveBy(t, model.Auto, small(t, c.example, level, "control.l2=0.1", "control.min=-5", "objective="+objective))
		}
		first, second := solve(c.first), solve(c.second)
		if !near(second.Objective, first.Objective+c.difference, 1e-8) || !near(second.ControlNorm, first.ControlNorm, 1e-5) {
			t.Errorf("%s: objectives %.12g and %.12g, norms %g and %g",
				name, first.Objective, second.Objective, first.ControlNorm, second.ControlNorm)
		}
		if negative := name == "a negative weight"; second.Local != negative || (second.Gap == nil) != negative {
			t.Errorf("%s: local %v, gap %v", name, second.Local, second.Gap)
		}
	}
}

// With the consistent mass, u = reference + v turns the reference into a source.
func TestAReferenceActsAsASourceInEveryMethod(t *testing.T) {
	t.Parallel()
	for _, method := range riskgrid.Methods() {
		common := []string{"control.h1=1e-3", "risk.measure=cvar", "risk.level=0.5", "risk.eps=1e-2"}
		tolerance := 1e-8
		switch method {
		case model.FullSpace:
			common = common[1:]
		case model.Adaptive, model.SGD:
			common, tolerance = []string{"control.h1=1e-3", "random={}", "pde.diffusion=1", "solver.max_iterations=3000"}, 1e-3
		}
		solve := func(overrides ...string) float64 {
			c := small(t, "sensors", slices.Concat(common, overrides)...)
			c.Settings.Method = method
			return must(c.Solve(t.Context())).Objective
		}
		got, want := solve("control.reference=3*x*x"), solve("control.reference=0", "pde.source=3*x*x")
		if !near(got, want, tolerance) {
			t.Errorf("%s: %.12g with the reference, %.12g with the source", method, got, want)
		}
	}
}

func TestTheReducedBasisBoundsSeveralTerms(t *testing.T) {
	t.Parallel()
	for _, cost := range []string{"tracking", "exceedance"} {
		overrides := []string{
			"level=3", "sampling={method=sobol, count=300}", "risk={measure=cvar, level=0.95, eps=1e-3}", "pde.source=2",
			`objective[2].target=["s", 0.1, "0.2*a"]`, `objective[3]={target="x*s", where="x>0"}`,
		}
		for k := range 3 {
			overrides = append(overrides, fmt.Sprintf("objective[%d].cost=%s", k+1, cost))
		}
		c := load(t, "sensors", overrides...)
		c.Settings.ROM.Reduction = rom.Prune
		pruned := solveBy(t, model.ROM, c)
		if b := pruned.Basis; !b.Certified || b.FellBack || b.CostBound == 0 {
			t.Fatalf("%s: the basis is %+v, with warnings %q", cost, b, pruned.Warnings)
		}
		c.Settings.Start = pruned.Control
		full := solveBy(t, model.Reduced, c)
		if !near(pruned.Objective, full.Objective, 1e-8) {
			t.Errorf("%s: the objective is %.12g, want %.12g", cost, pruned.Objective, full.Objective)
		}
		for j, want := range full.Costs {
			if math.Abs(pruned.Costs[j]-want) > pruned.Basis.CostBound+1e-5*want {
				t.Fatalf("%s: sample %d costs %g, not within %g of %g", cost, j, want, pruned.Basis.CostBound, pruned.Costs[j])
			}
		}
	}
}

func TestCostTermsAreRefusedWithTheirCause(t *testing.T) {
	t.Parallel()
	for override, words := range map[string]string{
		"objective[2].points=[[0,0.5],[1.01,0.5]]":             "objective[2].points[2]: the point x = 1.01, y = 0.5 lies outside the mesh",
		"objective[2].points=[0.5,0.5]":                        "objective[2].points: must be a list of positions",
		"objective[2].points=[[0,0.5,1]]":                      "objective[2].points[1]: has 3 coordinates",
		"objective[2].points=[[0,a]]":                          "objective[2].points[1]",
		"objective[2].target=[1,2]":                            "lists 2 targets for 3 points",
		"objective[2].target=1/(x-0.8)":                        "objective[2].target: must be finite",
		"objective[2].weight=0":                                "objective[2].weight: must be other than zero",
		"objective[2].weight=-1":                               "objective[2].weight: the method fullspace cannot take a negative weight",
		"objective[2].cost=exceedance":                         "objective[2].cost: the method fullspace cannot take the exceedance cost",
		"objective[1].on=lid":                                  "bottom",
		"objective[1].over=default":                            `add over = "boundary"`,
		"objective[1].over=edge":                               "objective[1].over",
		"objective.weight=2":                                   "say which, as objective[1].weight",
		"objective=[]":                                         "the list has no term",
		"objective={target=0,on=top,points=[[0,0]]}":           "give points or on, not both",
		"control={kind=actuators,shapes=[1],l2=1,reference=x}": "control.reference: depends on position",
		"control.reference=a":                                  "control.reference: must be the same for all samples",
	} {
		c, err := riskgrid.Load("sensors", "level=2", "method=fullspace", override)
		if err == nil {
			_, err = c.Solve(t.Context())
		}
		expectRefusal(t, err, words)
	}
}

func TestCheckTakesIntegrandsOnTheScalarEquation(t *testing.T) {
	t.Parallel()
	check := func(objective string) error {
		c := load(t, "examples/chance.toml", "level=2", "constraint=default", "objective="+objective,
			`random.late={distribution="uniform", min=0, max=1}`, `sampling={method="sobol", count=256}`)
		findings, err := c.Check(t.Context())
		if err == nil && !findings.Passed() {
			t.Errorf("%s: the derivatives fail their tests: %+v", objective, findings)
		}
		return err
	}
	if err := check(`{integrand="state^4 - late * state"}`); err != nil {
		t.Error(err)
	}
	// The Taylor tests take too few samples to meet this one.
	if err := check(`[{target=1}, {integrand="state"}, {target="sqrt(0.99 - late)", weight=-0.1}]`); err == nil {
		t.Error("a sample in which a target has no value has passed")
	}
}

func TestAnOptimumOfExactlyZeroConverges(t *testing.T) {
	t.Parallel()
	for _, objective := range []string{`{target=0}`, `{integrand="u^2"}`} {
		c := load(t, "examples/chance.toml", "level=2", "sampling.points=2", "constraint=default", "objective="+objective,
			`risk={measure="cvar", level=0.6}`)
		if r := converged(t)(c.Solve(t.Context())); r.Objective != 0 {
			t.Errorf("%s: the objective is %g", objective, r.Objective)
		}
	}
}
