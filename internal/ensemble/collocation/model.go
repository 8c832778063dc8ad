package collocation

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/ensemble"
	"github.com/riskgrid/riskgrid/internal/ensemble/reduction"
	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/internal/optimize/accuracy"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/mesh/batch"
	"github.com/riskgrid/riskgrid/model"
)

// Model implements reduction.Model. Every rank holds all of it but the snapshots' factors, and does the same sums.
type Model struct {
	full      *ensemble.Objective
	snapshots *ensemble.Subset
	measures  []float64 // the lumped mass of each entry of the control
	linear    bool      // the equation needs no guess

	in       *interpolation
	frontier *frontier
	progress progress
	sum      quadrature // the last one that was asked for

	u                []float64
	costs, gradients *fit // at u; nil until needed
	correction       *correction
	passes           int
	patience         patience

	solves model.Solves // but for those of the snapshots
}

// New returns a model without snapshots, which will have at most the given number. Zero chooses the number that pays.
func New(d *discrete.Problem, full *ensemble.Objective, size int) *Model {
	variables := variablesOf(d)
	in := newInterpolation(variables, snapshotLimit(float64(variables.Lanes), variables.Rows, size), d.Threads)
	return &Model{
		full: full, snapshots: full.NewSubset(), measures: d.Control.Measures,
		in: in, frontier: newFrontier(in),
		linear: isLinear(d.Plan), patience: whilePaying,
	}
}

// Persist has the model go on for as long as full passes can improve it, whether or not that pays.
func (m *Model) Persist() { m.patience = whileImproving }

// Certified returns false: the errors are estimates.
func (m *Model) Certified() bool { return false }

// Size returns the number of snapshots.
func (m *Model) Size() int { return m.in.size() }

// Solves returns all the full solves that the model has made, and counts each interpolated cost as a reduced one.
func (m *Model) Solves() model.Solves { return reduction.AddSolves(m.solves, m.snapshots.Solves()) }

// Accept makes the snapshots at the current control the start of later solves.
func (m *Model) Accept() { m.snapshots.Accept() }

// GaussNewton makes Hessian products leave out the curvature of the states, or take it in again.
func (m *Model) GaussNewton(on bool) { m.snapshots.GaussNewton(on) }

// moveTo makes u the current control, and solves the snapshots' states unless that has been done.
func (m *Model) moveTo(ctx context.Context, u []float64) error {
	if !slices.Equal(u, m.u) {
		m.u, m.costs, m.gradients = slices.Clone(u), nil, nil
		m.snapshots.SetControl(u)
	}
	if m.costs != nil || m.Size() == 0 {
		return nil
	}
	values, err := m.snapshots.Costs(ctx)
	if err == nil {
		m.costs = m.in.fit(values)
	}
	return err
}

// differentiate solves the snapshots' adjoints, unless that has been done.
func (m *Model) differentiate(ctx context.Context) error {
	if m.gradients != nil {
		return nil
	}
	values, err := m.snapshots.Gradients(ctx)
	if err == nil {
		m.gradients = m.in.fit(values)
	}
	return err
}

// Costs makes u the current control, and sets dst to the costs of all samples.
func (m *Model) Costs(ctx context.Context, dst, u []float64) error {
	if err := m.moveTo(ctx, u); err != nil {
		return err
	}
	m.solves.ROM += len(dst)
	m.evaluate(dst, m.costs.factors.Data)
	m.correction.addToCosts(dst, u)
	return nil
}

// evaluate sets dst to the values at all samples of the polynomial with the given factors.
func (m *Model) evaluate(dst, factors []float64) {
	clear(dst)
	team, termsAt := m.in.overSamples()
	team.Ranges(len(dst), blockWidth, func(worker, lo, hi int) { addRows(dst[lo:hi], factors, termsAt(worker, lo, hi)) })
}

// quadratureOf returns the rule for the sum with the given coefficients.
func (m *Model) quadratureOf(coefficients []float64) quadrature {
	if len(m.sum.terms) == m.Size() && slices.Equal(m.sum.coefficients, coefficients) {
		return m.sum
	}
	sums := make([]float64, m.Size())
	team, termsAt := m.in.overSamples()
	team.Reduce(sums, len(coefficients), blockWidth, func(part []float64, worker, lo, hi int) {
		own := make([]float64, len(part))
		kernel.RowDot(own, termsAt(worker, lo, hi), batch.Repeat(coefficients[lo:hi], len(part)))
		floats.Add(part, own)
	})
	m.sum = m.in.quadratureOf(coefficients, sums)
	return m.sum
}

// GradientSum sets dst = Σ_j coefficients[j] Q_j'.
func (m *Model) GradientSum(ctx context.Context, dst, coefficients []float64) error {
	if err := m.differentiate(ctx); err != nil {
		return err
	}
	clear(dst)
	addRows(dst, m.quadratureOf(coefficients).terms, m.gradients.factors)
	m.correction.addToGradient(dst, floats.Sum(coefficients))
	return nil
}

// Gradients sets dst[k] to the derivative of the cost of samples[k].
func (m *Model) Gradients(ctx context.Context, dst [][]float64, samples []int) error {
	const together = 32
	if err := m.differentiate(ctx); err != nil {
		return err
	}
	m.in.threads.For(len(samples)*m.Size()*len(m.u)/8).Ranges(len(samples), together, func(_, lo, hi int) {
		multiply(dst[lo:hi], m.in.termsByPoint(m.gradients, columnsOf(m.in.variables, samples[lo:hi])), m.gradients.factors)
		for _, gradient := range dst[lo:hi] {
			m.correction.addToGradient(gradient, 1)
		}
	})
	return nil
}

// HessianProduct sets dst to the sum of coefficients[j] times the Hessian of Q_j times v.
func (m *Model) HessianProduct(ctx context.Context, dst, v, coefficients []float64) error {
	return m.snapshots.HessianProduct(ctx, dst, v, m.quadratureOf(coefficients).values)
}

// Preconditioner implements accuracy.Preconditioned. It must be positive, so it leaves out the quadrature's negative weights.
func (m *Model) Preconditioner(ctx context.Context, coefficients []float64) accuracy.Preconditioner {
	weights := slices.Clone(m.quadratureOf(coefficients).values)
	for k, weight := range weights {
		weights[k] = max(weight, 0)
	}
	total := floats.Sum(weights)
	if total == 0 {
		return nil
	}
	floats.Scale(floats.Norm(coefficients, 1)/total, weights)
	return m.snapshots.Preconditioner(ctx, weights)
}
