package rom_test

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/reduced"
	"github.com/riskgrid/riskgrid/rom"
)

const replacing = " solver.reduction=replace"

// solveReplaced checks the optimum and the gap against the reduced space, and each cost against its bound.
func solveReplaced(t *testing.T, problem string) *model.Result {
	t.Helper()
	p, s := load(problem)
	r := must(rom.Solve(t.Context(), p, s))
	solve, tolerance, normTolerance := reduced.Solve, 1e-7, 2e-5
	if !p.Measure().Traits().Smooth || p.Limit != nil {
		solve, tolerance, normTolerance = reduced.SolvePrimalDual, 1e-6, 1e-3
	}
	full := must(solve(t.Context(), p, reduced.Settings{Settings: s.Settings}))
	agree := near(r.Objective, full.Objective, tolerance) && near(r.ControlNorm, full.ControlNorm, normTolerance)
	if r.Status != model.Converged || !agree {
		t.Fatalf("%s with objective %.12g and norm %.9g, want %.12g and %.9g",
			r.Status, r.Objective, r.ControlNorm, full.Objective, full.ControlNorm)
	}
	if (r.Gap == nil) != (full.Gap == nil) || r.Local != full.Local {
		t.Fatalf("gap %v and local minimum %v, want %v and %v", r.Gap, r.Local, full.Gap, full.Local)
	}
	if r.Gap != nil && p.Limit == nil && r.Objective-full.Objective > *r.Gap*r.Objective {
		t.Errorf("the objective %.15g is more than its gap %g above %.15g", r.Objective, *r.Gap, full.Objective)
	}
	return r
}

func TestReplacesWithNoFullPass(t *testing.T) {
	t.Parallel()
	for k, problem := range []string{
		advection + " risk.mix=0.5",
		others + "layers.toml",
		advection + " risk.measure=mean",
		advection + " risk.smoothing=none",
		advection + " risk.measure=worst",
		advection + " risk.measure=entropic risk.rate=100",
		advection + " risk.measure=semideviation risk.coefficient=0.5",
		advection + " control.h1=1e-4 solver.globalization=line-search",
		advection + " control.l1=1e-4 control.min=0 control.max=1.5",
		advection + " control.l2=0 control.min=0 control.max=0.5",
		advection + " control.kind=neumann pde.velocity=[0,0] boundary.on=right boundary.dirichlet=s",
		advection + " objective.weight=1e6 control.l2=1e3 risk.eps=100",
	} {
		if testing.Short() && k > 0 {
			break
		}
		t.Run(problem, func(t *testing.T) {
			t.Parallel()
			r := solveReplaced(t, problem+replacing)
			if b := r.Basis; !b.Replaced || !b.Certified || b.FellBack || b.CostBound == 0 || r.Solves.Hessian > 0 || len(r.Warnings) > 0 {
				t.Errorf("basis %+v, solves %+v, warnings %q", b, r.Solves, r.Warnings)
			}
		})
	}
}

// These have no gap from the bounds.
func TestFullSolvesConfirmTheBasis(t *testing.T) {
	long(t)
	for _, problem := range []string{
		advection + " risk.limit=0.02",
		advection + " risk.measure=bpoe risk.threshold=0.016",
		advection + " risk.measure=variance risk.coefficient=10",
		advection + " risk.measure=mean sampling.method=sparse sampling.level=4",
		advection + " control.on=right pde.velocity=[2,0] control.initial=0",
	} {
		t.Run(problem, func(t *testing.T) {
			t.Parallel()
			if r := solveReplaced(t, problem+replacing); !r.Basis.Replaced || r.Basis.CostBound != 0 || r.Solves.State < r.Samples {
				t.Errorf("basis %+v, solves %+v, warnings %q", r.Basis, r.Solves, r.Warnings)
			}
		})
	}
}

func TestManySamplesAreReplaced(t *testing.T) {
	long(t)
	const problem = advection + " mesh.level=2 sampling.count=1500 risk.mix=0.5"
	p, s := load(problem)
	s.StateStatistics = true
	r := must(rom.Solve(t.Context(), p, s))
	if spent := r.Solves.State + r.Solves.Adjoint + r.Solves.Hessian; r.Status != model.Converged || !r.Basis.Replaced || spent > 500 {
		t.Fatalf("%s with the basis %+v and the solves %+v", r.Status, r.Basis, r.Solves)
	}
	s.Start, s.Tol = r.Control, 2e-6
	full := must(reduced.Solve(t.Context(), p, reduced.Settings{Settings: s.Settings}))
	if full.Iterations.Outer > 0 {
		t.Fatalf("the control is not stationary for full solves, although its optimality is %g", r.Optimality)
	}
	for j, q := range full.Costs {
		if math.Abs(r.Costs[j]-q) > r.Basis.CostBound {
			t.Fatalf("sample %d costs %.15g, which is not within %g of %.15g", j, q, r.Basis.CostBound, r.Costs[j])
		}
	}
	for i, mean := range full.StateMean {
		if max(math.Abs(r.StateMean[i]-mean), math.Abs(r.StateStd[i]-full.StateStd[i]), math.Abs(r.Target[i]-full.Target[i])) > 1e-5 {
			t.Fatalf("node %d has %g ± %g, want %g ± %g", i, r.StateMean[i], r.StateStd[i], mean, full.StateStd[i])
		}
	}
	s.Start, s.Tol, s.Threads = nil, 0, 3
	if again := must(rom.Solve(t.Context(), p, s)); !slices.Equal(again.Control.Values, r.Control.Values) || *again.Basis != *r.Basis {
		t.Error("three threads give another result than one")
	}
}

func TestBasisThatGivesOutHandsOver(t *testing.T) {
	long(t)
	forced := solveReplaced(t, advection+" solver.max_basis=6"+replacing)
	if b := forced.Basis; b.Replaced || !b.FellBack || !warned(forced, "6 basis vectors do not reach") {
		t.Errorf("forced: basis %+v, warnings %q", b, forced.Warnings)
	}
	chosen := solveReplaced(t, advection+" mesh.level=2 sampling.count=1000 solver.max_basis=16")
	if b := chosen.Basis; b.Replaced || b.FellBack || len(chosen.Warnings) > 0 || chosen.Solves.Hessian == 0 {
		t.Errorf("pruning did not take over: basis %+v, solves %+v, warnings %q", b, chosen.Solves, chosen.Warnings)
	}
}

func TestReplacedSolveStopsShortAndResumes(t *testing.T) {
	long(t)
	p, s := load(advection + " risk.mix=0.5" + replacing)
	whole := must(rom.Solve(t.Context(), p, s))
	ctx, cancel := context.WithCancel(t.Context())
	stopped := s
	stopped.Recorder = stopper{2, cancel}
	r := must(rom.Solve(ctx, p, stopped))
	if r.Status != model.Interrupted || r.Costs != nil {
		t.Fatalf("a cancelled solve is %s", r.Status)
	}
	resumed := s
	resumed.Start = r.Control
	if r = must(rom.Solve(t.Context(), p, resumed)); r.Status != model.Converged || !near(r.Objective, whole.Objective, 1e-9) {
		t.Errorf("resumed, the objective is %.12g and not %.12g", r.Objective, whole.Objective)
	}
	s.MaxIterations = 1
	r = must(rom.Solve(t.Context(), p, s))
	if r.Status != model.IterationLimit || r.Basis.CostBound != 0 || r.Solves.State < r.Samples {
		t.Errorf("after one step the solve is %s, with the basis %+v and the solves %+v", r.Status, r.Basis, r.Solves)
	}
}
