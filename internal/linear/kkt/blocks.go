package kkt

import (
	"slices"

	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// block is a multiple of a matrix on the nodes, which couples two of their fields.
type block struct {
	row, column int // fields
	factor      float64
	matrix      *batch.Sparse[float64]
}

// numbering gives each node consecutive rows for the fields that it has.
type numbering struct {
	first []int32 // of each node, and the end
	// The first free nodes have the fields 0 to states-1. Any node may have the next, which is the control.
	free, states int
}

// newNumbering takes the nodes that have a control among their unknowns.
func newNumbering(nodes, free, states int, controlled []int32) numbering {
	n := numbering{first: make([]int32, nodes+1), free: free, states: states}
	for _, node := range controlled {
		n.first[node+1] = 1
	}
	for node := range nodes {
		n.first[node+1] += n.first[node]
		if node < free {
			n.first[node+1] += int32(states)
		}
	}
	return n
}

func (n numbering) nodes() int { return len(n.first) - 1 }

func (n numbering) rows() int { return int(n.first[n.nodes()]) }

func (n numbering) width(node int32) int32 { return n.first[node+1] - n.first[node] }

// row returns the row of a field at a node, or -1 for a state or an adjoint at a node that is not free.
func (n numbering) row(node int32, field int) int32 {
	switch {
	case field == n.states:
		return n.first[node+1] - 1
	case int(node) >= n.free:
		return -1
	}
	return n.first[node] + int32(field)
}

// eachEntry visits the entries of a block in the row of a node.
func (n numbering) eachEntry(b block, node int32, visit func(other int32, value float64)) {
	if int(node) >= b.matrix.Rows() || n.row(node, b.row) < 0 {
		return
	}
	others, values := b.matrix.Row(int(node))
	for e, other := range others {
		if b.column == n.states || int(other) < n.free {
			visit(other, b.factor*values[e])
		}
	}
}

// pattern couples all fields of two nodes if any block couples two. Together the blocks must be symmetric in their nodes.
func (n numbering) pattern(blocks []block) (*batch.Pattern, error) {
	start, index := make([]int32, 1, n.rows()+1), []int32(nil)
	seen := slices.Repeat([]int32{-1}, n.nodes())
	var neighbours []int32
	for node := range int32(n.nodes()) {
		neighbours = neighbours[:0]
		for _, b := range blocks {
			n.eachEntry(b, node, func(other int32, _ float64) {
				if seen[other] != node {
					seen[other], neighbours = node, append(neighbours, other)
				}
			})
		}
		slices.Sort(neighbours)
		for range n.width(node) {
			for _, other := range neighbours {
				for column := n.first[other]; column < n.first[other+1]; column++ {
					index = append(index, column)
				}
			}
			start = append(start, int32(len(index)))
		}
	}
	return batch.NewPattern(start, index, n.rows(), false)
}

// assemble sets the slots of a matrix with that pattern to the sum of the blocks.
func (n numbering) assemble(slots []float64, pattern *batch.Pattern, blocks []block) {
	clear(slots)
	position := make([]int32, n.rows()) // of each column within the rows of the node at hand
	for node := range int32(n.nodes()) {
		if n.width(node) == 0 {
			continue
		}
		for at, column := range pattern.Columns(int(n.first[node])) {
			position[column] = int32(at)
		}
		for _, b := range blocks {
			n.eachEntry(b, node, func(other int32, value float64) {
				entry := pattern.Start[n.row(node, b.row)] + position[n.row(other, b.column)]
				slots[pattern.Slot[entry]] += value
			})
		}
	}
}

// points returns the point of each row, given those of the nodes.
func (n numbering) points(ofNodes []mesh.Point) []mesh.Point {
	points := make([]mesh.Point, 0, n.rows())
	for node, point := range ofNodes {
		for range n.width(int32(node)) {
			points = append(points, point)
		}
	}
	return points
}
