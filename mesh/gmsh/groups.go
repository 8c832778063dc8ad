package gmsh

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/riskgrid/riskgrid/mesh"
)

// An entity names its groups once for all its elements, so a small file could ask for huge lists.
const (
	freeMemberships  = 1 << 22
	groupsPerElement = 64 // on average, beyond freeMemberships
)

// addGroups gives the mesh every physical group that has a name or an element.
func (p *parser) addGroups(m *mesh.Mesh, newCell []int32) error {
	if err := p.checkMemberships(m.Dim); err != nil {
		return err
	}
	members := map[key][]int32{} // indices of simplices in the element set of the group's dimension
	for group := range p.names {
		if group.dim != anyDim {
			members[group] = nil
		}
	}
	for dim := range p.elements {
		for r, end := range p.elements[dim].grouped() {
			for _, tag := range r.groups {
				list := members[key{dim, tag}]
				if dim >= m.Dim-1 {
					list = reserve(list, end-r.first)
					for i := r.first; i < end; i++ {
						list = append(list, int32(i))
					}
				}
				members[key{dim, tag}] = list
			}
		}
	}
	candidates := p.elements[m.Dim-1].nodes
	isFacet := findFacets(m, candidates)
	byDimAndTag := func(a, b key) int { return cmp.Or(cmp.Compare(a.dim, b.dim), cmp.Compare(a.tag, b.tag)) }
	for _, id := range slices.SortedFunc(maps.Keys(members), byDimAndTag) {
		g := mesh.Group{Name: cmp.Or(p.names[id], p.names[key{anyDim, id.tag}]), Tag: id.tag}
		if id.dim == m.Dim {
			g.Cells = distinctCells(members[id], newCell)
		} else {
			g.Facets = distinctFacets(members[id], candidates, m.Dim, isFacet)
		}
		m.Groups = append(m.Groups, g)
	}
	return nil
}

func (p *parser) checkMemberships(dim int) error {
	memberships, limit := 0, freeMemberships
	for d := range dim + 1 {
		limit += groupsPerElement * p.elements[d].count
		for r, end := range p.elements[d].grouped() {
			memberships += len(r.groups) * (end - r.first)
		}
	}
	if memberships > limit {
		return fmt.Errorf("$Entities puts the elements in more than %d physical groups each, on average", groupsPerElement)
	}
	return nil
}

// distinctCells renumbers a list of cells in place, and sorts it without repeats.
func distinctCells(list, newCell []int32) []int32 {
	for i, c := range list {
		list[i] = newCell[c]
	}
	if len(list) < len(newCell)/256 {
		slices.Sort(list)
		return slices.Compact(list)
	}
	chosen := make([]bool, len(newCell)) // faster than sorting a long list
	for _, c := range list {
		chosen[c] = true
	}
	list = list[:0]
	for c := range chosen {
		if chosen[c] {
			list = append(list, int32(c))
		}
	}
	return list
}

// distinctFacets returns the nodes of those listed candidates that are facets, once each.
func distinctFacets(list, candidates []int32, dim int, isFacet map[corners]bool) (facets []int32) {
	var found []corners
	for _, i := range list {
		if c := sortedCorners(candidates[int(i)*dim:][:dim]); isFacet[c] {
			found = append(found, c)
		}
	}
	slices.SortFunc(found, corners.compare)
	for _, c := range slices.Compact(found) {
		facets = c.appendTo(facets, dim)
	}
	return facets
}

// findFacets returns a set of the cells' facets that has all those among the candidates. Others
// may be, say, pieces of a curve that is not embedded in the surface. Their nodes may be -1.
func findFacets(m *mesh.Mesh, candidates []int32) map[corners]bool {
	marked := make([]uint8, len(m.Points))
	for _, node := range candidates {
		if node >= 0 {
			marked[node] = 1
		}
	}
	isFacet := make(map[corners]bool, len(candidates)/m.Dim)
	for cell := range slices.Chunk(m.Cells, m.Dim+1) {
		var marks uint8
		for _, node := range cell {
			marks += marked[node]
		}
		if int(marks) < m.Dim {
			continue
		}
		for k, opposite := range cell {
			if int(marks-marked[opposite]) == m.Dim {
				var facet [4]int32
				copy(facet[:], cell)
				facet[k] = cell[m.Dim]
				isFacet[sortedCorners(facet[:m.Dim])] = true
			}
		}
	}
	return isFacet
}
