package riskgrid_test

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/riskgrid/riskgrid"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/model"
)

// copperBlock is a square of 1 cm whose exact control is 350 K, of norm 35.
const copperBlock = "testdata/hard/dirichlet-penalty.toml"

func warnsOfMismatch(r *model.Result) bool {
	return slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.Contains(w, "control.penalty") })
}

func TestDefaultPenaltyImposesTheControlInSIUnits(t *testing.T) {
	t.Parallel()
	for _, method := range riskgrid.Methods() {
		r := converged(t)(load(t, copperBlock, "method="+string(method)).Solve(t.Context()))
		if !near(r.Objective, 6.125e-10, 1e-3) || !near(r.ControlNorm, 35, 1e-3) || warnsOfMismatch(r) {
			t.Errorf("%s: objective %v, control norm %v, warnings %q", method, r.Objective, r.ControlNorm, r.Warnings)
		}
	}
}

func TestEveryMethodWarnsOfAPenaltyThatIsTooLarge(t *testing.T) {
	t.Parallel()
	uncertain := []string{
		"level=2", "random.k.distribution=uniform", "random.k.min=399", "random.k.max=401",
		"sampling.method=tensor", "sampling.points=40", "pde.diffusion=k", "control.penalty=1e-4", "solver.max_samples=200000",
	}
	for _, method := range riskgrid.Methods() {
		r := must(load(t, copperBlock, append(uncertain, "method="+string(method))...).Solve(t.Context()))
		// The flux of 400 × 5000 times the penalty is 200 K.
		if !strings.Contains(strings.Join(r.Warnings, "\n"), "differs from the Dirichlet control by about 200 ") {
			t.Errorf("%s: warnings %q", method, r.Warnings)
		}
	}
}

func TestDefaultPenaltyHoldsAtHighContrast(t *testing.T) {
	t.Parallel()
	// The state is linear in each of two layers, and the target is that of the control 350 K.
	for _, layers := range [][]string{
		{"pde.diffusion=x < 0.005 ? 4e10 : 0.04", "objective.target=300 + 1e4 * max(x - 0.005, 0)"},
		{"pde.diffusion=x < 0.005 ? 0.04 : 4e4", "objective.target=300 + 1e4 * min(x, 0.005)"},
	} {
		for _, method := range []string{"fullspace", "reduced"} {
			r := converged(t)(load(t, copperBlock, append(layers, "method="+method)...).Solve(t.Context()))
			if !near(r.ControlNorm, 35, 1e-3) || warnsOfMismatch(r) {
				t.Errorf("%s, %s: control norm %v, warnings %q", layers[0], method, r.ControlNorm, r.Warnings)
			}
		}
	}
}

func TestResultKeepsItsScaledPenalty(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	first := converged(t)(load(t, copperBlock).SolveTo(t.Context(), dir))
	if again := converged(t)(load(t, dir).Solve(t.Context())); again.Objective != first.Objective {
		t.Errorf("objective %v, repeated %v", first.Objective, again.Objective)
	}
	if penalty := load(t, dir, "pde.diffusion=1").Problem.Control.Penalty; penalty != 2.5e-9 {
		t.Errorf("the stored penalty is %v, want 1e-4 × 0.01 / 400", penalty)
	}
	if resumed := resumeStored(t, load(t, copperBlock), dir); !near(resumed.ControlNorm, 35, 1e-3) {
		t.Errorf("resumed to a control norm of %v", resumed.ControlNorm)
	}
}

func TestResumeRefusesAnotherPenalty(t *testing.T) {
	t.Parallel()
	dir := copyStored(t, "dirichlet-si")
	_, err := load(t, filepath.Join(dir, "problem.toml"), "control.penalty=1e-8").Resume(t.Context(), dir)
	if err == nil || !strings.Contains(err.Error(), "control.penalty was 0.0001") {
		t.Errorf("got %v", err)
	}
}

func TestProgramWithoutAPenalty(t *testing.T) {
	t.Parallel()
	// The target is y = x, so the control is 1 + 400 × penalty.
	rod := func() *riskgrid.Case {
		return &riskgrid.Case{Problem: &model.Problem{
			Domain: mesh.Shape{Kind: mesh.Interval}, Level: 3,
			PDE:        model.PDE{Diffusion: model.Constant(400)},
			Boundaries: []model.Boundary{{Place: model.Place{On: []string{"left"}}, Dirichlet: model.Constant(0)}},
			Control:    model.Control{Kind: model.Dirichlet, Place: model.Place{On: []string{"right"}}, L2: 1e-12},
			Objective:  model.Objective{Target: model.Func(func(x mesh.Point) float64 { return x[0] })},
		}}
	}
	fresh := t.TempDir()
	converged(t)(rod().SolveTo(t.Context(), fresh))
	for dir, want := range map[string]float64{fresh: 1.0001, copyStored(t, "go-default-penalty"): 1.04} {
		for range 2 { // the second time, from what this release has written
			if r := resumeStored(t, rod(), dir); !near(r.ControlNorm, want, 1e-6) {
				t.Errorf("the control is %v, want %v", r.ControlNorm, want)
			}
		}
	}
}
