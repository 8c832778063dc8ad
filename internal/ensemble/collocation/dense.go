package collocation

import (
	"github.com/riskgrid/riskgrid/internal/linear/ordering"
	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// table is a dense matrix, by rows.
type table = batch.Vector[float64]

// blockWidth is how many columns of a table with a row for each snapshot stay in cache.
const blockWidth = 128

var firstRows = ordering.Identity(mostSnapshots)

func newTable(rows, columns int) table {
	return batch.View(make([]float64, rows*columns), rows, columns)
}

func cloneTable(t table) table {
	clone := newTable(t.Rows, t.Lanes)
	clone.Copy(t)
	return clone
}

// addRows adds Σ_k weights[k] times row k of a table to dst, which is none of those rows.
func addRows(dst, weights []float64, t table) {
	n := len(weights)
	if n == 0 {
		return
	}
	row := batch.Sparse[float64]{Cols: n, Start: []int32{0, int32(n)}, Index: firstRows[:n], Values: weights}
	kernel.MultiplyAdd(batch.View(dst, 1, len(dst)), &row, 0, t.Slice(0, n))
}

// transpose sets dst to the transpose of src.
func transpose(dst, src table) {
	for i := range dst.Rows {
		row := dst.Row(i)
		for k := range row {
			row[k] = src.Data[k*src.Stride+i]
		}
	}
}

// multiply sets row i of dst to the sum of the rows of t, weighted by row i of weights.
func multiply(dst [][]float64, weights, t table) {
	for lo := 0; lo < t.Lanes; lo += blockWidth {
		hi := min(lo+blockWidth, t.Lanes)
		for i, row := range dst {
			clear(row[lo:hi])
			addRows(row[lo:hi], weights.Row(i), t.SliceLanes(lo, hi))
		}
	}
}
