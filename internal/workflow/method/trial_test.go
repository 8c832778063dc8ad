package method

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/internal/workflow/setup"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
)

func withReaction(reaction float64) *model.Problem {
	scaled := model.RandomFunc(func(_ mesh.Point, k []float64) float64 { return k[0] * reaction })
	return &model.Problem{
		Domain: mesh.Shape{Kind: mesh.Square}, Level: 6,
		Inputs:     []random.Input{{Name: "k", Law: random.Uniform{Min: 0.98, Max: 1.02}}},
		Sampler:    random.Tensor{Points: 3},
		PDE:        model.PDE{Diffusion: model.Constant(1), Reaction: scaled},
		Boundaries: []model.Boundary{{Dirichlet: model.Constant(0)}},
		Control:    model.Control{L2: 1e-6},
		Objective:  model.Objective{Target: model.Func(func(x mesh.Point) float64 { return math.Sin(math.Pi*x[0]) + x[0] })},
	}
}

// cycleCounter notes the cycles of the last step before the first warning.
type cycleCounter struct {
	cycles int
	warned bool
}

func (c *cycleCounter) Warn(string) { c.warned = true }

func (c *cycleCounter) Record(step model.Step, _ func() *model.ControlValues) {
	if !c.warned {
		c.cycles = step.Iterations.Linear
	}
}

func solveByAuto(t *testing.T, p *model.Problem, s Settings, solve Solver) *model.Result {
	t.Helper()
	chosen, err := Choose(p, s)
	if err != nil || chosen.Name != model.FullSpace {
		t.Fatalf("auto chose %q, %v", chosen.Name, err)
	}
	result, err := Solve(t.Context(), p, s, chosen, solve)
	if err != nil || result.Status != model.Converged {
		t.Fatalf("got %+v, %v", result, err)
	}
	return result
}

func TestAnIndefiniteOperatorLeavesTheFullSpaceEarly(t *testing.T) {
	counter := &cycleCounter{}
	r := solveByAuto(t, withReaction(-3600), Settings{Settings: model.Settings{Recorder: counter}}, SolveNamed)
	if r.Method != model.Reduced || counter.cycles > 15 || len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], "slow start") {
		t.Errorf("%s took over after %d cycles, with the warnings %q", r.Method, counter.cycles, r.Warnings)
	}
	const optimum = 0.674503819093
	if math.Abs(r.Objective/optimum-1) > 1e-7 {
		t.Errorf("objective %.12g, want %.12g", r.Objective, optimum)
	}
}

func TestAGoodStartStaysInTheFullSpace(t *testing.T) {
	p := withReaction(10)
	got := solveByAuto(t, p, Settings{}, SolveNamed)
	want, err := SolveNamed(t.Context(), p, Settings{Method: model.FullSpace})
	if err != nil || got.Method != model.FullSpace || got.Objective != want.Objective || got.Iterations != want.Iterations {
		t.Errorf("auto gives %+v, and fullspace %+v, %v", got, want, err)
	}
}

func TestTheFullSpaceReturnsIfTheReducedSpaceFails(t *testing.T) {
	var tried []model.Method
	r := solveByAuto(t, withReaction(0), Settings{}, func(ctx context.Context, _ *model.Problem, s Settings) (*model.Result, error) {
		tried = append(tried, s.Method)
		switch {
		case setup.OnTrial(ctx):
			return nil, setup.ErrSlowStart
		case s.Method == model.Reduced:
			return &model.Result{Status: model.Stalled}, nil
		}
		return &model.Result{Status: model.Converged}, nil
	})
	if !slices.Equal(tried, []model.Method{model.FullSpace, model.Reduced, model.FullSpace}) || len(r.Warnings) != 2 {
		t.Errorf("tried %v with the warnings %q", tried, r.Warnings)
	}
}

func TestTheChoiceAndTheSolveShareOnePlan(t *testing.T) {
	p := withReaction(0)
	spaceOf := func() *random.Space {
		plan, err := discrete.NewPlan(p)
		if err != nil {
			t.Fatal(err)
		}
		return plan.Space
	}
	chosen, err := Choose(p, Settings{})
	if err != nil {
		t.Fatal(err)
	}
	var during *random.Space
	_, err = Solve(t.Context(), p, Settings{}, chosen, func(context.Context, *model.Problem, Settings) (*model.Result, error) {
		during = spaceOf()
		return &model.Result{Status: model.Converged}, nil
	})
	if err != nil || during != chosen.plan.Space || spaceOf() == during {
		t.Errorf("the plan must be kept during the solve, and no longer (%v)", err)
	}
}
