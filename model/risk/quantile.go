package risk

import "math"

// massRounding is the error of a probability such as 1 - level, or of a sum of weights.
const massRounding = 0x1p-51

// ValueAtRisk returns the least cost q with P(Q ≤ q) ≥ level. Weights must not be
// negative, and samples without weight do not count. It is NaN if there are no others.
func ValueAtRisk(costs, weights []float64, level float64) float64 {
	return upperQuantile(costs, weights, 1-level+massRounding)
}

// ConditionalValueAtRisk returns the mean of the largest costs that together have
// probability 1 - level, for 0 ≤ level < 1. The sample at the edge counts in part.
func ConditionalValueAtRisk(costs, weights []float64, level float64) float64 {
	return CVaR{Level: level}.Evaluate(costs, weights).Value
}

type atom struct{ cost, weight float64 }

// upperQuantile returns the least cost above which lies a weight of at most mass, by quickselect.
func upperQuantile(costs, weights []float64, mass float64) float64 {
	atoms := make([]atom, 0, len(costs))
	for j, q := range costs {
		if weights[j] > 0 {
			atoms = append(atoms, atom{q, weights[j]})
		}
	}
	var passed sum // the weight above all of atoms
	quantile := math.NaN()
	// Pivots from a fixed pseudo-random sequence make sorted costs as fast as any.
	for state := uint64(1); len(atoms) > 0; {
		state = state*6364136223846793005 + 1442695040888963407
		pivot := atoms[(state>>33)%uint64(len(atoms))].cost
		larger, smaller := partition(atoms, pivot)
		above := passed
		for _, a := range atoms[:larger] {
			above.add(a.weight)
		}
		if above.value() > mass {
			atoms = atoms[:larger]
			continue
		}
		for _, a := range atoms[larger:smaller] {
			above.add(a.weight)
		}
		if above.value() > mass {
			return pivot
		}
		quantile, passed, atoms = pivot, above, atoms[smaller:]
	}
	return quantile
}

// partition puts the costs above the pivot in atoms[:larger] and those below it in atoms[smaller:].
func partition(atoms []atom, pivot float64) (larger, smaller int) {
	smaller = len(atoms)
	for i := 0; i < smaller; {
		switch a := atoms[i]; {
		case a.cost > pivot:
			atoms[i], atoms[larger] = atoms[larger], a
			larger++
			i++
		case a.cost < pivot:
			smaller--
			atoms[i], atoms[smaller] = atoms[smaller], a
		default:
			i++
		}
	}
	return larger, smaller
}
