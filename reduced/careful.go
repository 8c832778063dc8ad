package reduced

import (
	"math"

	"github.com/riskgrid/riskgrid/internal/optimize/quadratic"
	"github.com/riskgrid/riskgrid/internal/physics/control"
)

// A lens of low diffusion, or a nearly singular operator, makes the state respond to some controls
// 1e12 times as strongly as to others. No norm that is chosen beforehand then tells how far the optimum is.
// A careful step minimizes the Newton model to rounding, and so is its own measure of that distance.

const (
	// negligibleShare of the objective is an error that a careful step may leave in the model's value.
	negligibleShare = 1e-14
	// The most Hessian products for one careful step: with a preconditioner from the objective, and without.
	mostPreconditioned, mostUnpreconditioned = 50000, 5000
)

// becomeCareful makes all further steps careful ones.
func (m *localModel) becomeCareful() error {
	m.careful = true
	m.includeAll()
	return m.source.refine()
}

func (m *localModel) updateCarefully() error {
	it := m.iterate
	if it.derivatives != nil {
		return nil
	}
	if err := m.differentiate(0); err != nil {
		return err
	}
	m.state = m.residuals()
	var err error
	it.rounding, _, err = m.source.rounding(it.risk, false)
	if err != nil {
		return err
	}
	m.solution, err = m.solveCarefully(m.withGradient(m.state.gradient), it.derivatives.coefficients)
	if err != nil {
		return err
	}
	// The step tells the control's error. Its decrease tells that of the stiffest
	// directions, which hardly add to its length.
	const margin = 10 // since that is an estimate
	m.state.relative = ratio(margin*it.cost.Norm(m.solution.Delta), it.cost.Norm(it.u))
	if m.source.accurate != nil {
		m.state.relative = max(m.state.relative, ratio(m.solution.Decrease, gapShare*it.size()))
	}
	if !m.solution.Solved { // a step that stopped short may be far too short
		m.state.relative = max(m.state.relative, 2*m.tol)
	}
	return nil
}

// carefulDamping returns the multiple of the mass matrix that keeps the gradient's rounding errors from
// causing a long step where there is no curvature. It allows a step 1e10 times as long as the control,
// or as the one that would bring the objective to zero, and so hides no real descent.
func (it *iterate) carefulDamping(cost *control.Cost, at, riskGradient, gradient []float64) float64 {
	const share = 1e-10
	residual, held := cost.Residual(at, gradient)
	square := 0.0
	for i, measure := range cost.Measures {
		if held == nil || !held[i] {
			slope := math.Abs(riskGradient[i]) + math.Abs(residual[i])
			square += slope * slope / measure
		}
	}
	slope := math.Sqrt(square)
	if slope == 0 {
		return 0
	}
	return share * slope / max(cost.Norm(at), it.size()/slope, math.SmallestNonzeroFloat64)
}

// solveCarefully minimizes a model whose costs have the given coefficients.
func (m *localModel) solveCarefully(model quadratic.Model, coefficients []float64) (quadratic.Solution, error) {
	invert, err := m.source.inverter(coefficients)
	if err != nil {
		return quadratic.Solution{}, err
	}
	precision := quadratic.Precision{
		Invert: invert, Negligible: negligibleShare * m.iterate.size(), Products: mostPreconditioned,
	}
	if invert == nil {
		precision.Products = mostUnpreconditioned
	}
	solution, err := model.Solve(precision)
	m.products += solution.Products
	if err != nil || solution.Solved || m.source.accurate == nil || m.source.convex() {
		return solution, err
	}
	// Negative curvature stops the search for the minimizer's face, even if there is none on that face.
	// So an indefinite model gives way to the Gauss-Newton one.
	m.source.accurate.GaussNewton(true)
	defer m.source.accurate.GaussNewton(false)
	solution, err = model.Solve(precision)
	m.products += solution.Products
	return solution, err
}

// ratio returns part/whole within [0, 1].
func ratio(part, whole float64) float64 {
	if part <= 0 {
		return 0
	}
	return part / max(whole, part)
}
