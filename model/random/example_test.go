package random_test

import (
	"fmt"
	"log"

	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/model/random"
)

func Example() {
	space, err := random.NewSpace([]random.Input{
		{Name: "k", Law: random.Uniform{Min: 1, Max: 2}},
		{Name: "g", Field: &random.Field{Covariance: random.Gaussian, Variance: 0.5, Length: 0.71, Capture: 0.9}},
	}, mesh.Shape{Kind: mesh.Square})
	if err != nil {
		log.Fatal(err)
	}
	samples, err := random.Sparse{Level: 2}.Draw(space)
	if err != nil {
		log.Fatal(err)
	}
	values, meanSquare := make([]float64, space.Dim()), 0.0
	for j := range samples.Len() {
		samples.At(values, j)
		meanSquare += samples.Weight(j) * values[0] * values[0]
	}
	fmt.Printf("%v keep %.0f%% of g\n", space.Names(), 100*space.Captured(1))
	fmt.Printf("%d samples give E[k²] = %.6f\n", samples.Len(), meanSquare)
	// Output:
	// [k g_1 g_2 g_3] keep 90% of g
	// 41 samples give E[k²] = 2.333333
}
