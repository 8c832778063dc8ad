package stochastic

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// lowRank is the operator I + Z Z' on controls, for a few columns Z. The transpose is that of the steps' inner product.
// By Woodbury's formula its inverse takes v to v - Z (I + Z'Z)⁻¹ Z'v.
type lowRank struct {
	duals    [][]float64  // of the columns
	cholesky mat.Cholesky // of I + Z'Z
}

// newLowRank takes the columns times a factor. It returns nil if there are none, or if they are not finite.
func (s *space) newLowRank(columns [][]float64, factor float64) *lowRank {
	if len(columns) == 0 {
		return nil
	}
	z := &lowRank{duals: make([][]float64, len(columns))}
	gram := mat.NewSymDense(len(columns), nil)
	for k, column := range columns {
		z.duals[k] = s.dual(column)
		floats.Scale(factor, z.duals[k])
		for l := range k + 1 {
			gram.SetSym(k, l, factor*floats.Dot(z.duals[l], column))
		}
		gram.SetSym(k, k, 1+gram.At(k, k))
	}
	if !z.cholesky.Factorize(gram) {
		return nil
	}
	return z
}

// products returns Z'v.
func (z *lowRank) products(v []float64) []float64 {
	c := make([]float64, len(z.duals))
	for k, dual := range z.duals {
		c[k] = floats.Dot(dual, v)
	}
	return c
}

// solve returns (I + Z'Z)⁻¹ c.
func (z *lowRank) solve(c []float64) []float64 {
	solved := make([]float64, len(c))
	// The only error is a warning about the condition, which the callers bound.
	_ = z.cholesky.SolveVecTo(mat.NewVecDense(len(c), solved), mat.NewVecDense(len(c), c))
	return solved
}
