package rom

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/physics/discrete"
)

// rehearsalSteps returns how many Newton steps may be taken on a part of the samples first. That needs
// many samples and a convex problem without a limit, and is of no use when a start is given.
func (s Settings) rehearsalSteps(p *discrete.Plan) int {
	const leastSamples, steps = 1000, 12
	switch {
	case p.Samples < leastSamples || s.Start != nil || p.Problem.Limit != nil || !p.Problem.Measure().Traits().Convex:
		return 0
	case s.MaxIterations > 0:
		return min(s.MaxIterations/4, steps)
	}
	return steps
}

// rehearse moves r.u near the optimum by a rough solve on a part of the samples. The
// stages with a wide smoothing, in which little can be pruned, then never see the others.
func (r *pruning) rehearse() error {
	const share, leastSamples, tol = 16, 250, 0.1
	settings := r.settings.optimizer()
	if settings.Tol, settings.MaxIterations = tol, r.settings.rehearsalSteps(r.d.Plan); settings.MaxIterations == 0 || !r.objective.Pruning() {
		return nil
	}
	if r.watch.Iterations.Outer > 0 { // a model has brought the control near already
		return nil
	}
	samples := resample(r.d.Weights, max(len(r.d.Weights)/share, leastSamples))
	if samples == nil {
		return nil
	}
	r.objective.Restrict(samples)
	defer r.objective.Restrict(nil)
	defer r.watch.Enter(fmt.Sprintf("%d samples", len(samples)))()
	return r.minimize(r.objective, settings)
}

// resample draws one sample from each of count strata of equal weight. It returns nil if a weight is negative.
func resample(weights []float64, count int) []int {
	if floats.Min(weights) < 0 {
		return nil
	}
	cumulative, samples := floats.CumSum(make([]float64, len(weights)), weights), make([]int, count)
	for k := range samples {
		_, offset := math.Modf(float64(k+1) * math.Phi) // out of step with the axes of a tensor rule
		j, _ := slices.BinarySearch(cumulative, (float64(k)+offset)/float64(count))
		samples[k] = min(j, len(weights)-1)
	}
	return samples
}
