package evaluation

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/riskgrid/riskgrid/internal/ensemble"
	"github.com/riskgrid/riskgrid/internal/optimize/measures"
	"github.com/riskgrid/riskgrid/internal/optimize/monitor"
	"github.com/riskgrid/riskgrid/internal/output/evaltable"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/internal/workflow/estimate"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/risk"
)

// solveWithConstraints adds the costs of each control, those of the constraints too. Each sample is solved in full, once.
func (s *sampledCosts) solveWithConstraints(
	ctx context.Context, d *discrete.Problem, controls [][]float64, m *monitor.Monitor,
) error {
	stack, err := ensemble.NewStack(ctx, d, ensemble.Options{Use: ensemble.Evaluate}, m)
	if err != nil {
		return err
	}
	for _, u := range controls {
		stacked := make([]float64, (1+len(d.Problem.Constraints))*s.samples)
		if err := stack.Costs(ctx, stacked, u); err != nil {
			return err
		}
		parts := slices.Collect(slices.Chunk(stacked, s.samples))
		s.controls = append(s.controls, controlCosts{costs: parts[0], constraints: parts[1:], controlCost: d.Control.Cost.Value(u)})
	}
	s.solves = stack.Solves()
	return nil
}

// testConstraint estimates a constraint's risk from its costs on fresh samples.
func testConstraint(c model.Constraint, costs []float64, confidence float64) evaltable.Constraint {
	tested := evaltable.Constraint{Min: c.Min, Max: c.Max, Costs: costs, Share: shareAbove(c.Measure(), costs, confidence)}
	lower, upper := c.Range()
	var value estimate.Interval
	switch measure := measures.ByValue(c.Measure()).(type) {
	case risk.Worst: // more samples can only raise it, and no number of them bounds it
		largest := slices.Max(costs)
		value, tested.OneSided = estimate.Interval{Value: largest, Low: largest, High: largest}, slices.Min(costs) < largest
		tested.Share = share(costs, upper+tolerance(upper), confidence)
	case risk.Mean:
		value = estimate.Mean(costs, confidence)
	case risk.Chance, risk.Probability:
		value = estimate.Risk(measure, costs, confidence)
		value.Low, value.High = max(value.Low, 0), min(value.High, 1)
	default:
		value = estimate.Risk(measure, costs, confidence)
	}
	tested.Value = evaltable.Estimate(value)
	switch {
	case value.Low > upper+tolerance(upper) || value.High < lower-tolerance(lower):
		tested.Verdict = evaltable.Violated
	case value.High <= upper+tolerance(upper) && value.Low >= lower-tolerance(lower) && !tested.OneSided:
		tested.Verdict = evaltable.Met
	default:
		tested.Verdict = evaltable.Undecided
	}
	return tested
}

// tolerance returns by how much a value may pass a bound, since a solve meets an active one only so closely.
func tolerance(bound float64) float64 {
	if math.IsInf(bound, 0) {
		return 0
	}
	return cmp.Or(1e-6*math.Abs(bound), 1e-8)
}

// shareAbove returns the unsmoothed share of a smoothed probability, and nil for any other measure.
func shareAbove(measure risk.Measure, costs []float64, confidence float64) *evaltable.Estimate {
	chance, ok := measures.ByValue(measure).(risk.Chance)
	if !ok {
		return nil
	}
	return share(costs, chance.Threshold, confidence)
}

func share(costs []float64, threshold, confidence float64) *evaltable.Estimate {
	found := evaltable.Estimate(estimate.Share(costs, threshold, confidence))
	if len(costs) == 1 { // there is no random input
		found.Low, found.High = found.Value, found.Value
	}
	return &found
}
