package collocation

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/ensemble/reduction"
	"github.com/riskgrid/riskgrid/internal/optimize/accuracy"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/model"
)

// correction makes the model agree with a full pass, in all costs and in one sum of gradients. Cost j gains
//
//	offsets[j] + slope'(control - u).
//
// What is left of the errors then grows from zero with the distance from u. A nil correction changes nothing.
type correction struct {
	u, offsets, slope []float64
	sum               quadrature
	total             float64 // of its coefficients
	rounding          accuracy.CostErrors
	states            *discrete.Statistics

	// These tell what the errors were at u.
	latestGradients table
	steepness       float64 // the size of the gradients' variation between samples, over that of the costs
}

func (c *correction) addToCosts(dst, u []float64) {
	if c == nil {
		return
	}
	floats.Add(dst, c.offsets)
	floats.AddConst(floats.Dot(c.slope, floats.SubTo(make([]float64, len(u)), u, c.u)), dst)
}

// addToGradient corrects a sum of gradients whose coefficients have the given total.
func (c *correction) addToGradient(dst []float64, total float64) {
	if c != nil {
		floats.AddScaled(dst, total, c.slope)
	}
}

// shareOf returns how much of the corrected sum's defect another sum gets.
func (c *correction) shareOf(coefficients []float64) float64 {
	if c.total == 0 {
		return 0
	}
	return floats.Sum(coefficients) / c.total
}

// unseenError estimates the error of a sum that weighs the samples otherwise than the pass did, from the costs'
// true errors. It finds a sample that the snapshots know nothing of, and that only its true cost has brought into the tail.
func (c *correction) unseenError(coefficients []float64) float64 {
	if c == nil {
		return 0
	}
	share, square := c.shareOf(coefficients), 0.0
	for j, coefficient := range coefficients {
		part := (coefficient - share*c.sum.coefficients[j]) * c.offsets[j]
		square += part * part
	}
	return c.steepness * math.Sqrt(square)
}

// Confirm corrects the model by a full pass at the current control, unless it has made one there.
func (m *Model) Confirm(ctx context.Context, coefficients []float64) (changed bool, err error) {
	if m.correction != nil && slices.Equal(m.u, m.correction.u) {
		return false, nil
	}
	return true, m.correct(ctx, coefficients)
}

// Rounding returns the rounding errors of the costs in the last full pass.
func (m *Model) Rounding(context.Context, []float64) (accuracy.CostErrors, error) {
	if m.correction == nil {
		return accuracy.NewCostErrors(m.in.variables.Lanes), nil
	}
	return m.correction.rounding, nil
}

// Statistics stores the mean and the standard deviation of the full states at u in a result. The pass that confirms u has them.
func (m *Model) Statistics(ctx context.Context, result *model.Result, u []float64) error {
	if m.correction == nil || !slices.Equal(u, m.correction.u) {
		return m.full.Statistics(ctx, result, u)
	}
	m.correction.states.Finish(result)
	return nil
}

func (m *Model) correct(ctx context.Context, coefficients []float64) error {
	if m.passes == m.patience.passes {
		return reduction.Exhausted(fmt.Sprintf("%d full passes have not made the snapshots agree with the other samples", m.passes))
	}
	if err := m.differentiate(ctx); err != nil {
		return err
	}
	guess, err := m.guess(ctx)
	if err != nil {
		return err
	}
	census, err := m.full.TakeCensus(ctx, m.u, coefficients, guess)
	m.passes, m.solves = m.passes+1, reduction.AddSolves(m.solves, census.Solves)
	if err != nil {
		return blameSnapshots(err)
	}

	c := &correction{
		u: m.u, offsets: make([]float64, len(census.Costs)), slope: make([]float64, len(m.u)),
		sum: m.quadratureOf(coefficients), total: floats.Sum(coefficients), rounding: census.Rounding,
		states: census.States, latestGradients: m.gradients.latest,
	}
	m.evaluate(c.offsets, m.costs.factors.Data)
	floats.SubTo(c.offsets, census.Costs, c.offsets)
	if c.total != 0 {
		addRows(c.slope, c.sum.terms, m.gradients.factors)
		floats.SubTo(c.slope, census.Gradient, c.slope)
		floats.Scale(1/c.total, c.slope)
	}
	c.steepness = ratio(m.typicalGradient(), floats.Max(census.Costs)-floats.Min(census.Costs))
	if math.IsInf(c.steepness, 1) { // all costs are equal
		c.steepness = 0
	}
	m.correction = c
	if m.passes > 1 {
		return nil
	}
	const leeway = 2 // the estimate has passed already
	defect := math.Abs(c.total) * math.Sqrt(m.squareNorm(c.slope))
	return m.patience.checkError(m.relative(defect, coefficients)/leeway, m.Size())
}
