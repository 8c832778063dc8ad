package fullspace_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/riskgrid/riskgrid/fullspace"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
	"github.com/riskgrid/riskgrid/model/risk"
	"github.com/riskgrid/riskgrid/multigrid"
	"github.com/riskgrid/riskgrid/reduced"
)

// inclusion has the given diffusion where inside holds, and a log-normal one around it.
func inclusion(diffusion float64, inside func(mesh.Point) bool) *model.Problem {
	return &model.Problem{
		Domain: mesh.Shape{Kind: mesh.Square}, Level: 4,
		Inputs: []random.Input{{Name: "k", Law: random.LogNormal{Std: 0.3}}}, Sampler: random.Tensor{Points: 3},
		PDE: model.PDE{Diffusion: model.RandomFunc(func(x mesh.Point, k []float64) float64 {
			if inside(x) {
				return diffusion
			}
			return k[0]
		})},
		Boundaries: []model.Boundary{{Place: model.Place{On: []string{"left", "right"}}, Dirichlet: model.Constant(0)}},
		Control:    model.Control{L2: 1e-4},
		Objective: model.Objective{
			Target: model.Func(func(x mesh.Point) float64 { return math.Sin(math.Pi*x[0]) + x[0] }),
		},
	}
}

func inLens(x mesh.Point) bool { return math.Hypot(x[0]-0.5, x[1]-0.5) < 0.23 }

func handedOver(r *model.Result) bool {
	return r.Solves.State > 0 // only the reduced space solves samples, and it may need no step
}

// A loose tolerance leaves an error that a dense solve can measure.
func TestTheGapBoundsTheError(t *testing.T) {
	wall := inclusion(1e-2, func(x mesh.Point) bool { return math.Abs(math.Abs(x[0]-0.5)-0.28) < 0.03 })
	pockets := inclusion(1, inLens)
	pockets.PDE.Reaction = model.Func(func(x mesh.Point) float64 { return 1e5 * max(math.Sin(20*x[0])-0.8, 0) })
	penalized := logNormal(3, 2, 0.5)
	penalized.Boundaries[0].On = []string{"right"}
	penalized.Control = model.Control{Kind: model.Dirichlet, Place: model.Place{On: []string{"left"}}, L2: 1e-3}
	penalized.PDE.Velocity = []model.Coefficient{model.Constant(3), nil}
	still := mixed(3)
	still.PDE.Velocity = nil
	negative := logNormal(3, 2, 0.1)
	negative.PDE.Reaction = model.Constant(-0.2)
	for name, p := range map[string]*model.Problem{
		"smooth": logNormal(3, 2, 0.5), "sparse": sparse(3, 2), "cvar": cvar(3, 2, 0.8, 1e-3), "mixed": still,
		"lens": inclusion(1e-2, inLens), "walls": wall, "pockets": pockets, "penalty": penalized, "negative": negative,
	} {
		t.Run(name, func(t *testing.T) {
			d := newDense(t, p)
			exact := func(r *model.Result) float64 {
				u := d.controlOf(t, r)
				costs, _ := d.evaluate(t, u)
				return p.Measure().Evaluate(costs, d.Weights).Value + d.Control.Cost.Value(u)
			}
			optimum := exact(solve(t, p, fullspace.Settings{}))
			for _, tol := range []float64{0.3, 1e-2, 1e-4} {
				weak := multigrid.Options{Smoother: multigrid.Jacobi, PreSweeps: 1, PostSweeps: 1, NoNesting: true}
				r := solve(t, p, fullspace.Settings{Settings: model.Settings{Tol: tol}, Multigrid: weak})
				if r.Gap == nil || handedOver(r) {
					t.Fatalf("tol %g: the residual gave no proof", tol)
				}
				worst := max(r.Objective, exact(r))
				if off := (worst - optimum) / worst; off > *r.Gap || *r.Gap > tol {
					t.Errorf("tol %g: the error is %g, and the gap %g", tol, off, *r.Gap)
				}
			}
		})
	}
}

func TestTheProofAsksForMoreCycles(t *testing.T) {
	p := logNormal(5, 2, 0.5)
	p.Control.L2 = 1e-12
	r := solve(t, p, fullspace.Settings{})
	if handedOver(r) || r.Gap == nil || *r.Gap > 1e-7 || r.Iterations.Outer != 1 {
		t.Errorf("got %+v", r)
	}
}

// recording keeps what a solve reports.
type recording struct {
	steps    []model.Step
	warnings []string
}

func (r *recording) Warn(message string) { r.warnings = append(r.warnings, message) }

func (r *recording) Record(step model.Step, _ func() *model.ControlValues) {
	r.steps = append(r.steps, step)
}

func TestALensThatTheCoarseLevelsMiss(t *testing.T) {
	p, heard := inclusion(1e-12, inLens), new(recording)
	r := solve(t, p, fullspace.Settings{Settings: model.Settings{Recorder: heard, StateStatistics: true}})
	if !near(r.Objective, 0.0974051356085, 1e-6) || r.Method != model.FullSpace || r.StateMean == nil {
		t.Errorf("the method %s gives %.10g", r.Method, r.Objective)
	}
	if len(r.Warnings) == 0 || !strings.Contains(r.Warnings[len(r.Warnings)-1], "could not be proved") {
		t.Errorf("warnings %q", r.Warnings)
	}
	if !slices.Equal(heard.steps, r.History) || !slices.Equal(heard.warnings, r.Warnings) {
		t.Error("the recorder and the result differ")
	}
	ascending := func(a, b model.Step) int { return a.Iterations.Linear - b.Iterations.Linear }
	last := r.History[len(r.History)-1]
	if !slices.IsSortedFunc(r.History, ascending) || last.Iterations.Outer != r.Iterations.Outer {
		t.Error("the counts do not add up")
	}

	p.Risk = risk.CVaR{Level: 0.7, Smoothing: risk.Quartic, Eps: 1e-2}
	want, err := reduced.Solve(t.Context(), p, reduced.Settings{})
	if err != nil {
		t.Fatal(err)
	}
	if r := solve(t, p, fullspace.Settings{}); !near(r.Objective, want.Objective, 1e-6) {
		t.Errorf("CVaR gives %.10g, want %.10g", r.Objective, want.Objective)
	}
}

func TestOperatorsThatMayBeIndefiniteAreHandedOver(t *testing.T) {
	for name, change := range map[string]func(*model.Problem){
		"reaction": func(p *model.Problem) { p.PDE.Reaction = model.Constant(-15) },
		"robin": func(p *model.Problem) {
			top := model.Place{On: []string{"top"}}
			p.Boundaries = append(p.Boundaries, model.Boundary{Place: top, Robin: model.Constant(-1)})
		},
		"open inflow": func(p *model.Problem) { p.PDE.Velocity = []model.Coefficient{nil, model.Constant(5)} },
	} {
		p := inclusion(1, inLens)
		p.Level = 3
		change(p)
		d, r := newDense(t, p), solve(t, p, fullspace.Settings{})
		if !handedOver(r) || !near(r.ControlNorm, d.Control.Cost.Norm(d.solveKKT(t)), 1e-5) {
			t.Errorf("%s: got %+v", name, r)
		}
	}
}

func TestNegativeWeightsGiveNoGap(t *testing.T) {
	p := logNormal(3, 2, 0.5)
	p.Sampler = random.Sparse{Level: 1}
	if r := solve(t, p, fullspace.Settings{}); r.Gap != nil || !r.Local || handedOver(r) {
		t.Errorf("got %+v", r)
	}
}
