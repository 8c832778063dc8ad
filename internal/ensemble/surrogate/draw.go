package surrogate

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// training is some samples, with weights that make their sums estimates of sums over all samples.
type training struct {
	samples []int
	weights []float64
}

// draw takes one sample from each of count strata of equal chance, or all samples that have a chance if those are no more.
// The weights stand in for the given coefficients.
func draw(coefficients, chances []float64, count int) (t training) {
	few, perChance := floats.Count(func(c float64) bool { return c > 0 }, chances) <= 2*count, float64(count)/floats.Sum(chances)
	passed, stratum := 0.0, 0
	for j, chance := range chances {
		expected, hits := perChance*chance, 0.0
		if chance > 0 && (few || expected >= 1) {
			t.samples, t.weights = append(t.samples, j), append(t.weights, coefficients[j])
			continue
		}
		for passed += expected; pointOf(stratum) < passed; stratum++ {
			hits++
		}
		if hits > 0 {
			t.samples, t.weights = append(t.samples, j), append(t.weights, hits*coefficients[j]/expected)
		}
	}
	return t
}

// pointOf returns a number between stratum and stratum + 1, out of step with the axes of a tensor rule.
func pointOf(stratum int) float64 {
	_, offset := math.Modf(float64(stratum+1) * math.Phi)
	return float64(stratum) + offset
}

// newTraining draws samples by the sizes of their coefficients, and by those times their last bounds.
func (g *Galerkin) newTraining(coefficients []float64) training {
	const count, floor = 96, 1e-3
	if !(floats.Norm(coefficients, 1) > 0) {
		coefficients = g.survey.d.Weights
	}
	importance := mapped(coefficients, math.Abs)
	least := floor * floats.Sum(importance) // the other samples' costs should not be far off either
	for j, weight := range g.survey.d.Weights {
		importance[j] = max(importance[j], least*math.Abs(weight))
	}
	chances := floats.ScaleTo(make([]float64, len(importance)), 1/floats.Sum(importance), importance)
	if total := g.known.total(importance); total.Cost > 0 && total.Slope > 0 {
		for j, b := range g.known {
			chances[j] += importance[j] * (b.Cost/total.Cost + b.Slope/total.Slope)
		}
	}
	return draw(importance, chances, count)
}
