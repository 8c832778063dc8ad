package risk_test

import (
	"fmt"

	"github.com/riskgrid/riskgrid/model/risk"
)

// The worst quarter of five equally likely outcomes is the worst one and a quarter of the next.
func ExampleCVaR() {
	costs := []float64{0, 1, 2, 3, 4}
	weights := []float64{0.2, 0.2, 0.2, 0.2, 0.2}
	exact := risk.CVaR{Level: 0.75}.Evaluate(costs, weights)
	fmt.Printf("CVaR %.4g, VaR %.4g, gradient %.2g\n", exact.Value, exact.Threshold, exact.Gradient)
	smooth := risk.CVaR{Level: 0.75, Smoothing: risk.Quartic, Eps: 0.01}.Evaluate(costs, weights)
	fmt.Printf("smoothed %.4g\n", smooth.Value)
	// Output:
	// CVaR 3.8, VaR 3, gradient [0 0 0 0.2 0.8]
	// smoothed 3.801
}
