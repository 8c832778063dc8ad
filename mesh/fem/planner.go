package fem

import (
	"slices"

	"github.com/riskgrid/riskgrid/mesh/batch"
)

// planner finds the pattern of a block of rows and the maps from coefficients to its slots.
type planner struct {
	terms     []Term
	patches   []*patch // terms on the same elements share one
	symmetric bool
	rows      [][]contribution // of the current row, by term
}

func newPlanner(terms []Term, incidences []incidence, symmetric bool) *planner {
	p := &planner{terms: terms, symmetric: symmetric, rows: make([][]contribution, len(terms))}
	for t, term := range terms {
		if t > 0 && &incidences[t].start[0] == &incidences[t-1].start[0] {
			p.patches = append(p.patches, p.patches[t-1])
		} else {
			p.patches = append(p.patches, newPatch(term.Elements, incidences[t]))
		}
	}
	return p
}

func (p *planner) plan(lo, hi int) (block, *batch.Sparse[float64]) {
	b := block{members: make([][]int32, len(p.terms)), maps: make([]*batch.Sparse[float64], len(p.terms))}
	maps := make([]*batch.Builder, len(p.terms))
	hasShared := false
	for t, patch := range p.patches {
		if t == 0 || patch != p.patches[t-1] {
			patch.cover(lo, hi)
		}
		if p.terms[t].Shared != nil {
			hasShared = hasShared || len(patch.members) > 0
			continue
		}
		b.members[t] = slices.Clone(patch.members)
		maps[t] = batch.NewBuilder(len(patch.members), 4*(hi-lo), 2*int(patch.start[hi]-patch.start[lo]))
	}

	pattern := batch.NewBuilder(0, hi-lo, 8*(hi-lo))
	var shared []float64
	for i := lo; i < hi; i++ {
		for t, patch := range p.patches {
			p.rows[t] = patch.row(p.rows[t][:0], p.terms[t].Form, i)
			for _, c := range p.rows[t] {
				pattern.Add(c.column, 0)
			}
		}
		pattern.EndRow()
		// The slots come in the order that batch.NewPattern gives them.
		shared = append(shared, p.slot(maps, int32(i)))
		columns, _ := pattern.Matrix().Row(i - lo)
		for _, k := range columns {
			if int(k) > i || int(k) < i && !p.symmetric {
				shared = append(shared, p.slot(maps, k))
			}
		}
	}
	if hasShared {
		b.shared = slices.Clone(shared)
	}
	for t, m := range maps {
		if m != nil {
			b.maps[t] = m.Matrix()
		}
	}
	return b, pattern.Matrix()
}

// slot adds a row for one column of the current row to each map, and returns the shared terms' part of it.
func (p *planner) slot(maps []*batch.Builder, column int32) (shared float64) {
	for t, row := range p.rows {
		for _, c := range row {
			switch {
			case c.column != column:
			case maps[t] != nil:
				maps[t].Add(c.member, c.value)
			default:
				shared += p.terms[t].Shared[p.patches[t].members[c.member]] * c.value
			}
		}
		if maps[t] != nil {
			maps[t].EndRow()
		}
	}
	return shared
}
