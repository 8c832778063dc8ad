package main

import (
	"html"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/riskgrid/riskgrid/model"
)

// factOf returns the line of a summary that has the given label, without the label.
func factOf(summary, label string) string {
	match := regexp.MustCompile(`(?m)^` + label + `  +(.*)$`).FindStringSubmatch(summary)
	if match == nil {
		return ""
	}
	return match[1]
}

func TestSummarySaysWhatIsSmoothed(t *testing.T) {
	const problem = knownState + scalarEquation + "[objective]\ntarget = 1\n"
	const cvar, quartic = "measure = 'cvar'\nlevel = 0.5\n", "smoothed: quartic, eps = 0.25"
	for tables, want := range map[string]map[string]string{
		"[risk]\n" + cvar:                                          {},
		"[risk]\nmeasure = 'entropic'\nrate = 2":                   {},
		"[risk]\nmeasure = 'cvar'\nlevel = 0\neps = 0.25":          {},
		"[risk]\n" + cvar + "eps = 0.25":                           {"objective": "(smoothed)", "risk": quartic, "cost": "(not smoothed)"},
		"[risk]\n" + cvar + "eps = 0.25\nlimit = 9":                {"risk": "limit 9; " + quartic, "cost": "(not smoothed)"},
		"[[constraint]]\ntarget = 0\nmax = 9\neps = 0.25\n" + cvar: {"constraint 1": quartic, "cost": "(not smoothed)"},
		"[risk]\nmeasure = 'probability'\nthreshold = 0.2\neps = 0.5": {
			"objective": "(smoothed)", "risk": "smoothed: logistic, eps = 0.5", "share": "(not smoothed)", "cost": "(not smoothed)",
		},
	} {
		_, summary := solveText(t, problem+tables, "--set mesh.shape=interval")
		for _, label := range []string{"objective", "risk", "cost", "share", "constraint 1"} {
			fact := factOf(summary, label)
			if !strings.Contains(fact, want[label]) || strings.Contains(fact, "smoothed") != (want[label] != "") {
				t.Errorf("%q gives the %s %q, want %q", tables, label, fact, want[label])
			}
		}
	}
}

func TestEachPartOfTheControlCountsOnce(t *testing.T) {
	// The two actuators act on separate halves. The target pushes the first up and the second down, as far as they can go.
	const problem = `
[mesh]
shape = "interval"
level = 3
[pde]
diffusion = 1e-3
reaction = 1
[control]
kind = "actuators"
shapes = ["x < 0.5", "x > 0.5"]
l2 = 1e-3
[objective]
target = "x < 0.5 ? 100 : -100"
`
	for bounds, want := range map[string]struct {
		text   string
		shares model.Shares
	}{
		"--set control.min=0 --set control.max=1":  {"50.0% at zero (which is min), 50.0% at max", model.Shares{Zero: 0.5, Max: 0.5}},
		"--set control.min=-1 --set control.max=0": {"50.0% at zero (which is max), 50.0% at min", model.Shares{Zero: 0.5, Min: 0.5}},
		"--set control.min=1 --set control.max=1":  {"0.0% at zero, 100.0% at min (which is max)", model.Shares{Min: 1}},
		"--set control.min=0 --set control.max=0":  {"100.0% at zero (which is min and max)", model.Shares{Zero: 1}},
		"--set control.max=1":                      {"0.0% at zero, 50.0% at max", model.Shares{Max: 0.5}},
	} {
		dir, summary := solveText(t, problem, bounds)
		shares := decode[model.Result](t, textOf(t, dir, "result.json")).Shares
		onPage := strings.Contains(html.UnescapeString(textOf(t, dir, "report.html")), want.text)
		if factOf(summary, "control") != want.text || *shares != want.shares || !onPage {
			t.Errorf("%s gives %+v, on the page: %t, and\n%s", bounds, shares, onPage, summary)
		}
	}
}

func TestSummarySaysWhereTheSolveStarted(t *testing.T) {
	t.Chdir(t.TempDir())
	const solve = "solve semilinear --set mesh.level=2 --set random.g.modes=1 --method reduced "
	execute(t, 0, solve+"--out coarse")
	execute(t, 1, solve+"--out stopped --set solver.max_iterations=1")
	for _, c := range []struct {
		flags, start, warning string
		atOptimum             bool
	}{
		{"--out plain --resume", "", "starts afresh", false},
		{"--out plain --resume", "the checkpoint in plain, whose solve had already converged", "", true},
		{"--start coarse", "the control in coarse", "", true},
		{"--start coarse --out fine --resume", "the control in coarse, since fine had no checkpoint of this problem yet", "", true},
		{"--start stopped --out fine --resume",
			"the checkpoint in fine, whose solve had already converged; it takes the place of --start", "", true},
		{"--start coarse --out stopped --resume",
			"the checkpoint in stopped, whose solve had not converged; it takes the place of --start", "", false},
	} {
		summary, stderr := execute(t, 0, solve+c.flags)
		if factOf(summary, "start") != c.start || !strings.Contains(stderr, c.warning) || c.warning == "" && stderr != "" {
			t.Errorf("%s prints\n%s%s", c.flags, stderr, summary)
		}
		if steps := factOf(summary, "iterations"); (steps == "none" || strings.HasPrefix(steps, "1 outer")) != c.atOptimum {
			t.Errorf("%s takes the iterations %s", c.flags, steps)
		}
	}
}

func TestTheStateIsCalledState(t *testing.T) {
	stdout, _ := execute(t, 0, "check front --level 2 --set time.steps=2")
	blocks := factOf(stdout, "blocks")
	if !strings.Contains(blocks, " c_state_u c_u_state ") || !strings.Contains(blocks, " c_previous' ") || strings.Contains(blocks, "_y") {
		t.Errorf("the blocks are %s", blocks)
	}
	stdout, _ = execute(t, 0, "check front --json --level 2 --set time.steps=2")
	if !strings.Contains(stdout, `"c_yu"`) {
		t.Errorf("JSON lacks a block: %s", stdout)
	}
	_, stderr := execute(t, 2, "solve lognormal --set pde.source=-state^3")
	if !strings.Contains(stderr, "only in pde.nonlinear") || !strings.Contains(stderr, "changes its sign") {
		t.Errorf("got %s", stderr)
	}
}

func TestCaptionsFitTheirFigures(t *testing.T) {
	for line, phrases := range map[string][]string{
		// The largest excess over the bound is not quite zero, and the heaviest of four Gauss points has 17% of the weight.
		"ceiling --level 2": {"All costs are drawn as 0", "The two coincide", "as a band around the grey domain"},
		"furnace --level 0": {"part of the boundary, at y = 0.", "observes, at y = 0.1, with its target"},
		"stream --level 2":  {"after the solve's only step"},
		"cvar --level 2":    {"The worst 5% of the outcomes", "share a dot"},
		"burgers --level 5": {"(0.25 mean + 0.75 CVaR; smoothed: quartic, eps = 0.001)"},
		"chance --set constraint=[] --method adaptive --set solver.tol=0.2": {
			"fresh samples on which the control was last checked", "so it scatters",
		},
	} {
		dir := filepath.Join(t.TempDir(), "out")
		execute(t, 0, "solve "+line, "--out", dir)
		page := html.UnescapeString(textOf(t, dir, "report.html"))
		for _, phrase := range phrases {
			if !strings.Contains(page, phrase) {
				t.Errorf("the report of %s lacks %q", line, phrase)
			}
		}
	}
}
