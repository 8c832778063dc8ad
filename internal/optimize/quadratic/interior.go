package quadratic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// interior is Mehrotra's predictor-corrector method for the model. An entry with a kink
// at zero between its bounds is the difference of two segments, and any other with a bound is one.
type interior struct {
	*exact
	delta    []float64
	segments [][]segment // of each entry
	fixed    []bool      // the entries whose bounds coincide

	reduction float64 // of the residual in each solve
}

// followCentralPath returns a minimizer within the bounds, and the face that it is close to.
func (e *exact) followCentralPath() (Solution, face, error) {
	const maxSteps = 200
	in := e.newInterior()
	slope, err := e.slopeAt(in.delta)
	if err != nil {
		return Solution{}, face{}, err
	}
	in.centre(slope)
	near, solved := e.faceAt(Solution{Step: Step{Point: e.model.At}, Slope: e.model.Gradient}), false
	for step := 0; step < maxSteps && !solved && !e.failed; step++ {
		length, err := in.step(slope, near)
		if err == nil {
			slope, err = e.slopeAt(in.delta)
		}
		if err != nil {
			return Solution{}, face{}, err
		}
		// A long step has also removed what was left of the dual residual.
		gap, _ := in.complementarity(0)
		solved = gap <= e.precision.Negligible && length > 0.9 || gap <= 1e-6*e.precision.Negligible
	}
	s := e.solution(in.delta, slope)
	s.Solved = solved
	return s, near, nil
}

func (e *exact) newInterior() *interior {
	at, cost := e.model.At, e.model.Metric.Cost
	in := &interior{exact: e, delta: make([]float64, len(at)), segments: make([][]segment, len(at)), fixed: make([]bool, len(at))}
	in.reduction = 1e-8
	scale := max(floats.Norm(at, math.Inf(1)), e.reach, math.Sqrt(math.SmallestNonzeroFloat64))
	for i, x := range at {
		lower, upper := cost.Lower[i], cost.Upper[i]
		if lower == upper {
			in.fixed[i] = true
			continue
		}
		margin := 0.1 * min(upper-lower, scale)
		start := min(max(x, lower+margin), upper-margin)
		in.delta[i] = start - x
		in.segments[i] = segmentsOf(start, lower, upper, cost.L1[i], margin)
	}
	return in
}

func (in *interior) eachSegment(visit func(entry int, s *segment)) {
	for i, segments := range in.segments {
		for k := range segments {
			visit(i, &segments[k])
		}
	}
}

// centre gives all pairs of slack and multiplier one product, large enough for the multipliers to outweigh the slope.
func (in *interior) centre(slope []float64) {
	product := in.precision.Negligible
	in.eachSegment(func(i int, s *segment) {
		product = max(product, (math.Abs(slope[i])+math.Abs(s.weight))*s.leastSlack())
	})
	in.eachSegment(func(_ int, s *segment) { s.centre(product) })
}

// complementarity returns the sum of the products after a share of the current direction, and their number.
func (in *interior) complementarity(length float64) (sum float64, count int) {
	in.eachSegment(func(_ int, s *segment) {
		for _, end := range s.ends {
			sum += (end.slack + length*end.slackChange) * (end.multiplier + length*end.multiplierChange)
			count++
		}
	})
	return sum, count
}

// step takes one step, and returns its length. It updates the slope, and sets near to the face that the predictor heads for.
func (in *interior) step(slope []float64, near face) (float64, error) {
	const keptOfSlack = 0.005
	diagonal := make([]float64, len(slope))
	for i, segments := range in.segments {
		diagonal[i] = stiffnessOf(segments)
	}
	system, err := in.newSystem(diagonal, in.fixed)
	if err != nil {
		return 0, err
	}
	in.eachSegment(func(_ int, s *segment) { s.aim(0, false) })
	if _, _, err := in.findDirection(system, slope); err != nil {
		return 0, err
	}
	for i, segments := range in.segments {
		if len(segments) > 0 {
			near.at[i], near.fixed[i] = destinationOf(segments)
		}
	}
	before, count := in.complementarity(0)
	after, _ := in.complementarity(min(in.longestStep(), 1))
	kept := after / before
	product := kept * kept * kept * before / float64(count)
	in.eachSegment(func(_ int, s *segment) { s.aim(product, true) })
	direction, change, err := in.findDirection(system, slope)
	if err != nil {
		return 0, err
	}
	length := min((1-keptOfSlack)*in.longestStep(), 1)
	floats.AddScaled(in.delta, length, direction)
	for i, d := range diagonal {
		slope[i] += length * (change[i] - d*direction[i])
	}
	in.eachSegment(func(_ int, s *segment) { s.advance(length) })
	return length, nil
}

// findDirection solves Newton's equations for the products that the segments aim at.
// It also returns the product of the system with the direction.
func (in *interior) findDirection(system system, slope []float64) (direction, product []float64, err error) {
	b := slices.Clone(slope)
	for i, segments := range in.segments {
		b[i] = forceOf(segments, slope[i])
	}
	direction, product, _, err = system.solve(b, in.reduction)
	for i, segments := range in.segments {
		share(segments, direction[i])
	}
	return direction, product, err
}

func (in *interior) longestStep() float64 {
	longest := math.Inf(1)
	in.eachSegment(func(_ int, s *segment) {
		for _, end := range s.ends {
			if end.slackChange < 0 {
				longest = min(longest, -end.slack/end.slackChange)
			}
			if end.multiplierChange < 0 {
				longest = min(longest, -end.multiplier/end.multiplierChange)
			}
		}
	})
	return longest
}
