package fem

import (
	"slices"

	"github.com/riskgrid/riskgrid/mesh/batch"
)

// planner finds the pattern of a block of rows and the maps from coefficients to its slots.
type planner struct {
	terms       []Term
	patches     []*patch // terms on the same elements share one
	symmetric   bool
	rows        [][]contribution // of the current row, by term
	entry       entryOf
	slots, next []int32 // see addSlots
}

func newPlanner(terms []Term, incidences []incidence, symmetric bool) *planner {
	p := &planner{terms: terms, symmetric: symmetric, rows: make([][]contribution, len(terms)), entry: make(entryOf, len(terms[0].Elements.Points))}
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
		entries := int(patch.start[hi]-patch.start[lo]) * patch.Corners
		if p.symmetric {
			entries = entries * 2 / 3
		}
		b.maps[t] = batch.NewBuilder(len(patch.members), 4*(hi-lo), entries).Matrix()
	}

	pattern := batch.NewBuilder(0, hi-lo, 8*(hi-lo)).Matrix()
	for i := lo; i < hi; i++ {
		for t, patch := range p.patches {
			p.rows[t] = patch.row(p.rows[t][:0], p.terms[t].Form, i)
		}
		p.entry.appendRow(pattern, p.rows...)
		columns, _ := pattern.Row(i - lo)
		p.addSlots(&b, int32(i), columns, pattern.Start[i-lo])
	}
	if !hasShared {
		b.shared = nil
	}
	return b, pattern
}

// addSlots adds the slots of row i, whose entries start at first, in the order that batch.NewPattern gives them.
func (p *planner) addSlots(b *block, i int32, columns []int32, first int32) {
	count := int32(1)
	p.slots = p.slots[:0] // of each entry, counting from the diagonal's; -1 if another row owns it
	for _, k := range columns {
		switch {
		case k == i:
			p.slots = append(p.slots, 0)
		case k < i && p.symmetric:
			p.slots = append(p.slots, -1)
		default:
			p.slots, count = append(p.slots, count), count+1
		}
	}
	b.shared = append(b.shared, make([]float64, count)...)
	shared := b.shared[len(b.shared)-int(count):]
	for t, row := range p.rows {
		if b.maps[t] != nil {
			p.addToMap(b.maps[t], row, first, count)
			continue
		}
		for _, c := range row {
			if slot := p.slots[p.entry[c.column]-first]; slot >= 0 {
				shared[slot] += p.terms[t].Shared[p.patches[t].members[c.member]] * c.value
			}
		}
	}
}

// addToMap files a row's contributions by slot. Within a slot they stay unsorted, which kernel.Multiply does not mind.
func (p *planner) addToMap(m *batch.Sparse[float64], row []contribution, first, count int32) {
	p.next = append(p.next[:0], make([]int32, count)...)
	for _, c := range row {
		if slot := p.slots[p.entry[c.column]-first]; slot >= 0 {
			p.next[slot]++
		}
	}
	end := int32(len(m.Index))
	for slot, size := range p.next {
		p.next[slot], end = end, end+size
		m.Start = append(m.Start, end)
	}
	added := int(end) - len(m.Index)
	m.Index, m.Values = append(m.Index, make([]int32, added)...), append(m.Values, make([]float64, added)...)
	for _, c := range row {
		if slot := p.slots[p.entry[c.column]-first]; slot >= 0 {
			m.Index[p.next[slot]], m.Values[p.next[slot]] = c.member, c.value
			p.next[slot]++
		}
	}
}
