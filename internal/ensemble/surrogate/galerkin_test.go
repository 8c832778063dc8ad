package surrogate_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/ensemble/reduction"
	"github.com/riskgrid/riskgrid/internal/ensemble/surrogate"
)

// replacement is a model of states and adjoints beside the full one.
type replacement struct {
	*pair
	model *surrogate.Galerkin
}

func newReplacement(t *testing.T, problem string) replacement {
	p := newPair(t, tractable(problem))
	model, err := surrogate.NewGalerkin(t.Context(), p.d, p.full, surrogate.Budget{Size: 100, Forced: true})
	check(t, err)
	return replacement{p, model}
}

// grow takes one greedy step, unless the basis holds all that there is.
func (r replacement) grow(u []float64) {
	easy := reduction.Goal{Cost: math.Inf(1), Gradient: math.Inf(1), Slope: math.Inf(1)}
	if err := r.model.Refine(r.t.Context(), u, r.d.Weights, easy); !errors.Is(err, reduction.ErrExhausted) {
		check(r.t, err)
	}
}

// tighten refines until the mean bound on the costs is below the given one, or the basis can do no more.
func (r replacement) tighten(u []float64, bound float64) {
	goal := reduction.Goal{Cost: bound, Gradient: math.Inf(1), Slope: math.Inf(1)}
	if err := r.model.Refine(r.t.Context(), u, r.d.Weights, goal); !errors.Is(err, reduction.ErrExhausted) {
		check(r.t, err)
	}
}

type differentiable interface {
	Costs(ctx context.Context, dst, u []float64) error
	Gradients(ctx context.Context, dst [][]float64, samples []int) error
}

func (r replacement) derivatives(of differentiable, u []float64) (costs []float64, gradients [][]float64) {
	costs, samples := make([]float64, len(r.d.Weights)), make([]int, len(r.d.Weights))
	for j := range samples {
		samples[j], gradients = j, append(gradients, make([]float64, len(u)))
	}
	check(r.t, of.Costs(r.t.Context(), costs, u))
	check(r.t, of.Gradients(r.t.Context(), gradients, samples))
	return costs, gradients
}

// norm returns the square root of v' matrix v.
func norm(matrix func(dst, v []float64), v []float64) float64 {
	product := make([]float64, len(v))
	matrix(product, v)
	return math.Sqrt(floats.Dot(product, v))
}

// checkBounds compares each sample's cost, gradient and tangent at u with full solves. It returns the widest relative bound of a cost.
func (r replacement) checkBounds(u []float64) (widest float64) {
	const solveError = 1e-11 // of the full solves, relative
	costs, gradients := r.derivatives(r.model, u)
	bounds := must(r.model.Bounds(r.t.Context()))
	trueCosts, trueGradients := r.derivatives(r.full, u)
	for j, b := range bounds {
		if miss := math.Abs(costs[j] - trueCosts[j]); !(miss <= b.Cost+solveError*trueCosts[j]) {
			r.t.Fatalf("with %d vectors the cost of sample %d is off by %g, beyond %+v", r.model.Size(), j, miss, b)
		}
		miss := norm(r.full.Riesz, floats.SubTo(make([]float64, len(u)), gradients[j], trueGradients[j]))
		if !(miss <= b.Gradient+solveError*norm(r.full.Riesz, trueGradients[j])) {
			r.t.Fatalf("with %d vectors the gradient of sample %d is off by %g, beyond %+v", r.model.Size(), j, miss, b)
		}
		widest = max(widest, b.Cost/trueCosts[j])
	}
	// The tangent of a sample is most at risk against the error of its gradient.
	j, direction := r.rng.IntN(len(costs)), make([]float64, len(u))
	r.full.Riesz(direction, floats.SubTo(make([]float64, len(u)), gradients[j], trueGradients[j]))
	for _, length := range []float64{0.1, 1, 10} {
		step := floats.ScaleTo(make([]float64, len(u)), length, direction)
		r.full.SetControl(floats.AddTo(make([]float64, len(u)), u, step))
		there := []float64{0}
		check(r.t, r.full.CostsOf(r.t.Context(), there, []int{j}))
		least := costs[j] + floats.Dot(gradients[j], step) - bounds[j].Cost - bounds[j].Slope*norm(r.full.Mass, step)
		if !(there[0] >= least-solveError*trueCosts[j]) {
			r.t.Fatalf("with %d vectors sample %d costs %.15g, below its tangent's bound %.15g", r.model.Size(), j, there[0], least)
		}
	}
	return widest
}

// TestGradientBoundHolds tries the control of the snapshots and others, from a few vectors to a basis near rounding.
func TestGradientBoundHolds(t *testing.T) {
	t.Parallel()
	for k, problem := range slices.Concat(coercive, others) {
		if strings.Contains(problem, "mesh.cells") || testing.Short() && k%8 != 0 {
			continue
		}
		t.Run(problem, func(t *testing.T) {
			t.Parallel()
			r := newReplacement(t, problem)
			if !r.model.Certified() {
				t.Fatal("a coercive problem has no rigorous bound")
			}
			u := r.control()
			for range 3 {
				r.grow(u)
				r.checkBounds(u)
				r.checkBounds(r.control())
			}
			costs, _ := r.derivatives(r.model, u)
			r.tighten(u, 1e-8*slices.Min(costs))
			if widest := r.checkBounds(u); widest > 1e-4 {
				t.Errorf("with %d vectors a cost is known only within %g of itself", r.model.Size(), widest)
			}
		})
	}
}

// others have a further kind of control, and a target that is no short sum.
var others = []string{
	advection + " control.kind=neumann pde.velocity=[0,0] boundary.on=right boundary.dirichlet=s",
	advection + " objective.target=sin(30*s*x*y) objective.where=x>0",
}

// tractable returns a problem with the tracking cost, and with so few samples that its operator has few parts.
func tractable(problem string) string {
	switch problem += " objective.cost=tracking"; {
	case strings.Contains(problem, "advection"):
		return problem
	case strings.Contains(problem, "fibres"), strings.HasPrefix(problem, "testdata/field.toml objective"):
		return problem + " sampling.count=4"
	}
	return problem + " sampling.method=mc sampling.count=8"
}

// However poor the basis, the derivatives are those of the reduced costs, which are quadratic.
func TestDerivativesAreTheModelsOwn(t *testing.T) {
	t.Parallel()
	for _, problem := range []string{advection, "testdata/robin.toml", "testdata/wind.toml"} {
		r := newReplacement(t, problem)
		ctx, u, v, n := t.Context(), r.control(), r.control(), len(r.d.Weights)
		r.grow(r.control())
		at := func(step float64) (costs, gradient []float64) {
			costs, gradient = make([]float64, n), make([]float64, len(u))
			check(t, r.model.Costs(ctx, costs, floats.AddScaledTo(make([]float64, len(u)), u, step, v)))
			check(t, r.model.GradientSum(ctx, gradient, r.d.Weights))
			return costs, gradient
		}
		ahead, gradientAhead := at(1)
		behind, _ := at(-1)
		_, gradient := at(0)
		product, onLine, slopes, advanced := make([]float64, len(u)), make([]float64, n), make([]float64, n), make([]float64, len(u))
		check(t, r.model.HessianProduct(ctx, product, v, r.d.Weights))
		must(r.model.Line(ctx, v))(onLine, slopes, 1)
		check(t, r.model.Advance(ctx, 1))
		check(t, r.model.GradientSum(ctx, advanced, r.d.Weights))
		for name, pair := range map[string][2][]float64{
			"slope":    {{floats.Dot(gradient, v)}, {(floats.Dot(ahead, r.d.Weights) - floats.Dot(behind, r.d.Weights)) / 2}},
			"Hessian":  {floats.AddTo(product, product, gradient), gradientAhead},
			"line":     {onLine, ahead},
			"its end":  {{floats.Dot(slopes, r.d.Weights)}, {floats.Dot(gradientAhead, v)}},
			"advanced": {advanced, gradientAhead},
		} {
			if miss := floats.Distance(pair[0], pair[1], 2) / floats.Norm(pair[1], 2); !(miss < 1e-9) {
				t.Errorf("%s: %s is off by %g", problem, name, miss)
			}
		}
	}
}
