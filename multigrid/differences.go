package multigrid

import (
	"fmt"

	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// SetRowSums gives the sums of the rows of A, with all columns, as they would be without rounding. The solver keeps them.
//
// The stored entries of a diffusion's row sum to zero only up to the rounding of the diagonal, which acts as a reaction.
// On thin cells and stiff islands that shows in the solution. So from now on residuals do without the diagonal:
//
//	(A y)_i = Σ_k a_ik (y_k - y_i) + sums_i y_i.
//
// They then take several times as long.
func (k *KKT) SetRowSums(sums batch.Vector[float64]) {
	if sums.Rows != k.a.Rows() || sums.Lanes != k.a.Values.Lanes {
		panic(fmt.Sprintf("multigrid: the row sums are %d by %d, not %d by %d",
			sums.Rows, sums.Lanes, k.a.Rows(), k.a.Values.Lanes))
	}
	k.outdate()
	k.rowSums = sums
}

// residualInDifferences does what kernel.KKT.Residual does for a zero right-hand side, with the exact row sums.
func (k *KKT) residualInDifferences(dst batch.Vector[float64], mean, force []float64, first int, x Point) {
	a, lanes, y, p := k.a, k.a.Values.Lanes, x.States(), x.Adjoints()
	states, adjoints := dst.SliceLanes(0, lanes), dst.SliceLanes(lanes, 2*lanes)
	kernel.Multiply(adjoints, k.shared[0].mass, first, y)
	kernel.RowDot(mean, p.Slice(first, first+dst.Rows), batch.Repeat(k.weights, dst.Rows))
	for row := range dst.Rows {
		i := first + row
		state, adjoint, ownY, ownP := states.Row(row), adjoints.Row(row), y.Row(i), p.Row(i)
		for j, sum := range k.rowSums.Row(i) {
			state[j] = force[row] - sum*ownY[j]
			adjoint[j] = -adjoint[j] - sum*ownP[j]
		}
		for e := a.Start[i]; e < a.Start[i+1]; e++ {
			column := int(a.Index[e])
			if column == i {
				continue
			}
			back, otherY, otherP := a.Values.Row(int(a.Mirror[e])), y.Row(column), p.Row(column)
			for j, forth := range a.Values.Row(int(a.Slot[e])) {
				state[j] -= forth * (otherY[j] - ownY[j])
				adjoint[j] -= back[j]*(otherP[j]-ownP[j]) + (back[j]-forth)*ownP[j] // a column's sum differs from the row's
			}
		}
	}
}
