package collocation

import (
	"gonum.org/v1/gonum/floats"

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
	const streams = 8 // the most long rows that the processor fetches ahead
	together := len(weights)
	if len(dst) > blockWidth {
		together = streams
	}
	for lo := 0; lo < len(weights); lo += together {
		n := min(together, len(weights)-lo)
		row := batch.Sparse[float64]{Cols: n, Start: []int32{0, int32(n)}, Index: firstRows[:n], Values: weights[lo : lo+n]}
		kernel.MultiplyAdd(batch.View(dst, 1, len(dst)), &row, 0, t.Slice(lo, lo+n))
	}
}

// subtractRows sets dst to from less Σ_k weights[k] times row k of a table.
func subtractRows(dst, from, weights []float64, t table) {
	copy(dst, from)
	addRows(dst, floats.ScaleTo(make([]float64, len(weights)), -1, weights), t)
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

func columnsOf(t table, columns []int) table {
	picked := newTable(t.Rows, len(columns))
	for i := range t.Rows {
		row, from := picked.Row(i), t.Row(i)
		for k, j := range columns {
			row[k] = from[j]
		}
	}
	return picked
}
