package gmsh

import "slices"

// elementKind describes a supported element type. An element lists its corners first.
type elementKind struct{ dim, corners, nodes int }

// kinds is indexed by Gmsh's type number. It has the complete and the incomplete elements up to order 10.
var kinds = func() (table [138]elementKind) {
	for _, family := range []struct {
		dim, corners int
		nodesByType  map[int]int
	}{
		{0, 1, map[int]int{15: 1}},
		{1, 2, map[int]int{1: 2, 8: 3, 26: 4, 27: 5, 28: 6, 62: 7, 63: 8, 64: 9, 65: 10, 66: 11}},
		{2, 3, map[int]int{
			2: 3, 9: 6, 21: 10, 23: 15, 25: 21, 42: 28, 43: 36, 44: 45, 45: 55, 46: 66,
			20: 9, 22: 12, 24: 15, 52: 18, 53: 21, 54: 24, 55: 27, 56: 30,
		}},
		{2, 4, map[int]int{
			3: 4, 10: 9, 36: 16, 37: 25, 38: 36, 47: 49, 48: 64, 49: 81, 50: 100, 51: 121,
			16: 8, 39: 12, 40: 16, 41: 20, 57: 24, 58: 28, 59: 32, 60: 36, 61: 40,
		}},
		{3, 4, map[int]int{
			4: 4, 11: 10, 29: 20, 30: 35, 31: 56, 71: 84, 72: 120, 73: 165, 74: 220, 75: 286,
			137: 16, 32: 22, 33: 28, 79: 34, 80: 40, 81: 46, 82: 52, 83: 58,
		}},
	} {
		for number, nodes := range family.nodesByType {
			table[number] = elementKind{family.dim, family.corners, nodes}
		}
	}
	return table
}()

func (p *parser) elementKind(number int) elementKind {
	if uint(number) < uint(len(kinds)) && kinds[number].nodes > 0 {
		return kinds[number]
	}
	if solids := solidName(number); solids != "" {
		p.fail("the mesh has %s (element type %d), and a 3D mesh must consist of tetrahedra: mesh it without Recombine", solids, number)
	}
	p.fail("element type %d is not supported, only points, lines, triangles, quadrilaterals and tetrahedra", number)
	return elementKind{}
}

func solidName(number int) string {
	switch {
	case slices.Contains([]int{5, 12, 17}, number), 92 <= number && number <= 105:
		return "hexahedra"
	case slices.Contains([]int{6, 13, 18, 90, 91}, number), 106 <= number && number <= 117:
		return "prisms"
	case slices.Contains([]int{7, 14, 19}, number), 118 <= number && number <= 131:
		return "pyramids"
	}
	return ""
}
