package mesh

import (
	"math"
	"slices"
)

// BoundaryFacets returns the facets that belong to one cell only, Dim nodes a facet. They are known
// already for a mesh that Build returned, and take linear time to find otherwise.
func (m *Mesh) BoundaryFacets() []int32 {
	if m.boundary != nil {
		return slices.Clip(m.boundary)
	}
	boundary, _ := newFacetTable(m).boundary()
	return boundary
}

// facetKey holds a facet's nodes in ascending order, then zeros.
type facetKey [3]int32

func keyOf(facet []int32) (key facetKey) {
	sortNodes(key[:copy(key[:], facet)])
	return key
}

// sortNodes sorts the few nodes of a simplex.
func sortNodes(nodes []int32) {
	for end := len(nodes); end > 1; end-- {
		for i := 1; i < end; i++ {
			a, b := nodes[i-1], nodes[i]
			nodes[i-1], nodes[i] = min(a, b), max(a, b)
		}
	}
}

// sortedCell returns the nodes of cell c in ascending order, then zeros. It is sortNodes unrolled.
func (m *Mesh) sortedCell(c int) (p, q, r, s int32) {
	cell := m.Cell(c)
	p, q = min(cell[0], cell[1]), max(cell[0], cell[1])
	if len(cell) > 2 {
		p, q, r = min(p, cell[2]), max(p, min(q, cell[2])), max(q, cell[2])
	}
	if len(cell) > 3 {
		p, q, r, s = min(p, cell[3]), max(p, min(q, cell[3])), max(q, min(r, cell[3])), max(r, cell[3])
	}
	return p, q, r, s
}

// halfFacet is a facet as seen from one cell. It packs the facet's second and third node and, in
// its last bit, the side on which the cell lies.
type halfFacet uint64

func newHalfFacet(second, third int32, side halfFacet) halfFacet {
	return halfFacet(second)<<32 | halfFacet(third)<<1 | side
}

func (h halfFacet) key(first int32) facetKey {
	return facetKey{first, int32(h >> 32), int32(uint32(h) >> 1)}
}

// facetTable files the facets of every cell under their lowest node.
type facetTable struct {
	dim    int
	start  []int32 // node i has halves[start[i]:start[i+1]], sorted
	halves []halfFacet
}

func newFacetTable(m *Mesh) *facetTable {
	start, halves := make([]int32, len(m.Points)+2), make([]halfFacet, len(m.Cells))
	// Counts go two places up, so that filling, one place up, leaves start as it should be.
	for c := range m.NumCells() {
		p, q, _, _ := m.sortedCell(c)
		start[p+2] += int32(m.Dim)
		start[q+2]++
	}
	accumulate(start)
	add := func(first, second, third int32, side halfFacet) {
		halves[start[first+1]] = newHalfFacet(second, third, side)
		start[first+1]++
	}
	for c := range m.NumCells() {
		p, q, r, s := m.sortedCell(c)
		// The facet without node k has the cell's orientation times (-1)^k.
		side := halfFacet(math.Float64bits(m.signedMeasure([]int32{p, q, r, s})) >> 63)
		add(q, r, s, side)
		add(p, r, s, side^1)
		if m.Dim > 1 {
			add(p, q, s, side)
		}
		if m.Dim > 2 {
			add(p, q, r, side^1)
		}
	}
	t := &facetTable{dim: m.Dim, start: start[:len(m.Points)+1], halves: halves}
	for node := range int32(len(m.Points)) {
		slices.Sort(t.at(node))
	}
	return t
}

// accumulate replaces counts by their running sums.
func accumulate(counts []int32) {
	for i := 1; i < len(counts); i++ {
		counts[i] += counts[i-1]
	}
}

func (t *facetTable) at(node int32) []halfFacet { return t.halves[t.start[node]:t.start[node+1]] }

func (t *facetTable) has(facet []int32) bool {
	key := keyOf(facet)
	halves := t.at(key[0])
	i, _ := slices.BinarySearch(halves, newHalfFacet(key[1], key[2], 0))
	return i < len(halves) && halves[i].key(key[0]) == key
}

// boundary returns the facets of exactly one cell, and a facet with two cells on the same side if
// there is one.
func (t *facetTable) boundary() (facets, overlap []int32) {
	for node := range int32(len(t.start) - 1) {
		halves := t.at(node)
		for i := 0; i < len(halves); i++ {
			first := i
			for ; i+1 < len(halves) && halves[i+1]>>1 == halves[i]>>1; i++ {
				if halves[i+1] == halves[i] && overlap == nil {
					key := halves[i].key(node)
					overlap = slices.Clone(key[:t.dim])
				}
			}
			if i == first {
				key := halves[i].key(node)
				facets = append(facets, key[:t.dim]...)
			}
		}
	}
	return facets, overlap
}
