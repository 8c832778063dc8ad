package gmsh

import (
	"math"

	"github.com/riskgrid/riskgrid/mesh"
)

const (
	maxNodes      = 500_000_000
	maxCoordinate = 1e30 // as in package mesh, but refused here with its line
)

// nodeSet holds the nodes in the file's order, and finds them by tag.
type nodeSet struct {
	points  []mesh.Point
	dense   []int32       // one more than the index, for tags up to a few times the number of nodes
	sparse  map[int]int32 // the same for other tags
	highest int           // tag so far
}

// find returns a node's index, or -1.
func (s *nodeSet) find(tag int) int32 {
	if tag > s.highest {
		return -1 // the usual case for a new node, and reading fresh memory costs a page fault
	}
	if uint(tag) < uint(len(s.dense)) && s.dense[tag] > 0 {
		return s.dense[tag] - 1
	}
	return s.sparse[tag] - 1
}

func (s *nodeSet) add(tag int, x, y, z float64) {
	s.points = append(s.points, mesh.Point{})
	last := &s.points[len(s.points)-1]
	last[0], last[1], last[2] = x, y, z
	s.highest = max(s.highest, tag)
	if uint(tag) < uint(len(s.dense)) {
		s.dense[tag] = int32(len(s.points))
		return
	}
	if s.sparse == nil {
		s.sparse = map[int]int32{}
	}
	s.sparse[tag] = int32(len(s.points))
}

// expectNodes checks the announced number of nodes, and makes room for them.
func (p *parser) expectNodes(n int) int {
	s := &p.nodes
	if n = p.count(n, "nodes", 4); n > maxNodes-len(s.points) {
		p.fail("%d nodes are announced, and the limit is %d", len(s.points)+n, maxNodes)
		return 0
	}
	s.points = reserve(s.points, n)
	if more := 4*cap(s.points) - len(s.dense); more > 0 {
		s.dense = reserve(s.dense, more)[:4*cap(s.points)]
	}
	return n
}

func (p *parser) coordinate(node int) float64 {
	x := p.float()
	if !(math.Abs(x) <= maxCoordinate) {
		p.fail("node %d has the coordinate %v: coordinates must be finite and at most %g", node, x, maxCoordinate)
	}
	return x
}

// readNode reads a node's position. A node may be repeated, as in the joined parts of a partitioned mesh.
func (p *parser) readNode(tag int) {
	x, y, z := p.coordinate(tag), p.coordinate(tag), p.coordinate(tag)
	if known := p.nodes.find(tag); known < 0 {
		p.nodes.add(tag, x, y, z)
	} else if position := (mesh.Point{x, y, z}); p.nodes.points[known] != position {
		p.fail("node %d is defined twice, at %v and at %v", tag, p.nodes.points[known], position)
	}
}
