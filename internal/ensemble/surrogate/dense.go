package surrogate

import (
	"math"

	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// matrix is a matrix that all samples share.
type matrix = batch.Sparse[float64]

// vector has a lane for each of some samples.
type vector = batch.Vector[float64]

func newVector(rows, lanes int) vector { return batch.NewVector[float64](rows, lanes) }

func column(values []float64) vector { return batch.View(values, len(values), 1) }

func row(values []float64) vector { return batch.Repeat(values, 1) }

var unit = []float64{1}

// tabulate returns the matrix with the given entries, less the zeros.
func tabulate(rows, cols int, entry func(i, k int) float64) *matrix {
	b := batch.NewBuilder(cols, rows, rows*cols)
	for i := range rows {
		for k := range cols {
			if value := entry(i, k); value != 0 {
				b.Add(int32(k), value)
			}
		}
		b.EndRow()
	}
	return b.Matrix()
}

// fromColumns returns the matrix with the given columns, which may lack their last entries.
func fromColumns(rows int, columns [][]float64) *matrix {
	return tabulate(rows, len(columns), func(i, k int) float64 {
		if i >= len(columns[k]) {
			return 0
		}
		return columns[k][i]
	})
}

// times returns the first rows of m v.
func times(m *matrix, v []float64, rows int) []float64 {
	product := make([]float64, rows)
	kernel.Multiply(column(product), m, 0, column(v))
	return product
}

// rootOfDots sets dst to the square root of the size of each lane's product.
func rootOfDots(dst []float64, a, b vector) {
	clear(dst)
	kernel.LaneDot(dst, unit, a, b)
	for lane, square := range dst {
		dst[lane] = math.Sqrt(math.Abs(square))
	}
}

func mapped(values []float64, f func(float64) float64) []float64 {
	results := make([]float64, len(values))
	for k, v := range values {
		results[k] = f(v)
	}
	return results
}

func inverseRoot(x float64) float64 { return 1 / math.Sqrt(x) }
