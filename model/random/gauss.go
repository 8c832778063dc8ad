package random

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"
)

// A recurrence gives the β_k, k ≥ 1, in x p_k = β_{k+1} p_{k+1} + β_k p_{k-1}
// for the orthonormal polynomials of a symmetric law.
type recurrence func(k float64) float64

func hermite(k float64) float64  { return math.Sqrt(k) }           // standard normal
func legendre(k float64) float64 { return k / math.Sqrt(4*k*k-1) } // uniform on [-1, 1]

// gaussRule returns an n-point Gauss rule that is symmetric to the bit. The nodes
// are the eigenvalues of the Jacobi matrix (Golub and Welsch), polished by a
// Newton step. The weights are 1/Σ p_k(x)², which keeps tiny ones accurate.
func gaussRule(n int, next recurrence) (nodes, weights []float64) {
	beta := make([]float64, n+1)
	for k := 1; k <= n; k++ {
		beta[k] = next(float64(k))
	}
	nodes, weights = make([]float64, n), make([]float64, n)
	gonum.Implementation{}.Dsterf(n, nodes, append([]float64(nil), beta[1:]...))
	for i := range (n + 1) / 2 {
		x := 0.0
		if 2*i+1 < n {
			step, _ := christoffel(beta, nodes[i])
			x = nodes[i] - step
		}
		_, w := christoffel(beta, x)
		nodes[n-1-i], nodes[i] = -x, x
		weights[n-1-i], weights[i] = w, w
	}
	floats.Scale(1/floats.Sum(weights), weights)
	return nodes, weights
}

// christoffel returns p_n/p_n' and 1/Σ_{k<n} p_k² at x, near a root of p_n.
func christoffel(beta []float64, x float64) (newtonStep, weight float64) {
	n := len(beta) - 1
	previous, p, sum := 0.0, 1.0, 0.0
	for k := range n {
		sum += p * p
		previous, p = p, (x*p-beta[k]*previous)/beta[k+1]
	}
	if !finite(sum) {
		return 0, 0 // the weight underflows
	}
	return beta[n] * p * (previous / sum), 1 / sum // by Christoffel-Darboux, sum = β_n p_n' p_{n-1} at a root
}
