package multigrid

import (
	"math"
	"slices"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// This file makes the levels that stand in for coarser meshes. They shrink as fast as meshes do, and cost
// little to build, which suits operators with no great jumps or stretching.

// sparingProlongation coarsens the symmetric part of a matrix with one lane. The coarse unknowns are a maximal independent
// set of the strong couplings, and direct interpolation from them is improved by Jacobi relaxation. It returns nil if nothing is coupled.
func sparingProlongation(a batch.Matrix[float64], team comm.Threads) *batch.Sparse[float64] {
	relaxation := jacobiMatrix(a)
	coarse := independentSet(relaxation)
	if !slices.Contains(coarse, false) {
		return nil
	}
	n := a.Rows()
	injection := batch.NewBuilder(n, n, n)
	for i, is := range coarse {
		if is {
			injection.Add(int32(i), 1)
		}
		injection.EndRow()
	}
	// What relaxation makes of a constant is what interpolation must make of it: less than one beside a Dirichlet boundary.
	sums, prolong := relaxation.RowSums(), injection.Matrix()
	for range 2 { // the first pass is direct interpolation
		prolong = truncate(product(relaxation, prolong, team), maxParents)
		prolong = withRowSums(prolong, sums, coarse)
	}
	return numberColumns(prolong, coarse)
}

// jacobiMatrix returns I - S/diag(S) for the symmetric part S of the square block of a.
func jacobiMatrix(a batch.Matrix[float64]) *batch.Sparse[float64] {
	n, values := a.Rows(), a.Values.Data
	r := batch.NewBuilder(n, n, len(a.Index)).Matrix()
	for i := range n {
		diagonal := values[a.Diagonal[i]]
		for e := a.Start[i]; e < a.Start[i+1]; e++ {
			if k := int(a.Index[e]); k != i && k < n && diagonal != 0 {
				r.Index = append(r.Index, int32(k))
				r.Values = append(r.Values, -(values[a.Slot[e]]+values[a.Mirror[e]])/(2*diagonal))
			}
		}
		r.Start = append(r.Start, int32(len(r.Index)))
	}
	return r
}

// independentSet makes an unknown coarse unless it depends strongly on one that already is, or hardly on any.
func independentSet(relaxation *batch.Sparse[float64]) (coarse []bool) {
	const leastDependence = 0.05
	coarse = make([]bool, relaxation.Rows())
	for i := range coarse {
		neighbours, weights := relaxation.Row(i)
		largest, toCoarse, total := 0.0, 0.0, 0.0
		for e, k := range neighbours {
			weight := math.Abs(weights[e])
			largest, total = max(largest, weight), total+weight
			if coarse[k] {
				toCoarse = max(toCoarse, weight)
			}
		}
		coarse[i] = toCoarse < strongShare*largest && total > leastDependence
	}
	if !slices.Contains(coarse, true) { // one unknown always stays, for the sake of the coarsest level
		coarse[len(coarse)-1] = true
	}
	return coarse
}

// withRowSums scales each fine row of p to its sum, held between 0 and 1, and makes each coarse unknown its own parent.
func withRowSums(p *batch.Sparse[float64], sums []float64, coarse []bool) *batch.Sparse[float64] {
	b := batch.NewBuilder(p.Cols, p.Rows(), len(p.Index))
	for i, total := range p.RowSums() {
		columns, weights := p.Row(i)
		switch {
		case coarse[i]:
			b.Add(int32(i), 1)
		case total != 0:
			for e, k := range columns {
				b.Add(k, weights[e]*min(max(sums[i], 0), 1)/total)
			}
		}
		b.EndRow()
	}
	return b.Matrix()
}
