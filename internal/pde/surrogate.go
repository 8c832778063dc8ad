package pde

import (
	"math"

	"github.com/riskgrid/riskgrid/internal/discrete"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// Convection returns the function that sets dst = N'(v) w on the free nodes, for the
// quadratic term N of Burgers' equation. It is nil for a linear equation, and not safe for concurrent use.
func (o *Objective) Convection() func(dst, v, w []float64) {
	b := o.burgers
	if b == nil {
		return nil
	}
	slots := make([]float64, b.pattern.Slots)
	jacobian := batch.Sparse[float64]{Cols: b.pattern.Cols, Start: b.pattern.Start, Index: b.pattern.Index, Values: make([]float64, len(b.pattern.Index))}
	return func(dst, v, w []float64) {
		b.convection.MulVec(slots, v)
		for e, slot := range b.pattern.Slot {
			jacobian.Values[e] = slots[slot]
		}
		jacobian.MulVec(dst, w)
	}
}

// MassFill returns about how many entries, for each node, the factor of a matrix with
// the pattern of the mass matrix has, and the bytes that its structure takes.
func MassFill(p *discrete.Plan) (fill, structure float64) {
	fill = fillOf(p.Nodes, p.Dim, false)
	return fill, structureBytes(p.Nodes, fill)
}

// Keep lets chunks be kept for a share of the samples, as far as the memory allows, and for no more.
// Chunks that are in use stay.
func (o *Objective) Keep(share float64) {
	count := min(int(math.Ceil(share*float64(len(o.places))/float64(o.layout.lanes))), o.chunkCount(), o.layout.kept)
	for len(o.chunks) > count && o.chunks[len(o.chunks)-1] == nil {
		o.chunks = o.chunks[:len(o.chunks)-1]
	}
	for len(o.chunks) < count {
		o.chunks = append(o.chunks, nil)
	}
}
