package discrete

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/riskgrid/riskgrid/internal/linear/ordering"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/model"
)

// Location is a point in a cell of Problem.Elements.
type Location struct {
	Point   mesh.Point
	Cell    int
	Weights [4]float64 // of the cell's corners; none is negative, and they sum to 1
}

// outsideShare is how far a point may lie outside a cell, as a share of the cell's size. It allows for rounded coordinates.
const outsideShare = 1e-4

// Locate finds the cell of each point. A point outside the mesh is an input error with the given key.
func (d *Problem) Locate(key string, points []mesh.Point) ([]Location, error) {
	m := d.Hierarchy.Mesh
	located, depths := deepestCells(m, points)
	for k, depth := range depths {
		if depth < -outsideShare {
			return nil, model.InputErrorf(fmt.Sprintf("%s[%d]", key, k+1), "the point %s lies outside the mesh, whose bounding box is %s",
				d.describePoint(points[k]), describeExtent(m))
		}
		located[k].Weights = withoutNegatives(located[k].Weights)
	}
	return located, nil
}

// CellsAround is [Problem.Locate] for points that it has accepted. Weights may be slightly negative.
func CellsAround(m *mesh.Mesh, points []mesh.Point) []Location {
	located, _ := deepestCells(m, points)
	return located
}

// deepestCells finds for each point the cell in which its least barycentric coordinate, its depth, is largest.
func deepestCells(m *mesh.Mesh, points []mesh.Point) (located []Location, depths []float64) {
	located, depths = make([]Location, len(points)), make([]float64, len(points))
	for k, p := range points {
		copy(located[k].Point[:m.Dim], p[:])
		depths[k] = math.Inf(-1)
	}
	byX := ordering.Identity(len(points))
	slices.SortFunc(byX, func(a, b int32) int { return cmp.Compare(points[a][0], points[b][0]) })

	for cell := range m.NumCells() {
		low, high := paddedBox(m, cell)
		first, _ := slices.BinarySearchFunc(byX, low[0], func(k int32, x float64) int { return cmp.Compare(points[k][0], x) })
		for _, k := range byX[first:] {
			p := located[k].Point
			if p[0] > high[0] {
				break
			}
			if p[1] < low[1] || p[1] > high[1] || p[2] < low[2] || p[2] > high[2] {
				continue
			}
			weights := barycentric(m, cell, p)
			if depth := slices.Min(weights[:m.Dim+1]); depth > depths[k] {
				located[k].Cell, located[k].Weights, depths[k] = cell, weights, depth
			}
		}
	}
	return located, depths
}

// paddedBox returns the corners of a box that holds all points which count as lying in a cell.
func paddedBox(m *mesh.Mesh, cell int) (low, high mesh.Point) {
	corners := m.Cell(cell)
	for axis := range m.Dim {
		least, most := math.Inf(1), math.Inf(-1)
		for _, i := range corners {
			least, most = min(least, m.Points[i][axis]), max(most, m.Points[i][axis])
		}
		padding := float64(m.Dim) * outsideShare * (most - least)
		low[axis], high[axis] = least-padding, most+padding
	}
	return low, high
}

// barycentric returns the weights with which a cell's corners add up to p, by Cramer's rule.
func barycentric(m *mesh.Mesh, cell int, p mesh.Point) (weights [4]float64) {
	corners := m.Cell(cell)
	offset := func(q mesh.Point) r3.Vec {
		var v mesh.Point
		for axis := range m.Dim {
			v[axis] = q[axis] - m.Points[corners[0]][axis]
		}
		return r3.Vec{X: v[0], Y: v[1], Z: v[2]}
	}
	volume := func(e [3]r3.Vec) float64 { return r3.Dot(e[0], r3.Cross(e[1], e[2])) }
	edges := [3]r3.Vec{{X: 1}, {Y: 1}, {Z: 1}}
	for k, i := range corners[1:] {
		edges[k] = offset(m.Points[i])
	}
	weights[0] = 1
	for k := range m.Dim {
		replaced := edges
		replaced[k] = offset(p)
		weights[k+1] = volume(replaced) / volume(edges)
		weights[0] -= weights[k+1]
	}
	return weights
}

// withoutNegatives moves a point onto the face that it lies just outside of, or on which it lies up to rounding.
func withoutNegatives(weights [4]float64) [4]float64 {
	const rounding = 1e-14
	sum := 0.0
	for k, weight := range weights {
		if weight < rounding {
			weights[k] = 0
		}
		sum += weights[k]
	}
	for k := range weights {
		weights[k] /= sum
	}
	return weights
}

func describeExtent(m *mesh.Mesh) string {
	text := ""
	for axis := range m.Dim {
		along := func(p, q mesh.Point) int { return cmp.Compare(p[axis], q[axis]) }
		if axis > 0 {
			text += ", "
		}
		text += fmt.Sprintf("%c = %.6g to %.6g", "xyz"[axis], slices.MinFunc(m.Points, along)[axis], slices.MaxFunc(m.Points, along)[axis])
	}
	return text
}
