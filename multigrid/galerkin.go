package multigrid

import (
	"cmp"
	"math"
	"slices"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/internal/machine/memory"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// rowsTogether is the number of rows of a shared matrix that make one task.
const rowsTogether = 1024

// product returns a b. Columns of a beyond the rows of b are left out.
func product(a, b *batch.Sparse[float64], team comm.Threads) *batch.Sparse[float64] {
	type workspace struct {
		place  []int32 // of column k in the current row's sums, plus one
		sums   []float64
		index  []int32
		values []float64
	}
	inner, workspaces := int32(b.Rows()), make([]workspace, team.Count())
	parts := make([]*batch.Sparse[float64], (a.Rows()+rowsTogether-1)/rowsTogether)
	team.Divide(a.Rows(), rowsTogether, func(worker, lo, hi int) {
		w := workspaces[worker]
		if w.place == nil {
			w.place = make([]int32, b.Cols)
		}
		start, index, values := make([]int32, 1, hi-lo+1), w.index[:0], w.values[:0]
		for i := lo; i < hi; i++ {
			first, sums := len(index), w.sums[:0]
			middle, left := a.Row(i)
			for e := 0; e < len(middle) && middle[e] < inner; e++ {
				columns, right := b.Row(int(middle[e]))
				for f, k := range columns {
					if w.place[k] == 0 {
						sums, index = append(sums, 0), append(index, k)
						w.place[k] = int32(len(sums))
					}
					sums[w.place[k]-1] += left[e] * right[f]
				}
			}
			slices.Sort(index[first:])
			for _, k := range index[first:] {
				values, w.place[k] = append(values, sums[w.place[k]-1]), 0
			}
			w.sums, start = sums, append(start, int32(len(index)))
		}
		workspaces[worker] = workspace{w.place, w.sums, index, values}
		parts[lo/rowsTogether] = &batch.Sparse[float64]{Start: start, Index: slices.Clone(index), Values: slices.Clone(values)}
	}, func(c *comm.Cargo, lo, _ int) {
		part := cmp.Or(parts[lo/rowsTogether], new(batch.Sparse[float64]))
		comm.Carry(c, &part.Start)
		comm.Carry(c, &part.Index)
		comm.Carry(c, &part.Values)
		parts[lo/rowsTogether] = part
	})
	return batch.Stack(b.Cols, parts)
}

// coarsenShared returns P' s P.
func (g *grid) coarsenShared(s *batch.Sparse[float64], team comm.Threads) *batch.Sparse[float64] {
	return product(product(g.restrict, s, team), g.prolong, team)
}

// galerkinMap returns the linear map from the slots of A to those of P'AP. Its rows are
// not sorted, and may repeat a column: they only ever drive kernel.Multiply. It is nil if it outgrows 32-bit indices.
func (g *grid) galerkinMap(coarse *batch.Pattern, team comm.Threads) *batch.Sparse[float64] {
	fine, inner := g.pattern, int32(g.pattern.Rows())
	m := &batch.Sparse[float64]{Cols: fine.Slots}
	// The first pass counts slot s's shares in next[s+2]. The second files them at next[s+1], which starts as its first place.
	next, places := make([]int32, coarse.Slots+2), make([][]int32, team.Count())
	pass := func(filing bool, carry func(c *comm.Cargo, lo, hi int)) {
		team.Divide(coarse.Rows(), rowsTogether/4, func(worker, lo, hi int) {
			if places[worker] == nil {
				places[worker] = make([]int32, coarse.Rows())
			}
			place := places[worker] // for each column of the current row, its slot plus one if the row owns it
			for row := lo; row < hi; row++ {
				for e := coarse.Start[row]; e < coarse.Start[row+1]; e++ {
					if place[coarse.Index[e]] = 0; coarse.Slot[e] >= coarse.Diagonal[row] {
						place[coarse.Index[e]] = coarse.Slot[e] + 1
					}
				}
				children, left := g.restrict.Row(row)
				for c, i := range children {
					for e := fine.Start[i]; e < fine.Start[i+1] && fine.Index[e] < inner; e++ {
						columns, right := g.prolong.Row(int(fine.Index[e]))
						for f, k := range columns {
							switch at := place[k]; {
							case at == 0:
							case filing:
								m.Index[next[at]], m.Values[next[at]] = fine.Slot[e], left[c]*right[f]
								next[at]++
							default:
								next[at+1]++
							}
						}
					}
				}
			}
		}, carry)
	}
	firstSlot := func(row int) int32 {
		if row == coarse.Rows() {
			return int32(coarse.Slots)
		}
		return coarse.Diagonal[row]
	}
	pass(false, func(c *comm.Cargo, lo, hi int) { comm.CarryInto(c, next[firstSlot(lo)+2:firstSlot(hi)+2]) })
	total := 0
	for s := range next {
		total += int(next[s])
		next[s] = int32(total)
	}
	if total > math.MaxInt32 {
		return nil
	}
	m.Start, m.Index, m.Values = slices.Clone(next[1:]), memory.Make[int32](total), memory.Make[float64](total)
	pass(true, func(c *comm.Cargo, lo, hi int) {
		first, end := m.Start[firstSlot(lo)], m.Start[firstSlot(hi)]
		comm.CarryInto(c, m.Index[first:end])
		comm.CarryInto(c, m.Values[first:end])
	})
	return m
}

func galerkinProduct[T batch.Float](
	toCoarse *batch.Sparse[T], coarse *batch.Pattern, fine batch.Vector[T], team comm.Threads,
) batch.Matrix[T] {
	product := batch.Matrix[T]{Pattern: coarse}
	setGalerkinProduct(&product, toCoarse, fine, team)
	return product
}

// setGalerkinProduct sets the values of a coarse matrix, and allocates them if it has none.
func setGalerkinProduct[T batch.Float](
	coarse *batch.Matrix[T], toCoarse *batch.Sparse[T], fine batch.Vector[T], team comm.Threads,
) {
	if coarse.Values.Data == nil {
		coarse.Values = batch.NewVector[T](coarse.Slots, fine.Lanes)
	}
	values := coarse.Values
	eachBlock(team, values, func(_, lo, hi int) { kernel.Multiply(values.Slice(lo, hi), toCoarse, lo, fine) })
}

// eachBlock calls work for cache-sized blocks of the rows of v, on as many threads as pay.
func eachBlock[T batch.Float](team comm.Threads, v batch.Vector[T], work func(worker, lo, hi int)) {
	team.For(v.Rows*v.Lanes).Spans(v.Rows, comm.BlockRows(v.Lanes), work)
}
