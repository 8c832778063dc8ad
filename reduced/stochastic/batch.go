package stochastic

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/model/random"
	"github.com/riskgrid/riskgrid/model/risk"
	"github.com/riskgrid/riskgrid/reduced"
)

// batch is what a set S of samples tells about a control. Gradients are Riesz representatives.
type batch struct {
	u              []float64
	samples        random.Samples
	costs, weights []float64
	// risk has its threshold minimized on S, which is the nested quantile estimation of the paper's Algorithm 3.
	// Only a joint step has it at the iterate's own threshold.
	risk risk.Evaluation

	value      float64   // F_S(u): the risk and the smooth part of the control's cost
	derivative []float64 // of F_S
	gradient   []float64
	// deviations are errors such as the gradient may have: their mean square estimates that of its error.
	deviations [][]float64
	// disagreements are the ways in which the gradients of the tail's samples differ. The mean has none.
	disagreements [][]float64
	ridge         *ridge   // the norm of the step; nil for the plain one
	tangent       *tangent // nil without an equality
}

func (b *batch) size() int { return len(b.costs) }

// tailShare returns the part of the samples that carry the risk's gradient: 1 for the mean, and 1 - level for CVaR.
func (b *batch) tailShare() float64 {
	ratio := floats.Norm(b.risk.Gradient, 1) / floats.Norm(b.risk.Gradient, 2)
	if math.IsNaN(ratio) {
		return 1
	}
	return ratio * ratio / float64(b.size())
}

// maxGroups is the most parts whose gradients are compared to estimate the variance. A
// few sums cost far less than each sample's gradient, and can each be projected.
const maxGroups = 16

// fresh returns a batch at the current iterate on samples that are independent of all before.
func (r *run) fresh(size, groups int) (*batch, error) {
	r.stream++
	return r.atIterate(size, groups)
}

// atIterate returns a batch on the first samples of the current stream. If one of
// them has no cost, the iterate falls back towards the one before.
func (r *run) atIterate(size, groups int) (*batch, error) {
	const maxRetreats = 10
	samples, err := r.draw(size)
	if err != nil {
		return nil, err
	}
	for retreats := 0; ; retreats++ {
		b, err := r.evaluate(r.u, r.stepMeasure(), samples, groups)
		if !sampleFailed(err) || r.previous == nil || retreats == maxRetreats {
			return b, err
		}
		r.u = floats.AddScaledTo(make([]float64, len(r.u)), r.previous, 0.5, difference(r.u, r.previous))
	}
}

// stepMeasure returns the measure that steps minimize. Checks always take the problem's own.
func (r *run) stepMeasure() risk.Measure {
	if r.threshold != nil {
		return r.threshold
	}
	return r.measure
}

// draw hands the objective the first samples of the current stream, and charges them to the budget.
func (r *run) draw(size int) (samples random.Samples, err error) {
	if !r.sampled() {
		if samples = random.Single(); r.drawn > 0 {
			return samples, nil
		}
	} else if samples, err = (random.MonteCarlo{N: size, Seed: r.Seed, Stream: r.stream}).Draw(r.variables); err != nil {
		return nil, err
	}
	r.drawn += size
	r.problem.Objective.Reset(samples)
	return samples, nil
}

func (r *run) evaluate(u []float64, measure risk.Measure, samples random.Samples, groups int) (b *batch, err error) {
	n := samples.Len()
	b = &batch{u: u, samples: samples, weights: slices.Repeat([]float64{1 / float64(n)}, n)}
	if b.costs, err = r.costs(u, samples); err != nil {
		return nil, err
	}
	b.risk = measure.Evaluate(b.costs, b.weights)
	b.value = b.risk.Value + r.space.smooth.Value(u)
	if err := r.differentiate(b, min(groups, n)); err != nil {
		return nil, err
	}
	if r.problem.Equality != nil {
		if b.tangent = r.linearize(u); b.tangent == nil {
			return nil, errors.New("the equality constraint is not finite, or has no gradient, at an iterate")
		}
	}
	if !finite(b.value) || !finite(floats.Dot(b.gradient, b.derivative)) {
		return nil, errors.New("the objective or its gradient is not finite")
	}
	return b, nil
}

func (r *run) costs(u []float64, samples random.Samples) ([]float64, error) {
	if err := r.ctx.Err(); err != nil {
		return nil, err
	}
	costs := make([]float64, samples.Len())
	r.monitor.Solves.State += len(costs)
	if err := r.problem.Objective.Costs(r.ctx, costs, u); err != nil {
		return nil, err
	}
	if j := slices.IndexFunc(costs, func(q float64) bool { return !finite(q) }); j >= 0 {
		values := make([]float64, r.variables.Dim())
		samples.At(values, j)
		return nil, &reduced.SampleError{Sample: j, Err: fmt.Errorf("the cost is %g at the variables %.6g", costs[j], values)}
	}
	return costs, nil
}

func sampleFailed(err error) bool {
	var failure interface{ FailedSample() int }
	return errors.As(err, &failure)
}

// differentiate sums the gradient over K runs of samples. With their sums s_k and their
// shares w_k, the deviations are K (s_k - w_k Σs)/√(K - 1). For K = |S| their mean
// square is the paper's Σ |∇f - ∇F_S|²/((|S| - 1) |S|).
func (r *run) differentiate(b *batch, groups int) error {
	n, dim := b.size(), len(b.u)
	b.derivative = make([]float64, dim)
	sums, coefficients := make([][]float64, groups), make([]float64, n)
	for k := range sums {
		lo, hi := span(k, groups, n)
		sums[k] = make([]float64, dim)
		copy(coefficients[lo:hi], b.risk.Gradient[lo:hi])
		if err := r.sumDerivatives(sums[k], coefficients); err != nil {
			return err
		}
		clear(coefficients[lo:hi])
		floats.Add(b.derivative, sums[k])
	}
	for k := 0; k < groups && groups > 1; k++ {
		lo, hi := span(k, groups, n)
		if disagreement := b.disagreementOf(sums[k], lo, hi); disagreement != nil {
			b.disagreements = append(b.disagreements, r.space.gradient(disagreement))
		}
		floats.AddScaled(sums[k], -float64(hi-lo)/float64(n), b.derivative)
		floats.Scale(float64(groups)/math.Sqrt(float64(groups-1)), sums[k])
		b.deviations = append(b.deviations, r.space.gradient(sums[k]))
	}
	floats.Add(b.derivative, r.costDerivative(b.u))
	b.gradient = r.space.gradient(b.derivative)
	return nil
}

// span returns the bounds of part k when n samples are split evenly.
func span(k, parts, n int) (lo, hi int) { return k * n / parts, (k + 1) * n / parts }

func (r *run) costDerivative(u []float64) []float64 {
	derivative := make([]float64, len(u))
	r.space.cost.Gradient(derivative, u)
	return derivative
}

// sumDerivatives sets dst, which is zero, to Σ_j coefficients[j] Q_j'.
func (r *run) sumDerivatives(dst, coefficients []float64) error {
	var region []int
	for j, c := range coefficients {
		if c != 0 {
			region = append(region, j)
		}
	}
	r.monitor.Solves.Adjoint += len(region)
	if summer, ok := r.problem.Objective.(reduced.Summer); ok && region != nil {
		return summer.GradientSum(r.ctx, dst, coefficients)
	}
	const heldAtOnce = 64
	for len(r.rows) < min(len(region), heldAtOnce) {
		r.rows = append(r.rows, make([]float64, len(dst)))
	}
	for samples := range slices.Chunk(region, heldAtOnce) {
		if err := r.problem.Objective.Gradients(r.ctx, r.rows[:len(samples)], samples); err != nil {
			return err
		}
		for k, j := range samples {
			floats.AddScaled(dst, coefficients[j], r.rows[k])
		}
	}
	return nil
}
