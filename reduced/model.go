package reduced

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/optimize/accuracy"
	"github.com/riskgrid/riskgrid/internal/optimize/quadratic"
)

// localModel is the stage's objective to second order at the iterate. It gives the Newton steps, of two kinds.
//
// Fast steps come from truncated CG in the metric of the control's cost. They serve while the costs'
// curvature is within some ten decades of that. Careful steps, in careful.go, serve however the problem is scaled.
type localModel struct {
	iterate *iterate
	source  *counted
	tol     float64
	careful bool

	state    stationarity
	metric   *quadratic.Metric
	scales   scales
	solution quadratic.Solution // the careful step from the iterate

	spare     rowPool
	allowance float64 // the risk weight that the next gradient may leave out
	products  int     // with the Hessian, so far

	preconditioned bool // the last fast step was, by the objective
}

func newLocalModel(it *iterate, source *counted, tol float64) *localModel {
	return &localModel{
		iterate: it, source: source, tol: tol, metric: &quadratic.Metric{Cost: it.cost},
		scales: scales{firstNorm: it.cost.Norm(it.u), resolution: firstResolution},
	}
}

// update brings the derivatives and the stationarity up to date. The gradient is
// off by a tenth of the residual at most.
func (m *localModel) update() error {
	if m.careful {
		return m.updateCarefully()
	}
	it := m.iterate
	for allowance := m.allowance; ; allowance /= 100 {
		if it.derivatives == nil {
			if err := m.differentiate(allowance); err != nil {
				return err
			}
		}
		if err := m.measureStationarity(); err != nil {
			return err
		}
		affordable := 0.0
		if largest := it.derivatives.largest; largest > 0 {
			affordable = min(0.1*floats.Norm(m.state.residual, 2)/largest, 0.01*floats.Norm(it.risk.Gradient, 1))
		}
		if it.derivatives.omitted <= affordable {
			m.allowance = affordable * m.forcing()
			return nil
		}
		it.derivatives, allowance = nil, min(allowance, affordable)
	}
}

// includeAll makes the next update take the gradients of all samples in the risk region.
func (m *localModel) includeAll() { m.allowance, m.iterate.derivatives = 0, nil }

// forcing returns the reduction of the residual to ask of the next fast step.
func (m *localModel) forcing() float64 {
	if m.isExact() {
		return 0
	}
	return min(0.03, m.state.relative)
}

// isExact reports whether the model is the stage's objective itself.
func (m *localModel) isExact() bool {
	return m.source.quadratic() && m.iterate.stage.Traits().Eps == 0
}

// withGradient returns the model with another gradient.
func (m *localModel) withGradient(gradient []float64) quadratic.Model {
	it, d := m.iterate, m.iterate.derivatives
	model := quadratic.Model{
		Metric: m.metric, At: it.u, Gradient: gradient,
		Product: func(dst, v []float64) error { return it.evaluator.hessianProduct(dst, v, d.coefficients) },
		Concave: d.concave, Rows: d.rows, Leading: d.leading, Size: m.scales.maxCurvature,
		Damping: m.metric.Shift - it.cost.L2,
	}
	if it.cost.Exempt == 0 {
		model.Precondition = m.source.preconditioner(d.coefficients)
		leaping, ok := m.source.objective.(accuracy.Leaping)
		model.Leaps = ok && model.Precondition != nil && leaping.Leaps()
	}
	if !m.careful { // Without enough L2 the Hessian can be singular. This term vanishes at the optimum.
		model.Damping *= m.state.relative
	}
	if !m.careful && !model.Leaps && m.needsNoDamping() {
		model.Damping = 0
	}
	return model
}

// needsNoDamping reports whether the Hessian is definite, and CG has a preconditioner that knows its stiff part.
// Damping would then save no product, and each change of it would cost a factorization.
func (m *localModel) needsNoDamping() bool {
	const leastShare = 1e-12
	cost := m.iterate.cost
	return m.preconditioned && cost.Smooth() && m.source.quadratic() && cost.L2 > leastShare*m.scales.maxCurvature
}

// step returns the Newton step. If the radius is positive, a fast step is no longer than that.
func (m *localModel) step(radius float64) (quadratic.Step, error) {
	if m.careful {
		return m.solution.Step, nil
	}
	return m.fastStep(m.state.gradient, m.forcing(), radius)
}

func (m *localModel) fastStep(gradient []float64, reduction, radius float64) (quadratic.Step, error) {
	model := m.withGradient(gradient)
	goal := quadratic.Goal{Reduction: reduction, Tolerance: 0.3 * m.tol, Scale: m.state.scale, Radius: radius}
	if model.Damping > 0 {
		goal.Reduction = max(reduction, min(0.03, m.state.relative))
	}
	step, err := model.Minimize(goal)
	m.products += step.Products
	m.preconditioned = step.Preconditioned
	if step.Size > 0 {
		m.scales.unitCurvature = max(step.Size/m.totalWeight(), m.scales.unitCurvature/2)
	}
	return step, err
}

// totalWeight returns the sum of the sizes of the risk weights in the derivatives.
// With constraints these have no common unit, and count as 1.
func (m *localModel) totalWeight() float64 {
	it := m.iterate
	if len(it.costs) > it.samples+it.cost.Exempt {
		return 1
	}
	return floats.Norm(it.derivatives.coefficients[:it.samples], 1)
}

// predict starts a stage with a step along the path of the stages' minimizers, on which the
// band's costs close in on the threshold by the share pulls[k] in piece k. Without it they would all
// fall out of the narrower band, and each Newton step would bring back only one.
// The derivatives must be those of the stage before. The step has no Point if there is no band.
func (m *localModel) predict(pulls []float64) (quadratic.Step, error) {
	gradient := slices.Clone(m.state.gradient)
	for k, p := range m.iterate.derivatives.pieces {
		floats.AddScaled(gradient, pulls[k], p.spreading)
	}
	switch {
	case slices.Equal(gradient, m.state.gradient):
		return quadratic.Step{}, nil
	case m.careful:
		solution, err := m.solveCarefully(m.withGradient(gradient), m.iterate.derivatives.coefficients)
		return solution.Step, err
	}
	return m.fastStep(gradient, 0.03, 0)
}

// decrement estimates from above, at no solve, how much the stage's objective can still fall.
func (m *localModel) decrement() (float64, error) {
	if m.careful {
		return m.solution.Decrease, nil
	}
	d := m.iterate.derivatives
	norm, err := m.metric.DualNorm(m.state.residual, d.rows[:d.leading], m.state.held)
	return norm * norm / 2, err
}

// roomToFall is decrement without the risk's curvature, which may not last along a step.
func (m *localModel) roomToFall() (float64, error) {
	if !m.careful {
		return m.state.norm * m.state.norm / 2, nil
	}
	model := m.withGradient(m.state.gradient)
	model.Rows, model.Leading, model.Concave = nil, 0, nil
	solution, err := m.solveCarefully(model, m.iterate.derivatives.coefficients)
	return max(solution.Decrease, 0), err
}
