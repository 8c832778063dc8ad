package collocation

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/ensemble/reduction"
)

// Errors estimates the gradient's error at the current control.
// Those of the costs are nearly the same at both ends of a step, so they need no estimate.
func (m *Model) Errors(ctx context.Context, coefficients []float64) (reduction.Errors, error) {
	if err := m.differentiate(ctx); err != nil {
		return reduction.Errors{}, err
	}
	return reduction.Errors{Gradient: m.gradientError(coefficients)}, nil
}

// gradientError returns what the latest nodes have added to a sum of gradients, less what a correction has made up for.
// Their parts add up as squares, so that none hides another.
func (m *Model) gradientError(coefficients []float64) float64 {
	c, first := m.correction, m.in.firstLatest()
	part, square := make([]float64, len(m.u)), 0.0
	for k, weight := range m.quadratureOf(coefficients).surpluses[first:] {
		floats.ScaleTo(part, weight, m.gradients.latest.Row(k))
		if c != nil {
			floats.AddScaled(part, -c.shareOf(coefficients)*c.sum.surpluses[first+k], c.latestGradients.Row(k))
		}
		square += m.squareNorm(part)
	}
	return math.Sqrt(square) + c.unseenError(coefficients)
}

// squareNorm returns g'M⁻¹g, with the lumped mass matrix.
func (m *Model) squareNorm(g []float64) (square float64) {
	for i, entry := range g {
		square += entry * entry / m.measures[i]
	}
	return square
}

// norms returns the norm of each row of a table of gradients.
func (m *Model) norms(gradients table) []float64 {
	norms := make([]float64, gradients.Rows)
	for k := range norms {
		norms[k] = math.Sqrt(m.squareNorm(gradients.Row(k)))
	}
	return norms
}

// typicalGradient returns about the root mean square of the norms of the samples' gradients.
func (m *Model) typicalGradient() float64 { return floats.Norm(m.norms(m.gradients.factors), 2) }

// relative returns the error of a sum of gradients as a share of the size of its terms.
func (m *Model) relative(absolute float64, coefficients []float64) float64 {
	return ratio(absolute, floats.Norm(coefficients, 1)*m.typicalGradient())
}

// termSizes returns each term's share in the costs and the gradients.
func (m *Model) termSizes() []float64 {
	if m.Size() == 0 {
		return nil
	}
	sizes, costs := m.norms(m.gradients.factors), m.costs.factors.Data
	gradient, cost := floats.Norm(sizes, 2), floats.Norm(costs, 2)
	for k := range sizes {
		sizes[k] = math.Hypot(ratio(sizes[k], gradient), ratio(costs[k], cost))
	}
	return sizes
}
