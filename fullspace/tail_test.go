package fullspace_test

import (
	"context"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/fullspace"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
	"github.com/riskgrid/riskgrid/model/risk"
	"github.com/riskgrid/riskgrid/reduced"
)

func thinTail(level int) *model.Problem {
	p := cvar(level, 2, 0.9, 1e-4)
	p.Sampler = random.MonteCarlo{N: 50, Seed: 3}
	return p
}

func thinTails() map[string]*model.Problem {
	sparse, semilinear, softplus, worst, data := thinTail(3), thinTail(3), thinTail(3), thinTail(3), mixed(2)
	sparse.Control.L1, sparse.Control.Max = 1e-3, model.Constant(10)
	softplus.Risk = risk.CVaR{Level: 0.9, Smoothing: risk.Softplus, Eps: 1e-5}
	worst.Risk = risk.Worst{Smoothing: risk.Quartic, Eps: 1e-3}
	data.Sampler, data.Risk, data.PDE.Velocity = sparse.Sampler, sparse.Risk, nil
	return map[string]*model.Problem{
		"plain": thinTail(3), "l1 and a bound": sparse, "semilinear": withTerm(semilinear, cubic(200)),
		"softplus": softplus, "worst": worst, "random data": data,
	}
}

func byReducedSpace(t *testing.T, p *model.Problem, s model.Settings) *model.Result {
	t.Helper()
	r, err := reduced.Solve(t.Context(), p, reduced.Settings{Settings: s})
	if err != nil || r.Status != model.Converged {
		t.Fatalf("the reduced space gives %+v, %v", r, err)
	}
	return r
}

func endsWithAllSamples(r *model.Result) bool {
	return r.History[len(r.History)-1].Stage == "all samples"
}

func closeTo(got, want []float64, tolerance float64) bool {
	return len(got) == len(want) && floats.Distance(got, want, 2) <= tolerance*floats.Norm(want, 2)
}

func TestAThinTailReportsOnAllSamples(t *testing.T) {
	for name, p := range thinTails() {
		t.Run(name, func(t *testing.T) {
			got := solve(t, p, fullspace.Settings{Settings: model.Settings{StateStatistics: true}})
			want := byReducedSpace(t, p, model.Settings{StateStatistics: true, Tol: 1e-9})
			sameOptimum(t, got, want)
			if !endsWithAllSamples(got) || got.Optimality > 1e-7 || !got.Local && *got.Gap > 1e-7 {
				t.Errorf("the solve ends with %+v and the gap %v", got.History[len(got.History)-1], got.Gap)
			}
			if !closeTo(got.Costs, want.Costs, 1e-6) || !closeTo(got.RiskWeights, want.RiskWeights, 1e-3) {
				t.Errorf("costs %v, want %v", got.Costs, want.Costs)
			}
			if !closeTo(got.StateMean, want.StateMean, 1e-5) || !closeTo(got.StateStd, want.StateStd, 1e-5) ||
				!closeTo(got.Target, want.Target, 1e-12) {
				t.Error("the statistics differ from those of the reduced space")
			}
		})
	}
}

func TestAWrongTailGrows(t *testing.T) {
	for name, p := range thinTails() {
		t.Run(name, func(t *testing.T) {
			want := byReducedSpace(t, p, model.Settings{Tol: 1e-9})
			misleading := floats.ScaleTo(make([]float64, len(want.Costs)), -1, want.Costs)
			floats.AddConst(2*slices.Max(want.Costs), misleading)
			got, err := fullspace.SolveFromCosts(t.Context(), p, misleading)
			if err != nil || got.Status != model.Converged || got.Gap == nil && !got.Local {
				t.Fatalf("got %+v, %v", got, err)
			}
			sameOptimum(t, got, want)
		})
	}
}

// The control that suits the samples with a small λ leaves -y” = λ exp(y) + u without a solution for the largest.
func TestARestWithoutStatesRejoinsTheTail(t *testing.T) {
	skipIfShort(t)
	var rows [][]float64
	var costs []float64
	for j := range 40 {
		rows, costs = append(rows, []float64{0.01 * float64(j)}), append(costs, float64(40-j))
	}
	rows[39][0] = 3
	bratu := model.NonlinearFunc(func(_ mesh.Point, lambda []float64, y float64) (float64, float64, float64) {
		return exponential(-lambda[0])(y)
	})
	p := &model.Problem{
		Domain: mesh.Shape{Kind: mesh.Interval}, Level: 4,
		Inputs:     []random.Input{{Name: "lambda", Law: random.Uniform{Min: 0, Max: 6}}},
		Sampler:    random.Table{Rows: rows},
		PDE:        model.PDE{Diffusion: model.Constant(1), Nonlinear: bratu},
		Boundaries: []model.Boundary{{Dirichlet: model.Constant(0)}},
		Control:    model.Control{L2: 1e-4},
		Objective:  model.Objective{Target: model.Constant(0.3)},
		Risk:       risk.CVaR{Level: 0.9, Smoothing: risk.Quartic, Eps: 1e-2},
	}
	got, err := fullspace.SolveFromCosts(t.Context(), p, costs)
	if err != nil || got.Status != model.Converged || endsWithAllSamples(got) {
		t.Fatalf("got %+v, %v", got, err)
	}
	sameOptimum(t, got, byReducedSpace(t, p, model.Settings{Tol: 1e-9}))
}

func TestAThinTailStopsAndResumesAtAnyStep(t *testing.T) {
	skipIfShort(t)
	p := thinTail(3)
	want := solve(t, p, fullspace.Settings{})
	for steps := 1; steps < len(want.History); steps++ {
		ctx, cancel := context.WithCancel(t.Context())
		r, err := fullspace.Solve(ctx, p, fullspace.Settings{Settings: model.Settings{Recorder: &interrupter{steps, cancel}}})
		cancel()
		if err != nil || r.Status != model.Interrupted || slices.Min(r.Costs) <= 0 {
			t.Fatalf("after %d steps: got %+v, %v", steps, r, err)
		}
		sameOptimum(t, solve(t, p, fullspace.Settings{Settings: model.Settings{Start: r.Control}}), want)
	}
}

func TestACoarserMeshFindsTheTail(t *testing.T) {
	skipIfShort(t)
	p := withTerm(thinTail(6), cubic(200))
	p.Sampler = random.MonteCarlo{N: 24, Seed: 3}
	got := solve(t, p, fullspace.Settings{})
	if !endsWithAllSamples(got) {
		t.Error("all samples stayed in the system")
	}
	sameOptimum(t, got, byReducedSpace(t, p, model.Settings{Start: got.Control}))
}
