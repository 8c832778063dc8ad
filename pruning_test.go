package riskgrid_test

import (
	"math"
	"testing"

	"github.com/riskgrid/riskgrid"
	"github.com/riskgrid/riskgrid/model"
)

func TestEvaluatePrunesOutsideTheTail(t *testing.T) {
	t.Parallel()
	c := load(t, "advection", "level=1", "sampling.method=mc", "sampling.count=50")
	solved := riskgrid.NamedControl{Name: "solved", Control: converged(t)(c.Solve(t.Context())).Control}
	idle := *solved.Control
	idle.Values = make([]float64, len(idle.Values))
	evaluate := func(method model.Method) *riskgrid.Evaluation {
		c.Settings.Method = method
		return must(c.Evaluate(t.Context(), riskgrid.EvalSettings{Samples: 2000, Confidence: 0.999}, solved, riskgrid.NamedControl{Name: "idle", Control: &idle}))
	}
	pruned, full := evaluate(model.Auto), evaluate(model.Reduced)
	if full.Basis != nil || full.Solves.State != 4000 || pruned.Basis == nil || pruned.Solves.State > 1000 {
		t.Fatalf("%+v and %+v with pruning, %+v and %+v without", pruned.Solves, pruned.Basis, full.Solves, full.Basis)
	}
	for k, want := range full.Controls {
		got := pruned.Controls[k]
		for _, pair := range [][2]riskgrid.Estimate{{got.VaR, want.VaR}, {got.CVaR, want.CVaR}} {
			if !near(pair[0].Value, pair[1].Value, 1e-12) || !near(pair[0].Low, pair[1].Low, 1e-12) || !near(pair[0].High, pair[1].High, 1e-12) {
				t.Errorf("%s: the tail has %+v, want %+v", want.Name, pair[0], pair[1])
			}
		}
		reach := want.Mean.High - want.Mean.Low
		if math.Abs(got.Mean.Value-want.Mean.Value) > 0.01*reach || got.Mean.High-got.Mean.Low > 1.05*reach || !near(got.Risk, want.Risk, 1e-12) {
			t.Errorf("%s: mean %+v and risk %g, want %+v and %g", want.Name, got.Mean, got.Risk, want.Mean, want.Risk)
		}
		for j, q := range want.Costs {
			if math.Abs(got.Costs[j]-q) > pruned.Basis.CostBound {
				t.Fatalf("%s: sample %d costs %.15g and not %.15g", want.Name, j, q, got.Costs[j])
			}
		}
	}
}

func TestEvaluateReplacesAllSolves(t *testing.T) {
	t.Parallel()
	c := load(t, "advection", "sampling.method=mc", "sampling.count=50")
	solved := riskgrid.NamedControl{Name: "solved", Control: converged(t)(c.Solve(t.Context())).Control}
	idle := *solved.Control
	idle.Values = make([]float64, len(idle.Values))
	evaluate := func(method model.Method, samples int) *riskgrid.Evaluation {
		c.Settings.Method = method
		return must(c.Evaluate(t.Context(), riskgrid.EvalSettings{Samples: samples}, solved, riskgrid.NamedControl{Name: "idle", Control: &idle}))
	}
	replaced, full := evaluate(model.Auto, 1200), evaluate(model.Reduced, 1200)
	if b := replaced.Basis; b == nil || !b.Replaced || replaced.Solves.State > 200 || b.CostBound > 1e-7*full.Controls[1].Mean.Value {
		t.Fatalf("solves %+v, basis %+v", replaced.Solves, b)
	}
	for k, want := range full.Controls {
		for j, q := range want.Costs {
			if got := replaced.Controls[k].Costs[j]; math.Abs(got-q) > replaced.Basis.CostBound {
				t.Fatalf("%s: sample %d costs %.15g and not %.15g", want.Name, j, q, got)
			}
		}
	}
	if quiet, asked := evaluate(model.Auto, 200).Warnings, evaluate(model.ROM, 200).Warnings; len(asked) != len(quiet)+1 {
		t.Errorf("with too few samples for a basis, auto warns of %q and rom of %q", quiet, asked)
	}
}
