package rom

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/riskgrid/riskgrid/internal/ensemble/prune"
	"github.com/riskgrid/riskgrid/internal/optimize/monitor"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
	"github.com/riskgrid/riskgrid/model/risk"
	"github.com/riskgrid/riskgrid/reduced"
)

// An estimate rarely fails, so the test hides the worst sample from the optimizer itself.
func TestFullPassRepairsAMissedSample(t *testing.T) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	p := &model.Problem{
		Domain: mesh.Shape{Kind: mesh.Interval}, Level: 5,
		Inputs: []random.Input{{Name: "a", Law: random.Uniform{Min: 0.1, Max: 0.3}}}, Sampler: random.MonteCarlo{N: 60},
		PDE:        model.PDE{Model: model.Burgers, Diffusion: model.RandomFunc(func(_ mesh.Point, in []float64) float64 { return in[0] })},
		Boundaries: []model.Boundary{{Dirichlet: model.Constant(0)}},
		Control:    model.Control{L2: 1e-2}, Objective: model.Objective{Target: model.Constant(1)},
		Risk: risk.CVaR{Level: 0.9, Smoothing: risk.Quartic, Eps: 1e-4},
	}
	want, err := reduced.Solve(t.Context(), p, reduced.Settings{})
	check(err)
	plan, err := discrete.NewPlan(p)
	check(err)
	r := &pruning{run: &run{ctx: t.Context(), watch: monitor.Start(nil)}}
	r.d, err = plan.Build(r.ctx, 1, r.watch)
	check(err)
	r.objective, err = prune.New(r.ctx, r.d, r.settings.pruning(plan, ""), r.watch)
	check(err)

	var seen []int
	for j, q := range want.Costs {
		if q < slices.Max(want.Costs) {
			seen = append(seen, j)
		}
	}
	r.objective.Restrict(seen)
	check(r.minimize(r.objective, r.settings.optimizer()))
	r.objective.Restrict(nil)
	wrong := r.result.Objective
	check(r.confirm())
	if got := r.result.Objective; math.Abs(got-want.Objective) > 1e-10*got || math.Abs(wrong-got) < 1e-5*got {
		t.Errorf("the objective goes from %.12g to %.12g, want %.12g", wrong, got, want.Objective)
	}
	r.watch.Finish(r.result)
	if warnings := strings.Join(r.result.Warnings, "\n"); !strings.Contains(warnings, "ruled out a sample of the tail") {
		t.Errorf("the warnings are %q", warnings)
	}
}
