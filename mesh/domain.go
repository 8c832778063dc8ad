package mesh

import (
	"fmt"
	"math"
)

// Domain is a region that can be meshed at any level of uniform refinement. [Shape] and [*Mesh]
// implement it.
type Domain interface {
	// Dimension returns 1, 2 or 3.
	Dimension() int
	// Size returns the number of nodes and cells at a level, without building it.
	Size(level int) (nodes, cells float64)
	// Build returns the mesh at a level, and its relation to the coarser ones.
	Build(level int) (*Hierarchy, error)
}

// Hierarchy is a mesh and the nested meshes below it.
type Hierarchy struct {
	// Mesh is the finest mesh.
	Mesh *Mesh
	// Parents[0][i] holds the two nodes of the next coarser mesh whose midpoint is node i of Mesh,
	// or the same node twice if i lies on it. Parents[1] does the same one level down, and so on.
	Parents [][][2]int32
}

// checkLevel refuses a level at which the cells' node lists could not be indexed by an int32.
func checkLevel(d Domain, level int) error {
	if level < 0 {
		return fmt.Errorf("level %d is negative", level)
	}
	limit := math.MaxInt32 / (d.Dimension() + 1)
	if _, cells := d.Size(level); cells > float64(limit) {
		return fmt.Errorf("level %d gives %.3g cells, and the limit in %dD is %d", level, cells, d.Dimension(), limit)
	}
	return nil
}

// splits returns 2^level, the number of parts into which refinement cuts an edge.
func splits(level int) float64 { return math.Exp2(float64(max(level, 0))) }
