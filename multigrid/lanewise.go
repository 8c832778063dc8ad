package multigrid

import (
	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// This file applies prolongations that have a weight for each entry and lane. States, adjoints and A use those
// weights. The control, M and B use their mean, which acts alike on smooth functions.

// parents returns the pattern of the prolongation, with the fine level's numbers for its columns.
func (g *grid) parents() *batch.Sparse[float64] {
	return &batch.Sparse[float64]{Cols: g.prolong.Rows(), Start: g.prolong.Start, Index: permuted(g.origins, g.prolong.Index)}
}

// laneGalerkin returns P'AP for the prolongation with the given weights.
func (g *grid) laneGalerkin(
	pattern *batch.Pattern, a batch.Matrix[float64], weights batch.Vector[float64], team comm.Threads,
) batch.Matrix[float64] {
	coarse := batch.Matrix[float64]{Pattern: pattern, Values: batch.NewVector[float64](pattern.Slots, weights.Lanes)}
	rows := make([]*restrictedRow, team.Count())
	team.For(64*pattern.Rows()*weights.Lanes).Ranges(pattern.Rows(), rowsTogether/8, func(worker, lo, hi int) {
		if rows[worker] == nil {
			rows[worker] = &restrictedRow{place: make([]int32, a.Rows()), slots: make([]int32, pattern.Rows())}
		}
		for i := lo; i < hi; i++ {
			rows[worker].restrict(g, a, weights, i)
			rows[worker].prolong(coarse, g.prolong, weights, i)
		}
	})
	return coarse
}

// restrictedRow is one row of P'A.
type restrictedRow struct {
	columns []int32
	values  []float64 // the lanes of each of the columns
	place   []int32   // of each fine unknown among the columns, plus one
	slots   []int32   // of each coarse column in the present row
}

// restrict computes row i.
func (r *restrictedRow) restrict(g *grid, a batch.Matrix[float64], weights batch.Vector[float64], i int) {
	lanes := weights.Lanes
	r.columns, r.values = r.columns[:0], r.values[:0]
	children, _ := g.restrict.Row(i)
	for _, child := range children {
		entry := g.prolong.Start[child]
		for int(g.prolong.Index[entry]) != i {
			entry++
		}
		for e := a.Start[child]; e < a.Start[child+1] && int(a.Index[e]) < a.Rows(); e++ {
			k := a.Index[e]
			if r.place[k] == 0 {
				r.columns, r.values = append(r.columns, k), append(r.values, make([]float64, lanes)...)
				r.place[k] = int32(len(r.columns))
			}
			addProduct(r.values[int(r.place[k]-1)*lanes:][:lanes], weights.Row(int(entry)), a.Values.Row(int(a.Slot[e])))
		}
	}
	for _, k := range r.columns {
		r.place[k] = 0
	}
}

// prolong adds the row times P to the slots that row i of a coarse matrix owns.
func (r *restrictedRow) prolong(coarse batch.Matrix[float64], p *batch.Sparse[float64], weights batch.Vector[float64], i int) {
	for e := coarse.Start[i]; e < coarse.Start[i+1]; e++ {
		r.slots[coarse.Index[e]] = coarse.Slot[e]
	}
	for at, k := range r.columns {
		for e := p.Start[k]; e < p.Start[k+1]; e++ {
			if slot := r.slots[p.Index[e]]; slot >= coarse.Diagonal[i] {
				addProduct(coarse.Values.Row(int(slot)), r.values[at*weights.Lanes:], weights.Row(int(e)))
			}
		}
	}
}

// addProduct adds a b to dst, lane by lane.
func addProduct(dst, a, b []float64) { kernel.ZipMulAdd(dst, a, b, dst) }

// eachWeightedField calls add for each entry of some rows of a prolongation, and each field of their vector: the state,
// and the adjoint if there is one. It passes the field's lanes in the fine row and in the coarse one.
func eachWeightedField[T batch.Float](
	p *batch.Sparse[T], weights batch.Vector[float64], first int, fine, coarse batch.Vector[T], add func(fine, coarse, weights []float64),
) {
	// Weights for each lane imply double precision.
	rows, parents, lanes := any(fine).(batch.Vector[float64]), any(coarse).(batch.Vector[float64]), weights.Lanes
	for i := range rows.Rows {
		row := rows.Row(i)
		for e := p.Start[first+i]; e < p.Start[first+i+1]; e++ {
			parent := parents.Row(int(p.Index[e]))
			for field := 0; field < len(row); field += lanes {
				add(row[field:field+lanes], parent[field:field+lanes], weights.Row(int(e)))
			}
		}
	}
}
