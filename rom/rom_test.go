package rom_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/riskgrid/riskgrid/internal/input/config"
	"github.com/riskgrid/riskgrid/internal/machine/testsize"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/reduced"
	"github.com/riskgrid/riskgrid/rom"
)

// Problem files with their overrides.
const (
	advection = "../examples/advection.toml mesh.level=1 sampling.method=mc sampling.count=200"
	burgers   = "../examples/burgers.toml mesh.level=6 random.a.min=0 sampling.method=mc sampling.count=200 risk.mix=1 risk.eps=1e-5"
	others    = "../internal/ensemble/surrogate/testdata/"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func load(problem string) (*model.Problem, rom.Settings) {
	words := strings.Fields(problem)
	c := must(config.Load(words[0], words[1:]...))
	return c.Problem, c.ROM(model.Settings{Threads: 1})
}

// long marks a parallel test that -short skips.
func long(t *testing.T) {
	if testing.Short() {
		t.SkipNow()
	}
	t.Parallel()
}

func near(got, want, tolerance float64) bool {
	return math.Abs(got-want) <= tolerance*math.Abs(want)+1e-14
}

func warned(r *model.Result, words string) bool {
	return slices.ContainsFunc(r.Warnings, func(warning string) bool { return strings.Contains(warning, words) })
}

// solveBoth solves with and without pruning, and checks that the two agree.
func solveBoth(t *testing.T, problem string) (pruned, full *model.Result) {
	t.Helper()
	p, s := load(problem)
	solve, objectiveTol, normTol := reduced.Solve, 1e-9, 1e-5
	if !p.Measure().Traits().Smooth || p.Limit != nil {
		solve, objectiveTol, normTol = reduced.SolvePrimalDual, 1e-6, 1e-3
	}
	pruned, full = must(rom.Solve(t.Context(), p, s)), must(solve(t.Context(), p, reduced.Settings{Settings: s.Settings}))
	if pruned.Status != model.Converged || pruned.Method != model.ROM || full.Status != model.Converged {
		t.Fatalf("%s is %s, and %s is %s", pruned.Method, pruned.Status, full.Method, full.Status)
	}
	if !near(pruned.Objective, full.Objective, objectiveTol) || !near(pruned.ControlNorm, full.ControlNorm, normTol) {
		t.Errorf("objective %.12g and norm %.9g, want %.12g and %.9g", pruned.Objective, pruned.ControlNorm, full.Objective, full.ControlNorm)
	}
	return pruned, full
}

func TestPrunesToTheSameOptimum(t *testing.T) {
	t.Parallel()
	for k, problem := range []string{
		advection,
		others + "robin.toml",
		others + "wind.toml",
		others + "layers.toml",
		others + "layers.toml control.l1=1e-3 control.min=-1 control.max=2",
		advection + " control.h1=1e-4",
		advection + " solver.max_basis=4",
		advection + " solver.globalization=line-search solver.continuation=false",
		advection + " solver.linear_solver=multigrid",
		advection + " sampling.method=tensor sampling.points=12",
		advection + " risk.smoothing=none",
		advection + " risk.smoothing=softplus risk.eps=1e-6",
		advection + " risk.measure=worst",
		advection + " risk.measure=worst sampling.method=sparse sampling.level=5",
		advection + " risk.measure=bpoe risk.threshold=0.016",
		advection + " risk.limit=0.02",
		advection + " risk.limit=100",
		advection + " objective.weight=1e6 control.l2=1e3 risk.eps=100",
	} {
		if testing.Short() && k > 2 {
			break
		}
		t.Run(problem, func(t *testing.T) {
			t.Parallel()
			r, _ := solveBoth(t, problem)
			if b := r.Basis; !b.Certified || b.FellBack || b.Size == 0 || b.SolvesSaved < r.Solves.State/2 || r.Solves.ROM == 0 {
				t.Errorf("basis %+v, solves %+v", b, r.Solves)
			}
		})
	}
}

func TestFallsBackAndSaysWhy(t *testing.T) {
	long(t)
	for problem, reason := range map[string]string{
		advection + " risk.measure=mean":                               "every sample some weight",
		advection + " risk.mix=0.5":                                    "every sample some weight",
		advection + " risk.smoothing=barrier":                          "every sample some weight",
		advection + " risk.measure=semideviation risk.coefficient=0.5": "every sample some weight",
		advection + " risk.level=0.1":                                  "tail holds 90%",
		advection + " sampling.count=5":                                "at least 32 samples",
		advection + " risk.measure=entropic risk.rate=100":             "smoothing is wide",
		advection + " risk.eps=0.1":                                    "smoothing is wide",
		others + "field.toml":                                          "with 50 random variables",
	} {
		t.Run(problem, func(t *testing.T) {
			t.Parallel()
			if r, _ := solveBoth(t, problem); !r.Basis.FellBack || r.Basis.CostBound != 0 || !warned(r, reason) {
				t.Errorf("basis %+v, warnings %q", r.Basis, r.Warnings)
			}
		})
	}
}

// costsAt returns the true costs of a result's control, and the true optimality if that is within the default tolerance.
func costsAt(t *testing.T, problem string, r *model.Result) *model.Result {
	p, s := load(problem)
	s.Start, s.Tol = r.Control, 2e-6
	again := must(reduced.Solve(t.Context(), p, reduced.Settings{Settings: s.Settings}))
	if again.Iterations.Outer != 0 || !near(again.Objective, r.Objective, 1e-12) {
		t.Fatalf("full solves find the objective %.15g, not %.15g, after %d more steps", again.Objective, r.Objective, again.Iterations.Outer)
	}
	return again
}

func TestManySamplesNeedFewSolves(t *testing.T) {
	long(t)
	const problem = advection + " sampling.count=2000 solver.reduction=prune"
	r, full := solveBoth(t, problem)
	if r.Solves.State > full.Solves.State/4 {
		t.Errorf("%d state solves, against %d without pruning", r.Solves.State, full.Solves.State)
	}
	if steps := len(r.History); steps != r.Iterations.Outer || !strings.HasPrefix(r.History[0].Stage, "250 samples") || strings.Contains(r.History[steps-1].Stage, "samples") {
		t.Errorf("%d steps have the history %+v", r.Iterations.Outer, r.History)
	}
	if r.Basis.CostBound <= 0 || r.Basis.CostBound > 0.05*r.Risk {
		t.Errorf("the costs are known within %g", r.Basis.CostBound)
	}
	for j, q := range costsAt(t, problem, r).Costs {
		if miss := math.Abs(r.Costs[j] - q); miss > r.Basis.CostBound || r.RiskWeights[j] != 0 && miss > 1e-12*q {
			t.Fatalf("sample %d, of risk weight %g, costs %.15g and not %.15g", j, r.RiskWeights[j], q, r.Costs[j])
		}
	}
}

func TestEstimatesAreConfirmed(t *testing.T) {
	long(t)
	for _, problem := range []string{burgers, burgers + " solver.max_basis=1", advection + " control.on=right pde.velocity=[2,0] control.initial=0"} {
		r, _ := solveBoth(t, problem)
		if r.Basis.Certified || r.Basis.CostBound != 0 || !warned(r, "estimate") && !r.Basis.FellBack || problem == burgers && r.Basis.SolvesSaved < r.Solves.State {
			t.Errorf("%s: basis %+v, solves %+v, warnings %q", problem, r.Basis, r.Solves, r.Warnings)
		}
		for j, q := range costsAt(t, problem, r).Costs {
			if !near(r.Costs[j], q, 1e-9) {
				t.Fatalf("%s: sample %d costs %.15g and not %.15g", problem, j, q, r.Costs[j])
			}
		}
	}
}

func TestSameBitsOnAnyThreads(t *testing.T) {
	t.Parallel()
	problems := []string{advection + " sampling.count=600 solver.max_iterations=1"}
	if testsize.Large() {
		problems = append(problems, burgers+" sampling.count=1000", advection+" sampling.count=1000", advection+" mesh.level=4 sampling.count=40")
	}
	for _, problem := range problems {
		p, s := load(problem)
		one := must(rom.Solve(t.Context(), p, s))
		for _, s.Threads = range []int{2, 5} {
			r := must(rom.Solve(t.Context(), p, s))
			if !slices.Equal(r.Control.Values, one.Control.Values) || !slices.Equal(r.Costs, one.Costs) || r.Solves != one.Solves || *r.Basis != *one.Basis {
				t.Errorf("%s: %d threads give another result than one", problem, s.Threads)
			}
		}
	}
}

func TestStateStatisticsAreThoseOfAllSamples(t *testing.T) {
	long(t)
	for problem, fullPass := range map[string]bool{
		advection + " sampling.count=600": false,
		others + "layers.toml sampling.count=600 objective.target=a*z boundary.dirichlet=b*x": false,
		advection + " solver.max_basis=4": true,
	} {
		p, s := load(problem)
		without := must(rom.Solve(t.Context(), p, s))
		s.StateStatistics = true
		r, full := must(rom.Solve(t.Context(), p, s)), must(reduced.Solve(t.Context(), p, reduced.Settings{Settings: s.Settings}))
		if (r.Solves.State > without.Solves.State) != fullPass {
			t.Errorf("%s: %d state solves with statistics, and %d without", problem, r.Solves.State, without.Solves.State)
		}
		for i, mean := range full.StateMean {
			if max(math.Abs(r.StateMean[i]-mean), math.Abs(r.StateStd[i]-full.StateStd[i]), math.Abs(r.Target[i]-full.Target[i])) > 1e-4 {
				t.Fatalf("%s: node %d has %g ± %g, want %g ± %g", problem, i, r.StateMean[i], r.StateStd[i], mean, full.StateStd[i])
			}
		}
	}
}

// stopper cancels a solve at a given step.
type stopper struct {
	at     int
	cancel func()
}

func (s stopper) Record(step model.Step, _ func() *model.ControlValues) {
	if step.Iterations.Outer >= s.at {
		s.cancel()
	}
}

func (stopper) Warn(string) {}

func TestStopsShortAndResumes(t *testing.T) {
	long(t)
	p, s := load(advection + " sampling.count=1000")
	whole := must(rom.Solve(t.Context(), p, s))
	for _, at := range []int{1, whole.Iterations.Outer - 1} {
		ctx, cancel := context.WithCancel(t.Context())
		stopped := s
		stopped.Recorder = stopper{at, cancel}
		r := must(rom.Solve(ctx, p, stopped))
		if r.Status != model.Interrupted || r.Costs != nil {
			t.Fatalf("a solve cancelled at step %d is %s", at, r.Status)
		}
		resumed := s
		resumed.Start = r.Control
		if r = must(rom.Solve(t.Context(), p, resumed)); !near(r.Objective, whole.Objective, 1e-10) {
			t.Errorf("resumed, the objective is %.12g and not %.12g", r.Objective, whole.Objective)
		}
	}
	s.MaxIterations = 4
	if r := must(rom.Solve(t.Context(), p, s)); r.Status != model.IterationLimit || r.Iterations.Outer != 4 {
		t.Errorf("with a limit of 4 steps the solve is %s after %d", r.Status, r.Iterations.Outer)
	}
}

func TestRefusesBadInput(t *testing.T) {
	t.Parallel()
	p, _ := load(advection)
	huge, _ := load(advection + " mesh.level=30")
	negative, _ := load(advection + " sampling.count=3000 pde.diffusion=k-0.2003")
	singular, _ := load(others + "robin.toml boundary=[] pde.reaction=0")
	for words, c := range map[string]struct {
		problem  *model.Problem
		settings rom.Settings
	}{"max_basis": {p, rom.Settings{MaxBasis: -1}}, "memory": {problem: huge}, "pde.diffusion": {problem: negative}, "singular": {problem: singular}} {
		if _, err := rom.Solve(t.Context(), c.problem, c.settings); !errors.As(err, new(*model.InputError)) || !strings.Contains(err.Error(), words) {
			t.Errorf("want an input error with %q, got %v", words, err)
		}
	}
}
