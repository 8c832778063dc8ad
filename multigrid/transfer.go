package multigrid

import (
	"slices"

	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// transfer maps between a level and the next coarser one, a few of the finer level's rows at a time.
//
// Restriction adds each row to its parents. So that tiles can do this at once, only the first tile that reaches a
// coarse row adds to it. Every other has a spare row for it, past the coarse ones, and collect adds those up.
type transfer[T batch.Float] struct {
	prolong *batch.Sparse[T]
	shares  *batch.Sparse[T] // prolong, with the columns to which each row's tile adds
	spares  *batch.Sparse[T] // for each coarse row, its spare rows
	// weights, unless it is empty, has a row for each entry of prolong, and takes the place of its values.
	weights batch.Vector[float64]
}

func newTransfer[T batch.Float](prolong *batch.Sparse[float64]) *transfer[T] {
	t := &transfer[T]{prolong: batch.ConvertSparse[T](prolong)}
	rows, coarse, size := prolong.Rows(), prolong.Cols, tileRows(prolong.Rows())
	targets := make([]int32, len(prolong.Index))
	lastTile, target := slices.Repeat([]int{-1}, coarse), make([]int32, coarse)
	var spareFor []int32
	for lo := 0; lo < rows; lo += size {
		for e := prolong.Start[lo]; e < prolong.Start[min(lo+size, rows)]; e++ {
			k := prolong.Index[e]
			switch {
			case lastTile[k] < 0:
				target[k] = k
			case lastTile[k] != lo:
				target[k], spareFor = int32(coarse+len(spareFor)), append(spareFor, k)
			}
			lastTile[k], targets[e] = lo, target[k]
		}
	}
	t.shares = &batch.Sparse[T]{Cols: coarse + len(spareFor), Start: prolong.Start, Index: targets, Values: t.prolong.Values}
	sums := batch.Diagonal(slices.Repeat([]float64{1}, len(spareFor)))
	sums.Cols, sums.Index = coarse, spareFor
	t.spares = batch.ConvertSparse[T](sums.Transpose())
	return t
}

// coarseRows returns the rows that a coarse right-hand side needs, with the spare ones.
func (t *transfer[T]) coarseRows() int { return t.shares.Cols }

// addProlonged adds to rows, which start at first, the prolongation of a coarse vector.
func (t *transfer[T]) addProlonged(rows batch.Vector[T], first int, coarse batch.Vector[T]) {
	if t.weights.Data != nil {
		eachWeightedField(t.prolong, t.weights, first, rows, coarse, addProduct)
		return
	}
	kernel.MultiplyAdd(rows, t.prolong, first, coarse)
}

// addRestricted adds to a coarse right-hand side the restriction of rows of one tile, which start at first.
func (t *transfer[T]) addRestricted(coarse batch.Vector[T], first int, rows batch.Vector[T]) {
	if t.weights.Data != nil {
		eachWeightedField(t.shares, t.weights, first, rows, coarse, func(row, parent, w []float64) { addProduct(parent, row, w) })
		return
	}
	kernel.Spread(coarse, t.shares, first, rows)
}

// collect completes the rows lo to hi-1 of a coarse right-hand side, once all tiles have added to it.
func (t *transfer[T]) collect(coarse batch.Vector[T], lo, hi int) {
	spares, start := coarse.Slice(t.prolong.Cols, t.shares.Cols), t.spares.Start
	for lo < hi {
		end := lo
		for end < hi && start[end+1] > start[end] {
			end++
		}
		if end > lo {
			kernel.MultiplyAdd(coarse.Slice(lo, end), t.spares, lo, spares)
		}
		lo = end + 1
	}
}
