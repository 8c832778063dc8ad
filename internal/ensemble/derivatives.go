package ensemble

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/internal/physics"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// GradientSum sets dst = Σ_j coefficients[j] Q_j'.
func (o *Objective) GradientSum(ctx context.Context, dst, coefficients []float64) error {
	if o.layout.condense {
		return o.condensedSum(ctx, dst, 1, o.u, coefficients)
	}
	o.pack(coefficients, differentiated)
	if o.steps != nil {
		return o.addInTime(ctx, dst, coefficients, o.gradientInTime)
	}
	return o.run(ctx, pass{coefficients: coefficients, sum: dst, summand: o.solveGradient})
}

// Gradients sets dst[k] to the derivative of Q_j for j = samples[k]. The samples ascend.
func (o *Objective) Gradients(ctx context.Context, dst [][]float64, samples []int) error {
	if o.layout.condense {
		return o.condensedGradients(ctx, dst, samples)
	}
	if o.steps != nil {
		return o.gradientsInTime(ctx, dst, samples)
	}
	gather := func(w *worker, dst []float64, response physics.Vec, lane int) {
		physics.Extract(w.column, response, lane)
		kernel.Multiply(batch.View(dst, len(dst), 1), o.gather, 0, batch.View(w.column, len(w.column), 1))
	}
	return o.each(ctx, dst, samples, differentiated, o.solveGradient, gather)
}

// States sets dst[k], with an entry for each unknown, to the state of samples[k] at
// the current control. The samples ascend, and the problem has no time.
func (o *Objective) States(ctx context.Context, dst [][]float64, samples []int) error {
	solve := func(w *worker) (physics.Vec, error) { return w.chunk.state, o.solveState(w) }
	return o.each(ctx, dst, samples, solved, solve, func(_ *worker, dst []float64, states physics.Vec, lane int) {
		physics.Extract(dst, states, lane)
	})
}

// each has solve bring some samples up to a stage, and has take fill a vector for each from what solve returns.
func (o *Objective) each(
	ctx context.Context, dst [][]float64, samples []int, upTo stage,
	solve func(*worker) (physics.Vec, error), take func(w *worker, dst []float64, solution physics.Vec, lane int),
) error {
	asked := o.indicator(samples)
	o.pack(asked, upTo)
	err := o.run(ctx, pass{coefficients: asked, work: func(w *worker) error {
		solution, err := solve(w)
		if err != nil {
			return err
		}
		w.eachAsked(func(lane, sample int) {
			k, _ := slices.BinarySearch(samples, sample)
			take(w, dst[k], solution, lane)
		})
		return nil
	}})
	if err == nil {
		share(dst, samples)
	}
	return err
}

// share gives every rank the vectors that each sample's owner has filled.
func share(vectors [][]float64, samples []int) {
	if comm.Size() == 1 || len(samples) == 0 {
		return
	}
	n := len(vectors[0])
	all := make([]float64, len(samples)*n)
	for k, j := range samples {
		if j%comm.Size() == comm.Rank() {
			copy(all[k*n:], vectors[k])
		}
	}
	comm.Sum(all)
	for k := range samples {
		copy(vectors[k], all[k*n:])
	}
}

// HessianProduct sets dst to the sum of coefficients[j] times the Hessian of Q_j times v.
func (o *Objective) HessianProduct(ctx context.Context, dst, v, coefficients []float64) error {
	if o.layout.condense {
		return o.condensedSum(ctx, dst, 0, v, coefficients)
	}
	if o.hasOneHessian() {
		total := floats.Sum(coefficients)
		coefficients = make([]float64, len(coefficients))
		if comm.Rank() == 0 {
			coefficients[o.places[0].sample] = total
		}
	}
	o.pack(coefficients, nothing)
	o.setDirection(v)
	if o.steps != nil {
		err := o.addInTime(ctx, dst, coefficients, o.hessianInTime)
		o.regulation.note(v, dst, o.d.Control.Measures)
		return err
	}
	o.standIn.products++
	return o.run(ctx, pass{coefficients: coefficients, sum: dst, summand: o.solveHessian})
}
