package collocation

import (
	"math"
	"slices"

	"github.com/riskgrid/riskgrid/internal/linear/factor"
)

// frontier holds the terms that could be added next, and picks those that promise most.
type frontier struct {
	in         *interpolation
	candidates []powers
}

func newFrontier(in *interpolation) *frontier {
	return &frontier{in, []powers{in.constant()}}
}

// isOpen reports whether a term may be left to add.
func (f *frontier) isOpen() bool { return len(f.candidates) > 0 && !f.in.isFull() }

// nextSize returns a quarter more terms than there are, in whole chunks.
func (f *frontier) nextSize() int {
	size := max(f.in.size()+f.in.size()/4+1, firstSnapshots(len(f.in.families)))
	return (size + factor.Lanes - 1) / factor.Lanes * factor.Lanes
}

// advance adds terms until there are as many as asked for, or none is left. The terms so far have factors of the given sizes.
//
// A variable's terms shrink by about one ratio for each degree, so a candidate's lower terms predict its size.
// That fails for a function that is even in a variable, so every eighth term is one of the least degree instead.
func (f *frontier) advance(to int, sizes []float64) {
	const fairness = 8
	logs := make([]float64, len(sizes))
	for k, size := range sizes {
		logs[k] = math.Log(max(size, 1e-16))
	}
	decay := f.decay(logs)
	f.in.widenPool()
	var promises []float64
	for f.in.size() < to && f.isOpen() {
		for _, c := range f.candidates[len(promises):] {
			promises = append(promises, f.predict(c, logs, decay))
		}
		byDegree := len(sizes) == 0 || f.in.size()%fairness == 0
		best := 0
		for k, c := range f.candidates {
			lower := 0
			if byDegree {
				lower = f.candidates[best].total() - c.total()
			}
			if lower > 0 || lower == 0 && promises[k] > promises[best] {
				best = k
			}
		}
		chosen, promise := f.candidates[best], promises[best]
		f.candidates, promises = slices.Delete(f.candidates, best, best+1), slices.Delete(promises, best, best+1)
		if f.in.extend(chosen) {
			logs = append(logs, promise)
			f.candidates = append(f.candidates, f.in.successors(chosen)...)
		}
	}
}

// decay returns for each variable the mean logarithm of the ratio by which one more degree changes a term's size.
func (f *frontier) decay(logs []float64) []float64 {
	fastest, slowest := math.Log(1e-3), math.Log(0.8)
	sums, counts := make([]float64, len(f.in.families)), make([]float64, len(f.in.families))
	for k, t := range f.in.terms {
		f.eachLower(t.powers, func(variable, lower int) {
			sums[variable] += logs[k] - logs[lower]
			counts[variable]++
		})
	}
	for variable, count := range counts {
		sums[variable] = min(max(sums[variable]/max(count, 1), fastest), slowest)
	}
	return sums
}

// predict returns the logarithm of a candidate's likely size.
func (f *frontier) predict(candidate powers, logs, decay []float64) float64 {
	sum, count := 0.0, 0.0
	f.eachLower(candidate, func(variable, lower int) {
		sum += logs[lower] + decay[variable]
		count++
	})
	return sum / max(count, 1)
}

// eachLower visits the terms that have one degree less in one variable.
func (f *frontier) eachLower(degrees powers, visit func(variable, lower int)) {
	for variable, degree := range []byte(degrees) {
		if degree > 0 {
			visit(variable, f.in.index[degrees.shifted(variable, -1)])
		}
	}
}
