package multigrid

import (
	"math"
	"slices"

	"github.com/riskgrid/riskgrid/internal/comm"
	"github.com/riskgrid/riskgrid/internal/kernel"
	"github.com/riskgrid/riskgrid/mesh/batch"
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// denseKKT solves the coarsest KKT system at a cost linear in the samples. Eliminating
// states and adjoints leaves (Penalty I + K B) z with K = Σ_j w_j A_j^-T M A_j^-1,
// which is regular even where B is not.
type denseKKT struct {
	*inverses
	*sharedBlocks
	weights []float64
	k       []float64 // by rows
	lu      blas64.General
	pivots  []int
	// gain estimates the largest eigenvalue of K B.
	gain float64
}

func (d *denseKKT) setWeights(weights []float64) {
	n := d.n
	square := batch.Select(d.mass, identityColumns(n, n), identityColumns(n, d.mass.Cols), n)
	d.weights, d.k = weights, d.response(square, weights)
}

// identityColumns maps the first n of size columns to themselves, and leaves out the rest.
func identityColumns(n, size int) []int32 {
	columns := slices.Repeat([]int32{-1}, size)
	for i := range n {
		columns[i] = int32(i)
	}
	return columns
}

func (d *denseKKT) factor(penalty float64) {
	n := d.n
	d.lu, d.pivots = blas64.General{Rows: n, Cols: n, Stride: n, Data: make([]float64, n*n)}, make([]int, n)
	row := make([]float64, d.control.Cols)
	for i := range n {
		copy(row, d.k[i*n:][:n])
		d.control.MulVec(d.lu.Data[i*n:][:n], row) // B is symmetric
	}
	v, product := slices.Repeat(unit, n), make([]float64, n)
	d.gain = math.Sqrt(float64(n))
	for step := 0; step < 5 && d.gain > 0; step++ {
		blas64.Gemv(blas.NoTrans, 1/d.gain, d.lu, blas64.Vector{N: n, Inc: 1, Data: v}, 0, blas64.Vector{N: n, Inc: 1, Data: product})
		v, product, d.gain = product, v, floats.Norm(product, 2)
	}
	for i := range n {
		d.lu.Data[i*n+i] += penalty
	}
	lapack64.Getrf(d.lu, d.pivots) // a singular matrix shows as a correction that is not finite
}

// solve sets the control z and returns the states and adjoints. It overwrites rhs. A nil g is zero.
func (d *denseKKT) solve(z []float64, rhs batch.Vector[float64], g []float64) batch.Vector[float64] {
	n, lanes := d.n, d.lanes
	x, misfit := batch.NewVector[float64](d.mass.Cols, 2*lanes), batch.NewVector[float64](n, lanes)
	y, p, load := x.SliceLanes(0, lanes), x.SliceLanes(lanes, 2*lanes), rhs.SliceLanes(0, lanes)
	solveSamples := func() {
		d.apply(y, load, false)
		kernel.Multiply(misfit, d.mass, 0, y)
		kernel.Apply(kernel.Sub, misfit, rhs.SliceLanes(lanes, 2*lanes), misfit)
		d.apply(p, misfit, true)
	}
	solveSamples()
	kernel.RowDot(z, p.Slice(0, n), batch.Repeat(d.weights, n))
	comm.Sum(z[:n])
	if g != nil {
		floats.Add(z[:n], g[:n])
	}
	lapack64.Getrs(blas.NoTrans, d.lu, blas64.General{Rows: n, Cols: 1, Stride: 1, Data: z}, d.pivots)
	force := make([]float64, n)
	d.control.MulVec(force, z)
	kernel.Apply(kernel.Add, load, load, batch.View(force, n, 1))
	solveSamples()
	return x
}
