package fullspace_test

import (
	"math"
	"testing"

	"github.com/riskgrid/riskgrid/fullspace"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
	"github.com/riskgrid/riskgrid/model/risk"
	"github.com/riskgrid/riskgrid/multigrid"
	"gonum.org/v1/gonum/floats"
)

// insulated has only a weak reaction to anchor the state, which single precision loses.
func insulated(shape mesh.Shape, diffusion float64) *model.Problem {
	return &model.Problem{
		Domain: shape, Inputs: []random.Input{{Name: "b", Law: random.Normal{Std: 1}}}, Sampler: random.Tensor{Points: 3},
		PDE: model.PDE{
			Diffusion: model.RandomFunc(func(_ mesh.Point, b []float64) float64 { return diffusion * math.Exp(b[0]) }),
			Reaction:  model.Constant(1e-3),
		},
		Control:   model.Control{L2: 1e-4},
		Objective: model.Objective{Target: model.Func(func(x mesh.Point) float64 { return math.Sin(6 * x[0]) })},
	}
}

func TestWeaklyAnchoredOperators(t *testing.T) {
	for _, shape := range []mesh.Shape{{Kind: mesh.Interval, Cells: 50}, {Kind: mesh.Square, Cells: 6}} {
		p := insulated(shape, 100)
		d := newDense(t, p)
		got, want := d.controlOf(t, solve(t, p, fullspace.Settings{})), d.solveKKT(t)
		if gap := floats.Distance(got, want, 2) / floats.Norm(want, 2); gap > 1e-5 {
			t.Errorf("%s: the control is off by %g", shape.Kind, gap)
		}
	}
}

// Here rounding in the costs, over so small an eps, can stop Newton's method in the middle of a
// step. The residual of that step's model must not be taken for the problem's.
func TestAStalledStepIsNotConvergence(t *testing.T) {
	skipIfShort(t)
	p := insulated(mesh.Shape{Kind: mesh.Cube, Cells: 6}, 1)
	p.Inputs = []random.Input{{Name: "b", Field: &random.Field{Covariance: random.Gaussian, Variance: 2, Length: 0.4, Modes: 2}}}
	right := where(func(x mesh.Point) bool { return x[0] > 0.51 })
	p.PDE.Source = model.Func(func(x mesh.Point) float64 { return 10 * math.Floor(x[0]+0.49) })
	p.Control.L2, p.Objective = 1e-2, model.Objective{Place: right, Target: right.Where}
	p.Risk = risk.Worst{Smoothing: risk.Quartic, Eps: 1e-3}
	above := solve(t, p, fullspace.Settings{Settings: model.Settings{Tol: 1e-5}}).Objective // a wider smoothing only adds
	p.Risk = p.Risk.WithEps(3e-6)
	r, err := fullspace.Solve(t.Context(), p, fullspace.Settings{Multigrid: multigrid.Options{Precision: multigrid.Double}})
	if err != nil || r.Objective > above {
		t.Fatalf("got %+v, %v, want an objective below %g", r, err, above)
	}
	if r.Status == model.Converged && r.Optimality > 1e-7 && len(r.Warnings) == 0 {
		t.Errorf("converged with optimality %g", r.Optimality)
	}
}

func TestL1AndCVaRWithATinyL2(t *testing.T) {
	skipIfShort(t)
	of := func(base, factor float64) model.Coefficient {
		return model.RandomFunc(func(_ mesh.Point, a []float64) float64 { return base + factor*a[0] })
	}
	p := &model.Problem{
		Domain: mesh.Shape{Kind: mesh.Square}, Level: 4,
		Inputs: []random.Input{{Name: "a", Law: random.Uniform{Min: -1, Max: 1}}}, Sampler: random.Tensor{Points: 9},
		PDE:       model.PDE{Diffusion: of(1, 0.5), Reaction: model.Constant(1), Source: of(100, 1)},
		Control:   model.Control{L2: 1e-8, L1: 1e-2},
		Objective: model.Objective{Target: model.Func(func(x mesh.Point) float64 { return math.Sin(3*x[0]) + x[1] })},
		Risk:      risk.CVaR{Level: 0.7, Smoothing: risk.Quartic, Eps: 1e-4},
	}
	const reducedSpace = 1.361756146
	// Rounding decides whether multigrid proves the answer, or the reduced space goes on to more digits.
	r := solve(t, p, fullspace.Settings{})
	if r.Gap == nil || *r.Gap > 1e-7 || !near(r.Objective, reducedSpace, 1e-9+*r.Gap) {
		t.Errorf("objective %.12g, want %.10g within the gap", r.Objective, reducedSpace)
	}
}

func TestANegativeRiskIsNotConvergence(t *testing.T) {
	p := insulated(mesh.Shape{Kind: mesh.Interval, Cells: 8}, 1)
	p.Sampler = random.Table{Rows: [][]float64{{0}, {1}}, Weights: []float64{2, -1}}
	p.PDE.Reaction, p.Objective.Target = model.Constant(1), model.RandomFunc(func(_ mesh.Point, b []float64) float64 { return b[0] })
	if r, err := fullspace.Solve(t.Context(), p, fullspace.Settings{}); err != nil || r.Status != model.Diverged || r.Risk >= 0 {
		t.Errorf("got %+v, %v", r, err)
	}
}
