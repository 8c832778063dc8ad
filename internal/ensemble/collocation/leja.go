package collocation

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
)

// interpolation pairs each term with a sample, its node. The node is where the earlier terms interpolate the
// new one worst: a discrete Leja point, as Gaussian elimination with row pivoting finds it. Each sample's error counts
// relative to the size of all terms there, which keeps the nodes from crowding into the tails of a normal law.
//
// What they leave of term m, scaled to 1 at its node, is the hierarchical function b_m. It is zero at all earlier nodes.
// So the factor of b_m in an interpolant, its surplus, is the error that the earlier terms make at node m.
type interpolation struct {
	*polynomials
	variables table // of all samples, in rows
	threads   comm.Threads

	pool   []int // the samples that may become nodes
	points table // their variables, in rows
	whole  bool  // every sample has the variables of one in the pool

	values, hierarchical table     // the terms and the b_m on the pool, with room for more
	squares              []float64 // the sum of the squares of the terms at each sample of the pool
	nodes                []int     // in the pool

	// With V[m][k] = term k at node m, V = L U. Row m of lower is -L[m][:m], and upper[k] is the column U[:k+1][k].
	lower, upper [][]float64
}

// newInterpolation takes the variables of all samples, in rows, and the most nodes.
func newInterpolation(variables table, most int, threads comm.Threads) *interpolation {
	in := &interpolation{variables: variables, threads: threads}
	in.pool, in.whole = choosePool(variables)
	in.points = columnsOf(variables, in.pool)
	in.polynomials, in.squares = newPolynomials(in.points), make([]float64, len(in.pool))
	most, room := min(most, len(in.pool)), len(in.pool)
	if !in.whole {
		room = mostInPool
	}
	in.values, in.hierarchical = newTable(most, room).SliceLanes(0, len(in.pool)), newTable(most, room).SliceLanes(0, len(in.pool))
	return in
}

func (in *interpolation) size() int { return len(in.nodes) }

// isFull reports whether there is no room for another node.
func (in *interpolation) isFull() bool { return in.size() == in.values.Rows }

// isExact reports whether every sample is a node, or has the variables of one.
func (in *interpolation) isExact() bool { return in.whole && in.size() == len(in.pool) }

// reach returns the root mean square of b_m over the pool.
func (in *interpolation) reach(m int) float64 {
	return floats.Norm(in.hierarchical.Row(m), 2) / math.Sqrt(float64(len(in.pool)))
}

// samples returns the nodes from the given one on, as numbers of samples.
func (in *interpolation) samples(first int) (samples []int) {
	for _, node := range in.nodes[first:] {
		samples = append(samples, in.pool[node])
	}
	return samples
}

// extend adds a term and its node. It declines if the samples cannot tell the term from the earlier ones.
func (in *interpolation) extend(degrees powers) bool {
	const negligible = 1e-8
	m, t := in.size(), in.termOf(degrees)
	values, rest := in.values.Row(m), in.hierarchical.Row(m)
	in.evaluateTerm(values, t, in.values, in.points)

	column := make([]float64, m+1)
	for k, node := range in.nodes {
		column[k] = values[node] + floats.Dot(in.lower[k], column[:k])
	}
	subtractRows(rest, values, column[:m], in.hierarchical)
	for _, node := range in.nodes {
		rest[node] = 0
	}
	node, worst := 0, 0.0
	for k, miss := range rest {
		weighted := miss * miss / (in.squares[k] + values[k]*values[k])
		if weighted > worst {
			node, worst = k, weighted
		}
	}
	if !(math.Abs(rest[node]) > negligible*floats.Norm(values, math.Inf(1))) {
		return false
	}

	column[m] = rest[node]
	floats.Scale(1/column[m], rest)
	row := make([]float64, m)
	for k := range row {
		row[k] = -in.hierarchical.Row(k)[node]
	}
	for k, value := range values {
		in.squares[k] += value * value
	}
	in.add(t)
	in.nodes, in.lower, in.upper = append(in.nodes, node), append(in.lower, row), append(in.upper, column)
	return true
}

// toSurpluses turns the values at the nodes, in each column of a table, into their surpluses.
func (in *interpolation) toSurpluses(t table) {
	in.eachBlock(t, func(block table) {
		for m := range block.Rows {
			addRows(block.Row(m), in.lower[m], block)
		}
	})
}

// toFactors turns the surpluses, in each column of a table, into the factors of the terms.
func (in *interpolation) toFactors(t table) {
	n := t.Rows
	negated := newTable(n, n)
	for k, column := range in.upper[:n] {
		for m, entry := range column {
			negated.Data[m*n+k] = -entry
		}
	}
	in.eachBlock(t, func(block table) {
		for m := n - 1; m >= 0; m-- {
			if m+1 < n {
				addRows(block.Row(m), negated.Row(m)[m+1:], block.Slice(m+1, n))
			}
			floats.Scale(1/in.upper[m][m], block.Row(m))
		}
	})
}

func (in *interpolation) eachBlock(t table, work func(block table)) {
	in.threads.For(t.Rows*t.Rows*t.Lanes/8).Ranges(t.Lanes, blockWidth, func(_, lo, hi int) { work(t.SliceLanes(lo, hi)) })
}

// quadrature is a weighted sum over all samples, as it acts on an interpolant in each of its three forms.
type quadrature struct {
	coefficients             []float64 // of the samples
	terms, surpluses, values []float64 // the weights of the terms' factors, of the surpluses, and of the values at the nodes
}

// quadratureOf takes a sum's coefficients, and what it gives for each term.
func (in *interpolation) quadratureOf(coefficients, terms []float64) quadrature {
	surpluses := make([]float64, len(terms))
	for k, column := range in.upper {
		surpluses[k] = (terms[k] - floats.Dot(column[:k], surpluses[:k])) / column[k]
	}
	values := slices.Clone(surpluses)
	for m, row := range slices.Backward(in.lower) {
		floats.AddScaled(values[:m], values[m], row)
	}
	return quadrature{slices.Clone(coefficients), terms, surpluses, values}
}
