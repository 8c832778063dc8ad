package riskgrid_test

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/riskgrid/riskgrid"
	"github.com/riskgrid/riskgrid/model"
)

func controlOf(t *testing.T, c *riskgrid.Case) riskgrid.NamedControl {
	t.Helper()
	return riskgrid.NamedControl{Name: c.Name, Control: converged(t)(c.Solve(t.Context())).Control}
}

// The target 0 gives the control 0 and the state 0. Against the target a, uniform on (0, 1), that costs Q = a²/2.
func TestEvaluateFindsAKnownDistribution(t *testing.T) {
	t.Parallel()
	zero := controlOf(t, must(sineCase().With("level=1", "objective.target=0")))
	c := must(sineCase().With("level=2", "objective.target=a", "random.a={distribution=uniform, min=0, max=1}", "sampling.method=mc", "samples=50"))
	dir := t.TempDir()
	got := must(c.Evaluate(t.Context(), riskgrid.EvalSettings{Samples: 4000, Level: 0.9, Confidence: 0.999, Dir: dir}, zero)).Controls[0]
	for want, in := range map[float64]riskgrid.Estimate{1.0 / 6: got.Mean, 0.81 / 2: got.VaR, (1 - 0.729) / 0.6: got.CVaR} {
		if want < in.Low || want > in.High || in.High-in.Low > 0.04 {
			t.Errorf("%+v, want a narrow interval around %g", in, want)
		}
	}
	if !near(got.Std, math.Sqrt(1.0/45), 0.05) || !near(got.Risk, got.Mean.Value, 1e-12) {
		t.Errorf("deviation %g, risk %g", got.Std, got.Risk)
	}
	if costs := string(must(os.ReadFile(filepath.Join(dir, "eval-costs.csv")))); !strings.HasPrefix(costs, "a,Q_1\n") || strings.Count(costs, "\n") != 4001 {
		t.Errorf("wrote %.50q", costs)
	}
}

func TestFreshSamplesAreNotThoseOfTheSolve(t *testing.T) {
	t.Parallel()
	c := load(t, "lognormal", "level=2", "sampling.method=mc", "samples=20")
	r := converged(t)(c.Solve(t.Context()))
	fresh := must(c.Evaluate(t.Context(), riskgrid.EvalSettings{Samples: 20}, riskgrid.NamedControl{Control: r.Control}))
	for _, q := range fresh.Controls[0].Costs {
		if slices.ContainsFunc(r.Costs, func(old float64) bool { return near(q, old, 1e-6) }) {
			t.Fatalf("the cost %g is that of a sample of the solve", q)
		}
	}
	if len(fresh.Warnings) == 0 {
		t.Error("no warning that the tail holds one sample")
	}
}

func TestEvaluateAgreesWithASolveThatHasNothingRandom(t *testing.T) {
	t.Parallel()
	c := must(sineCase().With("level=4"))
	r := converged(t)(c.Solve(t.Context()))
	got := must(c.Evaluate(t.Context(), riskgrid.EvalSettings{}, riskgrid.NamedControl{Control: r.Control})).Controls[0]
	if !near(got.CVaR.High+got.ControlCost, r.Objective, 1e-7) {
		t.Errorf("got %+v, want the objective %g", got, r.Objective)
	}
}

func TestRiskAverseControlHasTheLowerCVaR(t *testing.T) {
	t.Parallel()
	averse, neutral := controlOf(t, load(t, "cvar", "level=3")), controlOf(t, load(t, "cvar", "level=3", "risk.measure=mean"))
	e := must(load(t, "cvar", "level=4").Evaluate(t.Context(), riskgrid.EvalSettings{Samples: 1000}, averse, neutral))
	if a, n := e.Controls[0], e.Controls[1]; a.CVaR.Value >= n.CVaR.Low || a.Mean.Low <= n.Mean.Value {
		t.Error(e)
	}
}

func TestEvaluateRefusesAControlFromElsewhere(t *testing.T) {
	t.Parallel()
	whole := controlOf(t, small(t, "lognormal"))
	for words, c := range map[string]*riskgrid.Case{
		"covers x from 0 to 1, and the problem's from 0 to 0.5": small(t, "lognormal", "control.where=x < 0.5"),
		"dimension 3": small(t, "cube"),
	} {
		_, err := c.Evaluate(t.Context(), riskgrid.EvalSettings{Samples: 2}, whole)
		expectRefusal(t, err, words)
	}
	coarse := controlOf(t, small(t, "lognormal", "level=2", "control.where=x < 0.3"))
	if _, err := small(t, "lognormal", "level=5", "control.where=x < 0.3").Evaluate(t.Context(), riskgrid.EvalSettings{Samples: 2}, coarse); err != nil {
		t.Error(err)
	}
}

func TestCheckPassesTheExamples(t *testing.T) {
	t.Parallel()
	for _, example := range riskgrid.Examples() {
		c := load(t, example.Name, "samples=16")
		c.Problem.Level = min(c.Problem.Level, 6/c.Problem.Domain.Dimension())
		k, err := c.Check(t.Context())
		if err != nil || !k.Passed() || k.Gradient.Order > 2.25 || k.Hessian.Order == 0 || k.Memory <= 0 || k.Samples != 16 {
			t.Errorf("%s: %v\n%v", example.Name, err, k)
		}
	}
}

func TestCheckLooksAtEverySample(t *testing.T) {
	t.Parallel()
	c := load(t, "lognormal", "level=2", "pde.diffusion=exp(g) + (a > 0.95 ? -1e9 : 0)", "random.a={distribution=uniform, min=0, max=1}")
	_, err := c.Check(t.Context())
	expectRefusal(t, err, "in sample 5 ")
	c = small(t, "cvar")
	c.Settings.Method = model.Method("newton")
	_, err = c.Check(t.Context())
	expectRefusal(t, err, "no method")
}
