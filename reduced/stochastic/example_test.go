package stochastic_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/model/random"
	"github.com/riskgrid/riskgrid/model/risk"
	"github.com/riskgrid/riskgrid/reduced/stochastic"
)

// pointwise is an Objective made of f(u; ξ). The function sets gradient unless it is nil.
type pointwise struct {
	dim, variables int
	f              func(gradient, u, xi []float64) float64

	u  []float64
	xi [][]float64
}

func (p *pointwise) Dim() int { return p.dim }

func (p *pointwise) Reset(samples random.Samples) {
	p.xi = make([][]float64, samples.Len())
	for j := range p.xi {
		p.xi[j] = make([]float64, p.variables)
		samples.At(p.xi[j], j)
	}
}

func (p *pointwise) Costs(_ context.Context, dst, u []float64) error {
	p.u = slices.Clone(u)
	for j, xi := range p.xi {
		dst[j] = p.f(nil, u, xi)
	}
	return nil
}

func (p *pointwise) Gradients(_ context.Context, dst [][]float64, samples []int) error {
	for k, j := range samples {
		p.f(dst[k], p.u, p.xi[j])
	}
	return nil
}

// independent returns that many variables with one law.
func independent(count int, law random.Law) (inputs []random.Input) {
	for k := range count {
		inputs = append(inputs, random.Input{Name: "xi" + strconv.Itoa(k), Law: law})
	}
	return inputs
}

func uniform(rng *rand.Rand, count int, low, high float64) []float64 {
	values := make([]float64, count)
	for i := range values {
		values[i] = low + (high-low)*rng.Float64()
	}
	return values
}

// market is the paper's portfolio: the assets return mean + Σ_k loadings[k] ξ_k for standard normal ξ.
type market struct {
	mean     []float64
	loadings [][]float64
}

func newMarket() market {
	const assets = 100
	rng := rand.New(rand.NewPCG(3, 4))
	m := market{mean: uniform(rng, assets, 0.9, 1.2)}
	for range assets {
		m.loadings = append(m.loadings, uniform(rng, assets, 0, 0.1))
	}
	return m
}

// loss returns minus the return of the portfolio u.
func (m market) loss(gradient, u, xi []float64) float64 {
	losses := floats.ScaleTo(make([]float64, len(u)), -1, m.mean)
	for k, loading := range m.loadings {
		floats.AddScaled(losses, -xi[k], loading)
	}
	copy(gradient, losses)
	return floats.Dot(losses, u)
}

// moments returns the mean and the standard deviation of the portfolio's return.
func (m market) moments(u []float64) (mean, std float64) {
	exposures := make([]float64, len(m.loadings))
	for k, loading := range m.loadings {
		exposures[k] = floats.Dot(loading, u)
	}
	return floats.Dot(m.mean, u), floats.Norm(exposures, 2)
}

// The basic example of Beiser et al.: minimize E[Σ a (u - b ξ)²] over u ≥ 0 in 20
// variables, with ξ uniform on (0, 1). The minimizer is max(0, b/2).
func ExampleMinimize() {
	rng := rand.New(rand.NewPCG(1, 2))
	a, b := uniform(rng, 20, 1, 2), uniform(rng, 20, -1, 1)
	f := func(gradient, u, xi []float64) (cost float64) {
		for l := range u {
			miss := u[l] - b[l]*xi[l]
			if cost += a[l] * miss * miss; gradient != nil {
				gradient[l] = 2 * a[l] * miss
			}
		}
		return cost
	}
	result, err := stochastic.Minimize(context.Background(), stochastic.Problem{
		Objective: &pointwise{dim: 20, variables: 20, f: f},
		Inputs:    independent(20, random.Uniform{Min: 0, Max: 1}),
		Min:       make([]float64, 20),
	}, stochastic.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	miss := 0.0
	for l, u := range result.Control.Values {
		miss = max(miss, math.Abs(u-max(0, b[l]/2)))
	}
	fmt.Printf("%s, with the objective in %.1f\n", result.Status, *result.ObjectiveInterval)
	fmt.Println("within 0.015 of the minimizer:", miss < 0.015)
	// Output:
	// converged, with the objective in [2.9 2.9]
	// within 0.015 of the minimizer: true
}

// The portfolio of Beiser et al.: spread a unit of wealth over 100 assets so that the
// expected return is at least 1.05, and the worst tenth of the losses is least.
func ExampleMinimize_portfolio() {
	market := newMarket()
	result, err := stochastic.Minimize(context.Background(), stochastic.Problem{
		Objective: &pointwise{dim: 100, variables: 100, f: market.loss},
		Inputs:    independent(100, random.Normal{Std: 1}),
		Risk:      risk.CVaR{Level: 0.9},
		Set:       stochastic.Simplex{Coefficients: market.mean, AtLeast: 1.05},
	}, stochastic.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	u := result.Control.Values
	mean, std := market.moments(u)
	fmt.Printf("%s: %.6f invested, for an expected return of %.1f\n", result.Status, floats.Sum(u), mean)
	// At level 0.9 the CVaR of a normal loss lies 1.755 deviations above its mean.
	fmt.Printf("CVaR %.2f, estimated as %.1f\n", 1.755*std-mean, result.Objective)
	// Output:
	// converged: 1.000000 invested, for an expected return of 1.2
	// CVaR -0.34, estimated as -0.3
}

// The direction in which a random vector varies least: minimize E[(x·u)²] subject to |u|² = 1. With
// x = (2 ξ₁, 2 ξ₁ + ξ₂, 3 ξ₃), the least eigenvalue of the covariance is (9 - √65)/2 = 0.469.
func ExampleMinimize_equality() {
	f := func(gradient, u, xi []float64) float64 {
		x := []float64{2 * xi[0], 2*xi[0] + xi[1], 3 * xi[2]}
		along := floats.Dot(x, u)
		if gradient != nil {
			floats.ScaleTo(gradient, 2*along, x)
		}
		return along * along
	}
	result, err := stochastic.Minimize(context.Background(), stochastic.Problem{
		Objective: &pointwise{dim: 3, variables: 3, f: f},
		Inputs:    independent(3, random.Normal{Std: 1}),
		Equality: func(derivative, u []float64) float64 {
			floats.ScaleTo(derivative, 2, u)
			return floats.Dot(u, u) - 1
		},
		Initial: []float64{1, 0, 1},
	}, stochastic.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	u := result.Control.Values
	fmt.Printf("%s, with |u| = %.6f\n", result.Status, result.ControlNorm)
	fmt.Printf("variance %.3f\n", 4*(u[0]+u[1])*(u[0]+u[1])+u[1]*u[1]+9*u[2]*u[2])
	// Output:
	// converged, with |u| = 1.000000
	// variance 0.469
}
