package mesh_test

import (
	"fmt"
	"log"

	"github.com/riskgrid/riskgrid/mesh"
)

func ExampleMesh_Build() {
	triangle := &mesh.Mesh{
		Dim:    2,
		Points: []mesh.Point{{0, 0}, {2, 0}, {0, 1}},
		Cells:  []int32{0, 1, 2},
		Groups: []mesh.Group{{Name: "floor", Facets: []int32{0, 1}}},
	}
	hierarchy, err := triangle.Build(2)
	if err != nil {
		log.Fatal(err)
	}
	fine := hierarchy.Mesh
	floor, err := fine.FacetsOn([]string{"floor"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(fine.NumCells(), "cells of total area", fine.Measure(), "and", len(floor)/fine.Dim, "edges on the floor")
	// Output: 16 cells of total area 1 and 4 edges on the floor
}
