package multigrid

import (
	"slices"

	"github.com/riskgrid/riskgrid/internal/comm"
	"github.com/riskgrid/riskgrid/internal/kernel"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// rowsTogether is the number of rows of a shared matrix that make one task.
const rowsTogether = 1024

// buildRows returns the matrix whose rows come from calls of build for blocks of rows.
// Each call gets a slice of work that is all zero, and must leave it so.
func buildRows(rows, cols, workSize int, team comm.Threads, build func(part *batch.Sparse[float64], work []int32, lo, hi int)) *batch.Sparse[float64] {
	parts := make([]*batch.Sparse[float64], (rows+rowsTogether-1)/rowsTogether)
	work, scratch := make([][]int32, team.Count()), make([]batch.Sparse[float64], team.Count())
	team.Ranges(rows, rowsTogether, func(worker, lo, hi int) {
		if work[worker] == nil {
			work[worker] = make([]int32, workSize)
		}
		part := batch.Sparse[float64]{Start: make([]int32, 1, hi-lo+1), Index: scratch[worker].Index[:0], Values: scratch[worker].Values[:0]}
		build(&part, work[worker], lo, hi)
		scratch[worker] = part
		parts[lo/rowsTogether] = &batch.Sparse[float64]{Start: part.Start, Index: slices.Clone(part.Index), Values: slices.Clone(part.Values)}
	})
	return batch.Stack(cols, parts)
}

// product returns a b. Columns of a beyond the rows of b are left out.
func product(a, b *batch.Sparse[float64], team comm.Threads) *batch.Sparse[float64] {
	inner := int32(b.Rows())
	return buildRows(a.Rows(), b.Cols, b.Cols, team, func(part *batch.Sparse[float64], place []int32, lo, hi int) {
		var sums []float64 // of the current row; column k's is at place[k]-1
		for i := lo; i < hi; i++ {
			first := len(part.Index)
			middle, left := a.Row(i)
			for e, m := range middle {
				if m >= inner {
					break
				}
				columns, right := b.Row(int(m))
				for f, k := range columns {
					if place[k] == 0 {
						sums, part.Index = append(sums, 0), append(part.Index, k)
						place[k] = int32(len(sums))
					}
					sums[place[k]-1] += left[e] * right[f]
				}
			}
			slices.Sort(part.Index[first:])
			for _, k := range part.Index[first:] {
				part.Values, place[k] = append(part.Values, sums[place[k]-1]), 0
			}
			sums, part.Start = sums[:0], append(part.Start, int32(len(part.Index)))
		}
	})
}

// coarsenShared returns P' s P.
func (g *grid) coarsenShared(s *batch.Sparse[float64], team comm.Threads) *batch.Sparse[float64] {
	return product(g.restrict, product(s, g.prolong, team), team)
}

// galerkinMap returns the linear map from the slots of A to those of P'AP. Its rows are
// not sorted, and may repeat a column: they only ever drive kernel.Multiply.
func (g *grid) galerkinMap(coarse *batch.Pattern, team comm.Threads) *batch.Sparse[float64] {
	type share struct {
		from   int32
		weight float64
	}
	fine, inner := g.pattern, int32(g.pattern.Rows())
	return buildRows(coarse.Rows(), fine.Slots, coarse.Rows(), team, func(part *batch.Sparse[float64], place []int32, lo, hi int) {
		var shares [][]share // for each slot of the current coarse row; column k's are at place[k]-1
		for row := lo; row < hi; row++ {
			first, end := int32(coarse.FirstSlot(row)), int32(coarse.FirstSlot(row+1))
			for len(shares) < int(end-first) {
				shares = append(shares, nil)
			}
			for e := coarse.Start[row]; e < coarse.Start[row+1]; e++ {
				place[coarse.Index[e]] = max(coarse.Slot[e]-first+1, 0)
			}
			children, left := g.restrict.Row(row)
			for c, i := range children {
				for e := fine.Start[i]; e < fine.Start[i+1] && fine.Index[e] < inner; e++ {
					columns, right := g.prolong.Row(int(fine.Index[e]))
					for f, k := range columns {
						if at := place[k] - 1; at >= 0 {
							shares[at] = append(shares[at], share{fine.Slot[e], left[c] * right[f]})
						}
					}
				}
			}
			for at := range end - first {
				for _, s := range shares[at] {
					part.Index, part.Values = append(part.Index, s.from), append(part.Values, s.weight)
				}
				shares[at], part.Start = shares[at][:0], append(part.Start, int32(len(part.Index)))
			}
			for _, k := range coarse.Columns(row) {
				place[k] = 0
			}
		}
	})
}

func galerkinProduct[T batch.Float](toCoarse *batch.Sparse[T], coarse *batch.Pattern, fine batch.Vector[T], team comm.Threads) batch.Matrix[T] {
	values := batch.NewVector[T](coarse.Slots, fine.Lanes)
	eachBlock(team, values, func(_, lo, hi int) { kernel.Multiply(values.Slice(lo, hi), toCoarse, lo, fine) })
	return batch.Matrix[T]{Pattern: coarse, Values: values}
}

// eachBlock calls work for cache-sized blocks of the rows of v, on as many threads as pay.
func eachBlock[T batch.Float](team comm.Threads, v batch.Vector[T], work func(worker, lo, hi int)) {
	team.For(v.Rows*v.Lanes).Spans(v.Rows, comm.BlockRows(v.Lanes), work)
}
