package reduced_test

import (
	"context"
	"fmt"
	"log"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/model/risk"
	"github.com/riskgrid/riskgrid/reduced"
)

// depot is a model with no PDE. The control is a point of the plane, and a sample's
// cost is half its squared distance from one of some equally likely customers.
type depot struct {
	customers [][]float64
	u         []float64
}

func (d *depot) Dim() int { return 2 }

func (d *depot) Weights() []float64 {
	return slices.Repeat([]float64{1 / float64(len(d.customers))}, len(d.customers))
}

func (d *depot) Costs(_ context.Context, dst, u []float64) error {
	d.u = slices.Clone(u)
	for j, customer := range d.customers {
		distance := floats.Distance(u, customer, 2)
		dst[j] = distance * distance / 2
	}
	return nil
}

func (d *depot) Gradients(_ context.Context, dst [][]float64, samples []int) error {
	for k, j := range samples {
		floats.SubTo(dst[k], d.u, d.customers[j])
	}
	return nil
}

func (d *depot) HessianProduct(_ context.Context, dst, v, coefficients []float64) error {
	floats.ScaleTo(dst, floats.Sum(coefficients), v)
	return nil
}

// The mean puts the depot at the customers' centroid, and the worst case at the centre
// of the smallest circle around them. The risk weights show who decides that.
func ExampleMinimize() {
	objective := &depot{customers: [][]float64{{0, 0}, {1, 1}, {1, 0}, {6, 2}}}
	for _, measure := range []risk.Measure{risk.Mean{}, risk.Worst{}} {
		result, err := reduced.Minimize(context.Background(), reduced.Problem{Objective: objective, Risk: measure}, reduced.Settings{})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s by %s at %.3f, risk weights %.2f\n", result.Status, result.Method, result.Control.Values, result.RiskWeights)
	}
	// Output:
	// converged by reduced at [2.000 0.750], risk weights [0.25 0.25 0.25 0.25]
	// converged by primal-dual at [3.000 1.000], risk weights [0.50 0.00 0.00 0.50]
}
