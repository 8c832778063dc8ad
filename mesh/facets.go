package mesh

import "slices"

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

// rest packs the nodes after the lowest into one number.
func (k facetKey) rest() uint64 { return uint64(k[1])<<32 | uint64(k[2]) }

// sortNodes sorts the few nodes of a simplex by a network without branches.
func sortNodes(nodes []int32) {
	for end := len(nodes); end > 1; end-- {
		for i := 1; i < end; i++ {
			a, b := nodes[i-1], nodes[i]
			nodes[i-1], nodes[i] = min(a, b), max(a, b)
		}
	}
}

// facetTable lists every facet once for each cell it belongs to, filed under its lowest node.
type facetTable struct {
	dim   int
	start []int32  // node i's facets are rests[start[i]:start[i+1]], sorted
	rests []uint64 // see facetKey.rest
}

func newFacetTable(m *Mesh) *facetTable {
	t := &facetTable{dim: m.Dim, start: make([]int32, len(m.Points)+2), rests: make([]uint64, len(m.Cells))}
	var s [4]int32
	sorted := s[:m.Dim+1]
	// Counts go two places up, so that filling, one place up, leaves start as it should be.
	for c := range m.NumCells() {
		for i, node := range m.Cell(c) {
			sorted[i] = node
		}
		sortNodes(sorted)
		t.start[s[0]+2] += int32(m.Dim)
		t.start[s[1]+2]++
	}
	accumulate(t.start)
	add := func(key facetKey) {
		t.rests[t.start[key[0]+1]] = key.rest()
		t.start[key[0]+1]++
	}
	for c := range m.NumCells() {
		for i, node := range m.Cell(c) {
			sorted[i] = node
		}
		sortNodes(sorted)
		add(facetKey{s[1], s[2], s[3]})
		add(facetKey{s[0], s[2], s[3]})
		if m.Dim > 1 {
			add(facetKey{s[0], s[1], s[3]})
		}
		if m.Dim > 2 {
			add(facetKey{s[0], s[1], s[2]})
		}
	}
	t.start = t.start[:len(m.Points)+1]
	for node := range m.Points {
		slices.Sort(t.at(int32(node)))
	}
	return t
}

// accumulate replaces counts by their running sums.
func accumulate(counts []int32) {
	for i := 1; i < len(counts); i++ {
		counts[i] += counts[i-1]
	}
}

func (t *facetTable) at(node int32) []uint64 { return t.rests[t.start[node]:t.start[node+1]] }

// boundary returns the facets of exactly one cell, and a facet of more than two if there is one.
func (t *facetTable) boundary() (facets, crowded []int32) {
	for node := range int32(len(t.start) - 1) {
		for rests := t.at(node); len(rests) > 0; {
			cells := 1
			for cells < len(rests) && rests[cells] == rests[0] {
				cells++
			}
			key := facetKey{node, int32(rests[0] >> 32), int32(rests[0])}
			if cells == 1 {
				facets = append(facets, key[:t.dim]...)
			} else if cells > 2 && crowded == nil {
				crowded = slices.Clone(key[:t.dim])
			}
			rests = rests[cells:]
		}
	}
	return facets, crowded
}
