package ensemble

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/linear/kkt"
	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/internal/physics"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// This file makes one sample whose Hessian B'A⁻ᵀ W A⁻¹B is close to Σ c_j Q_j''.
//
// A rough control moves the state of sample j near node i in proportion to 1/a_ji, the inverse of the Jacobian's diagonal.
// So W is the cost's Hessian, scaled at that node by a_i² Σ c_j / a_ji². The two then agree on rough
// controls, which are nearly all. A is a mean of the Jacobians, weighted by their parts in the Hessian.

// averages are the sums over samples that make such a sample. They lie in one slice.
type averages struct {
	all []float64

	share    []float64 // Σ v_j, a single number
	jacobian []float64 // Σ v_j A_j, by slots
	// For each node Σ c_j w_ji / a_ji², where w_j has the row sums of the cost's Hessian, and of the equation's part in Q_j''.
	ofCost, ofEquation []float64
}

func newAverages(pattern *batch.Pattern) averages {
	all, slots, free := make([]float64, 1+pattern.Slots+2*pattern.Rows()), pattern.Slots, pattern.Rows()
	return averages{all, all[:1], all[1:][:slots], all[1+slots:][:free], all[1+slots+free:]}
}

// averageSamples returns such a sample for each of at most so many clusters of the samples.
func (o *Objective) averageSamples(ctx context.Context, coefficients []float64, most int) (samples []kkt.Sample, err error) {
	nearest := make([]int, len(coefficients))
	if most > 1 {
		_, nearest = o.cluster(coefficients, most)
	}
	for k := range most {
		own := make([]float64, len(coefficients))
		for j, c := range coefficients {
			if nearest[j] == k {
				own[j] = c
			}
		}
		if !slices.ContainsFunc(own, isNonzero) {
			continue
		}
		sample, err := o.averageSample(ctx, own)
		if err != nil {
			return nil, err
		}
		samples = append(samples, sample)
	}
	return samples, nil
}

// averageSample returns one such sample, on every rank.
func (o *Objective) averageSample(ctx context.Context, coefficients []float64) (kkt.Sample, error) {
	pattern := o.equation.Pattern()
	sum, parts := newAverages(pattern), make([]averages, len(o.workers))
	err := o.run(ctx, pass{
		coefficients: coefficients,
		work: func(w *worker) error {
			if parts[w.Number].all == nil {
				parts[w.Number] = newAverages(pattern)
			}
			return o.averageChunk(w, parts[w.Number])
		},
		inTurn: func(w *worker) { floats.Add(sum.all, parts[w.Number].all) },
	})
	if err != nil {
		return kkt.Sample{}, err
	}
	comm.Sum(sum.all)
	return sum.sample(pattern, o.cost.Observed()), nil
}

// averageChunk sets the sums to those over a chunk.
func (o *Objective) averageChunk(w *worker, sum averages) error {
	tangent, _, err := o.prepareHessian(w)
	if err != nil {
		return err
	}
	jacobian, err := jacobianOf(w, tangent)
	if err != nil {
		return err
	}
	c, free := w.chunk, jacobian.Rows()
	ones, room := w.Borrow(c.state.Rows), w.Borrow(c.state.Rows)
	defer w.Return(ones, room)
	squares := room.Slice(0, free)
	for i, slot := range jacobian.Diagonal {
		copy(squares.Row(i), jacobian.Values.Row(int(slot)))
	}
	kernel.Apply(kernel.Mul, squares, squares, squares)

	// The inverse of a sample's Jacobian has about the size s, and so its Hessian the size s².
	unit := batch.Repeat(slices.Repeat([]float64{1}, squares.Lanes), ones.Rows)
	kernel.Apply(kernel.Div, ones.Slice(0, free), unit.Slice(0, free), squares)
	shares := physics.Dots(ones.Slice(0, free), unit.Slice(0, free))
	for lane, square := range shares {
		shares[lane] = math.Abs(w.coefficients[lane]) * square * math.Sqrt(square)
	}
	sum.share[0] = floats.Sum(shares)
	kernel.RowDot(sum.jacobian, jacobian.Values.Slice(0, jacobian.Slots), batch.Repeat(shares, jacobian.Slots))

	ones.Copy(unit)
	addUp := func(dst []float64) {
		kernel.Apply(kernel.Div, w.result.Slice(0, free), w.result.Slice(0, free), squares)
		kernel.RowDot(dst, w.result.Slice(0, free), batch.Repeat(w.coefficients, free))
	}
	c.cost.Curvature(w.Worker, w.result, c.state, ones)
	addUp(sum.ofCost)
	if !o.traits.Equation.Affine && !o.gaussNewton {
		w.result.Clear()
		tangent.SubtractCurvature(w.Worker, w.result, c.adjoint, ones)
		addUp(sum.ofEquation)
	}
	return nil
}

// jacobianOf returns the matrix of a tangent, in the cheapest way that it has.
func jacobianOf(w *worker, tangent physics.Tangent) (batch.Matrix[float64], error) {
	if stored, ok := tangent.(interface{ Jacobian() batch.Matrix[float64] }); ok {
		return stored.Jacobian(), nil
	}
	jacobian, _, err := tangent.Matrix(w.Worker)
	return jacobian, err
}

// sample turns the sums into matrices. The cost's Hessian has about the entries of observed, up to a scale at each node.
func (sum averages) sample(pattern *batch.Pattern, observed *batch.Sparse[float64]) kkt.Sample {
	const leastShare = 0.25 // of the cost's curvature, that the equation's may leave
	free := pattern.Rows()
	jacobian := withPattern(pattern, make([]float64, len(pattern.Slot)))
	for e, slot := range pattern.Slot {
		jacobian.Values[e] = sum.jacobian[slot] / sum.share[0]
	}
	scales := make([]float64, pattern.Cols)
	for i, whole := range observed.RowSums()[:free] {
		curvature := max(sum.ofCost[i]+sum.ofEquation[i], leastShare*sum.ofCost[i])
		if whole > 0 && curvature > 0 {
			scales[i] = math.Abs(sum.jacobian[pattern.Diagonal[i]]/sum.share[0]) * math.Sqrt(curvature/whole)
		}
	}
	curvature := &batch.Sparse[float64]{Cols: pattern.Cols, Start: observed.Start[:free+1], Index: observed.Index[:observed.Start[free]]}
	curvature.Values = make([]float64, len(curvature.Index))
	for i := range free {
		for e := observed.Start[i]; e < observed.Start[i+1]; e++ {
			curvature.Values[e] = scales[i] * observed.Values[e] * scales[observed.Index[e]]
		}
	}
	return kkt.Sample{Jacobian: jacobian, Curvature: curvature}
}

// withPattern returns the matrix that has the given values in the entries of a pattern.
func withPattern(pattern *batch.Pattern, values []float64) *batch.Sparse[float64] {
	return &batch.Sparse[float64]{Cols: pattern.Cols, Start: pattern.Start, Index: pattern.Index, Values: values}
}

// cluster chooses some samples, each the farthest from those before it, and returns for all samples which of them is nearest.
func (o *Objective) cluster(coefficients []float64, count int) (chosen, nearest []int) {
	centre, point := make([]float64, o.d.Space.Dim()), make([]float64, o.d.Space.Dim())
	nearest, distances := make([]int, len(coefficients)), slices.Repeat([]float64{math.MaxFloat64}, len(coefficients))
	scores, total := make([]float64, len(coefficients)), floats.Norm(coefficients, 1)
	for k := range count {
		for j, c := range coefficients {
			scores[j] = math.Sqrt(math.Abs(c)/total) * distances[j]
		}
		chosen = append(chosen, floats.MaxIdx(scores))
		o.samples.At(centre, chosen[k])
		for j := range distances {
			o.samples.At(point, j)
			if distance := floats.Distance(point, centre, 2); distance < distances[j] {
				nearest[j], distances[j] = k, distance
			}
		}
	}
	return chosen, nearest
}
