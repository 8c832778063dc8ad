package random

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/mesh"
)

// product is a mode on the unit box: a product of one mode of the line for each axis.
type product struct {
	index      [3]int
	eigenvalue float64
}

// expandSeparable expands a field with the Gaussian covariance on the unit box.
func expandSeparable(f Field, dim int) (*expansion, error) {
	line, err := newLineModes(f.Length)
	if err != nil {
		return nil, err
	}
	products := leadingProducts(line.eigenvalues, dim, cmp.Or(f.Modes, maxModes))
	shares := make([]float64, max(len(products), f.Modes))
	for k, p := range products {
		shares[k] = p.eigenvalue
	}
	modes, ok := f.truncate(shares)
	if !ok {
		return nil, unreachableCapture(f, maxModes, len(shares), floats.Sum(shares))
	}
	products = products[:min(modes, len(products))]

	factors := 0
	for _, p := range products {
		factors = max(factors, 1+slices.Max(p.index[:]))
	}
	table := line.tabulate(factors)
	std := math.Sqrt(f.Variance)
	evaluate := func(dst []float64, points []mesh.Point) {
		var small [3 * 32]float64
		values := small[:]
		if 3*factors > len(values) {
			values = make([]float64, 3*factors)
		}
		axes := [3][]float64{values[:factors], values[factors:][:factors], values[2*factors:][:factors]}
		x, y, z := axes[0], axes[1], axes[2]
		y[0], z[0] = 1, 1 // for the axes that the box lacks
		for i := range points {
			for a := range dim {
				table.at(axes[a], points[i][a])
			}
			row := dst[i*modes:][:modes]
			for k := range products {
				index := &products[k].index
				row[k] = std * x[index[0]] * y[index[1]] * z[index[2]]
			}
			if modes > len(products) {
				clear(row[len(products):]) // beyond the numerical rank
			}
		}
	}
	return &expansion{shares: shares[:modes], evaluate: evaluate}, nil
}

// leadingProducts returns up to count products of dim eigenvalues, largest
// first. Equal ones are in lexicographic order of their indices.
func leadingProducts(eigenvalues []float64, dim, count int) []product {
	axes := [3][]float64{{1}, {1}, {1}}
	for a := range dim {
		axes[a] = eigenvalues
	}
	// The product (i, j, k) cannot come before place (i+1)(j+1)(k+1).
	var products []product
	for i := range min(len(axes[0]), count) {
		for j := range min(len(axes[1]), count/(i+1)) {
			for k := range min(len(axes[2]), count/((i+1)*(j+1))) {
				factors := [3]float64{axes[0][i], axes[1][j], axes[2][k]}
				slices.Sort(factors[:]) // so that permutations tie to the bit
				products = append(products, product{[3]int{i, j, k}, factors[0] * factors[1] * factors[2]})
			}
		}
	}
	slices.SortStableFunc(products, func(p, q product) int { return cmp.Compare(q.eigenvalue, p.eigenvalue) })
	return products[:min(count, len(products))]
}
