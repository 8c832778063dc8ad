package gmsh

import (
	"cmp"
	"slices"

	"github.com/riskgrid/riskgrid/mesh"
)

// alongZCurve sorts nodes along Morton's Z-order curve. Gmsh numbers them as it inserts them, which
// scatters neighbours over memory and would slow every sweep over the mesh.
func alongZCurve(points []mesh.Point, nodes []int32, dim int, low, high mesh.Point) []int32 {
	const keyBits, digitBits = 33, 11
	const nodeBits = 64 - keyBits
	var spread [256]uint64 // a byte with dim-1 zeros after each bit
	for b := range spread {
		spread[b] = spread[b/2]<<dim | uint64(b&1)
	}
	scale := 0.0
	if side := longestSide(low, high); side > 1e-100 {
		scale = float64(uint64(1)<<(keyBits/dim)-1) / side
	}
	items, sorted := make([]uint64, len(nodes)), make([]uint64, len(nodes))
	for i, node := range nodes {
		var key uint64
		for axis, x := range points[node][:dim] {
			for steps, shift := uint64(int64((x-low[axis])*scale)), axis; steps > 0; steps, shift = steps>>8, shift+8*dim {
				key |= spread[byte(steps)] << shift
			}
		}
		items[i] = key<<nodeBits | uint64(node)
	}
	for shift := nodeBits; shift < 64; shift += digitBits { // radix sort
		var next [1 << digitBits]int32
		for _, item := range items {
			next[item>>shift%(1<<digitBits)]++
		}
		countsToStarts(next[:])
		for _, item := range items {
			digit := item >> shift % (1 << digitBits)
			sorted[next[digit]] = item
			next[digit]++
		}
		items, sorted = sorted, items
	}
	for i, item := range items {
		nodes[i] = int32(item % (1 << nodeBits))
	}
	return nodes
}

func countsToStarts(counts []int32) {
	var sum int32
	for i, n := range counts {
		counts[i], sum = sum, sum+n
	}
}

// corners is a simplex's nodes in ascending order, then zeros.
type corners [4]int32

func sortedCorners(simplex []int32) corners {
	p := simplex[0]
	if len(simplex) == 1 {
		return corners{p}
	}
	p, q := min(p, simplex[1]), max(p, simplex[1])
	if len(simplex) == 2 {
		return corners{p, q}
	}
	x := simplex[2]
	p, q, r := min(p, x), max(p, min(q, x)), max(q, x)
	if len(simplex) == 3 {
		return corners{p, q, r}
	}
	x = simplex[3]
	return corners{min(p, x), max(p, min(q, x)), max(q, min(r, x)), max(r, x)}
}

// arrangeCells sets the mesh's cells to the given ones: sorted by their nodes, without repeats, and
// positively oriented. It returns the new index of each.
func arrangeCells(m *mesh.Mesh, given []int32) (newCell []int32) {
	size := m.Dim + 1
	// A counting sort by the lowest node. A record holds the other nodes and then the given index.
	next := make([]int32, len(m.Points))
	for cell := range slices.Chunk(given, size) {
		next[slices.Min(cell)]++
	}
	countsToStarts(next)
	records := make([]int32, len(given))
	for i := range len(given) / size {
		c := sortedCorners(given[i*size : (i+1)*size])
		record := records[int(next[c[0]])*size:][:size]
		next[c[0]]++
		for k := range m.Dim {
			record[k] = c[k+1]
		}
		record[m.Dim] = int32(i)
	}

	type entry struct {
		second, third, fourth, index int32
	}
	var bucket []entry
	newCell, m.Cells = given[:len(given)/size], records[:0] // both overwrite what has been read
	start, count := 0, int32(0)
	for lowest, end := range next {
		bucket = bucket[:0]
		for ; start < int(end); start++ {
			var rest [3]int32
			record := records[start*size:][:size]
			for k, node := range record[:m.Dim] {
				rest[k] = node
			}
			bucket = append(bucket, entry{rest[0], rest[1], rest[2], record[m.Dim]})
		}
		order := func(a, b entry) int {
			return cmp.Or(int(a.second-b.second), int(a.third-b.third), int(a.fourth-b.fourth))
		}
		slices.SortFunc(bucket, order)
		for i, e := range bucket {
			if i == 0 || order(e, bucket[i-1]) != 0 {
				cell := corners{int32(lowest), e.second, e.third, e.fourth}
				if signedSize(m.Points, cell[:size]) < 0 {
					cell[m.Dim-1], cell[m.Dim] = cell[m.Dim], cell[m.Dim-1]
				}
				for _, node := range cell[:size] {
					m.Cells = append(m.Cells, node)
				}
				count++
			}
			newCell[e.index] = count - 1
		}
	}
	return newCell
}
