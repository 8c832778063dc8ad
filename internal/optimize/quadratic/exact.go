package quadratic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/linear/krylov"
	"github.com/riskgrid/riskgrid/internal/optimize/accuracy"
)

// Precision says how [Model.Solve] is to minimize.
type Precision struct {
	// Invert preconditions. If it is nil the model's metric does, which takes many more products.
	Invert accuracy.Inverter
	// Negligible is an error in the model's value that does not matter.
	Negligible float64
	// Products is about the most products with C to spend.
	Products int
	// Nearby gives up unless the minimizer lies on a face close to that of At.
	Nearby bool
}

// Solution is a minimizer of a [Model].
type Solution struct {
	Step
	// Delta is the step itself, with the digits that Point loses.
	// Slope is the derivative at its end of all but ψ and the damping.
	Delta, Slope []float64
	// Solved is not set if the products ran out, or if the model is not convex.
	Solved bool
}

// exact is the state of [Model.Solve].
type exact struct {
	hessian   *minimization // applies the Hessian, and counts
	model     *Model
	precision Precision
	failed    bool    // a linear solve has stopped short
	reach     float64 // the largest entry of any step so far
}

// Solve minimizes the model to rounding, by steps that do not depend on how the control is scaled.
// It tries the active-set method from the face of At. Where that does not settle,
// an interior-point method finds the face, and the active-set method lands on it.
func (m *Model) Solve(precision Precision) (Solution, error) {
	e := &exact{hessian: m.newMinimization(Goal{}), model: m, precision: precision}
	start := Solution{Step: Step{Point: m.At}, Delta: make([]float64, len(m.At)), Slope: m.Gradient}
	best, err := e.settle(e.faceAt(start), start, start)
	if err == nil && !best.Solved && !precision.Nearby && !m.Metric.Cost.Smooth() {
		best, err = e.solveFromWithin(best)
	}
	undamped := make([]float64, len(m.At))
	m.Metric.Cost.Mass(undamped, best.Delta)
	best.Slope = floats.AddScaledTo(undamped, best.Slope, -m.Damping, undamped)
	best.Products, best.Size = e.hessian.Products, e.hessian.Step.Size
	best.Solved = best.Solved && !e.failed
	return best, err
}

// solveFromWithin returns the interior-point method's solution, on a face if that is as good, or else the fallback.
func (e *exact) solveFromWithin(fallback Solution) (Solution, error) {
	inside, face, err := e.followCentralPath()
	if err != nil {
		return fallback, err
	}
	landed, err := e.settle(face, inside, fallback)
	if landed.Decrease < inside.Decrease-10*e.precision.Negligible {
		return inside, err
	}
	landed.Solved = landed.Solved || inside.Solved
	return landed, err
}

// slopeAt returns the derivative of all but ψ at the end of a step, from a product of its own.
func (e *exact) slopeAt(delta []float64) ([]float64, error) {
	slope := make([]float64, len(delta))
	if floats.Norm(delta, math.Inf(1)) > 0 {
		if err := e.hessian.hessian(slope, delta); err != nil {
			return nil, err
		}
	}
	floats.Add(slope, e.model.Gradient)
	return slope, nil
}

// solution completes a step that keeps within the bounds, up to rounding.
func (e *exact) solution(delta, slope []float64) Solution {
	m, cost := e.model, e.model.Metric.Cost
	s := Solution{Delta: delta, Slope: slope}
	s.Point = floats.AddTo(make([]float64, len(delta)), m.At, delta)
	cost.Project(s.Point)
	for i, d := range delta {
		meanSlope := (m.Gradient[i] + slope[i]) / 2
		switch {
		case cost.Smooth():
			s.Decrease -= meanSlope * d
		case m.At[i]*s.Point[i] > 0: // in this form the terms that nearly cancel do so first
			s.Decrease -= (meanSlope + math.Copysign(cost.L1[i], m.At[i])) * d
		default:
			s.Decrease -= meanSlope*d + cost.L1[i]*(math.Abs(s.Point[i])-math.Abs(m.At[i]))
		}
	}
	return s
}

// system is the Hessian plus a diagonal, on the entries that are not fixed.
type system struct {
	*exact
	diagonal     []float64 // may be nil
	precondition func(dst, v []float64)
}

func (e *exact) newSystem(diagonal []float64, fixed []bool) (s system, err error) {
	s = system{exact: e, diagonal: diagonal}
	metric, rows := e.model.Metric, e.model.Rows[:e.model.Leading]
	switch {
	case e.precision.Invert != nil:
		s.precondition, err = e.precision.Invert(metric.Cost.L2+e.model.Damping, metric.Cost.H1, diagonal, rows, fixed)
	case diagonal == nil:
		s.precondition, _, err = e.hessian.inverse(accuracy.System{Fixed: fixed, Once: true})
	default:
		s.precondition, _ = e.hessian.ownInverse(accuracy.System{Diagonal: diagonal, Fixed: fixed, Once: true})
		if s.precondition != nil {
			break
		}
		s.precondition = func(dst, v []float64) {
			for i, measure := range metric.Cost.Measures {
				dst[i] = v[i] / (metric.Shift*measure + diagonal[i])
				if fixed[i] {
					dst[i] = 0
				}
			}
		}
	}
	return s, err
}

// solve returns the solution for b and its product with the system's matrix, fixed rows included.
func (s system) solve(b []float64, reduction float64) (x, product []float64, remaining float64, err error) {
	const spare = 20 // steps beyond those of exact arithmetic
	x, product = make([]float64, len(b)), slices.Clone(b)
	outcome, err := krylov.Conjugate{
		Apply: s.apply, Precondition: s.precondition, Reduction: reduction,
		MaxIterations: min(len(b)+spare, max(s.precision.Products-s.hessian.Products, 0)),
	}.Solve(x, product)
	s.failed = s.failed || outcome.Indefinite || s.hessian.Products >= s.precision.Products
	return x, floats.SubTo(product, b, product), outcome.Remaining, err
}

func (s system) apply(dst, v []float64) error {
	err := s.hessian.hessian(dst, v)
	for i, d := range s.diagonal {
		dst[i] += d * v[i]
	}
	return err
}
