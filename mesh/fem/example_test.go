package fem_test

import (
	"context"
	"fmt"
	"log"
	"slices"

	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/mesh/batch"
	"github.com/riskgrid/riskgrid/mesh/fem"
	"github.com/riskgrid/riskgrid/multigrid"
)

// This solves -Δy + c y = 1 with zero flux for three values of c at once. The solutions are y = 1/c.
func ExampleAssembler() {
	meshes, err := mesh.Shape{Kind: mesh.Square}.Build(5)
	if err != nil {
		log.Fatal(err)
	}
	cells := fem.Elements{Points: meshes.Mesh.Points, Corners: 3, Nodes: meshes.Mesh.Cells}
	nodes := len(cells.Points)
	assembler, err := fem.NewAssembler(nodes, []fem.Term{
		{Form: fem.Stiffness, Elements: cells, Shared: slices.Repeat([]float64{1}, cells.Len())},
		{Form: fem.Mass, Elements: cells}, // its coefficient differs between samples
	}, 0)
	if err != nil {
		log.Fatal(err)
	}
	operator := func(reactions ...float64) batch.Matrix[float64] {
		values := batch.NewVector[float64](assembler.Pattern.Slots, len(reactions))
		for block := range assembler.Blocks() {
			reaction := batch.Repeat(reactions, len(assembler.Members(block, 1)))
			assembler.Assemble(values, block, []batch.Vector[float64]{1: reaction})
		}
		return batch.Matrix[float64]{Pattern: assembler.Pattern, Values: values}
	}

	hierarchy, err := multigrid.NewHierarchy(operator(2), meshes, multigrid.Options{}, 0)
	if err != nil {
		log.Fatal(err)
	}
	solver, err := hierarchy.NewSolver(operator(1, 2, 4), 0)
	if err != nil {
		log.Fatal(err)
	}
	y, load := batch.NewVector[float64](nodes, 3), batch.NewVector[float64](nodes, 3)
	load.Copy(batch.View(fem.Matrix(fem.Mass, cells, 0).RowSums(), nodes, 1))
	if _, err := solver.Solve(context.Background(), y, load, false, 1e-10); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.6f\n", y.Row(nodes/2))
	// Output: [1.000000 0.500000 0.250000]
}
