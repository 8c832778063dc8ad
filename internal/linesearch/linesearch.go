// Package linesearch chooses the length of a step along a descent direction.
//
// [Exact] serves functions that are cheap to evaluate with their slope, and
// [Backtrack] those of which each value costs a round of solves.
package linesearch

import "math"

// Point is a function's value and slope at a step length.
type Point struct{ Step, Value, Slope float64 }

const (
	// decrease is the share of the decrease promised by the first slope that a step must deliver (Armijo).
	decrease = 1e-4
	// flat is the share of the first slope that may remain at a minimizer.
	flat = 1e-3
	// rounding is the relative difference below which values are not trusted to be ordered.
	rounding = 1e-13

	maxTrials = 100
)

// Exact minimizes f on (0, longest], given its value and negative slope at 0, and
// returns the last point at which it called f. The function must be continuous,
// and its slope may jump upwards. If it is not convex the result is a local minimizer.
//
// It looks for a sign change of the slope, so it works on where differences of the
// values are lost in rounding. The first trial is min(1, longest), and is kept if
// it is nearly stationary. The step is 0 if f does not decrease.
func Exact(f func(step float64) (value, slope float64), value, slope, longest float64) Point {
	start := Point{0, value, slope}
	if !(slope < 0) {
		return start
	}
	low, high := start, Point{Step: math.Inf(1)}
	step, width := min(1, longest), math.Inf(1)
	for trial := range maxTrials {
		p := Point{Step: step}
		p.Value, p.Slope = f(step)
		lower := p.Value <= value+rounding*math.Abs(value)
		switch {
		case lower && (math.Abs(p.Slope) <= -flat*slope || p.Slope < 0 && step == longest):
			return p
		case lower && p.Slope < 0:
			low = p
		default:
			high = p
		}
		if math.IsInf(high.Step, 1) {
			step = min(2*step, longest)
			continue
		}
		if high.Step-low.Step <= 1e-10*high.Step {
			break
		}
		step = secant(low, high)
		if trial%2 == 1 { // the secant can creep: bisect unless two trials halved the bracket
			if high.Step-low.Step > width/2 {
				step = (low.Step + high.Step) / 2
			}
			width = high.Step - low.Step
		}
	}
	low.Value, low.Slope = f(low.Step)
	return low
}

// secant returns the zero of the line through two slopes, or the midpoint if it is not between them.
func secant(low, high Point) float64 {
	share := low.Slope / (low.Slope - high.Slope)
	if !(0 < share && share < 1) {
		share = 0.5
	}
	return low.Step + share*(high.Step-low.Step)
}

// Backtrack shortens the step from 1 until f, of the given value and negative slope
// at 0, has decreased enough, up to rounding. It returns the last step at which it
// called f, or 0 if there is none. Where f fails it may return +Inf or NaN; an
// error ends the search.
func Backtrack(f func(step float64) (float64, error), value, slope float64) (float64, error) {
	for step := 1.0; step > 1e-12; {
		trial, err := f(step)
		if err != nil {
			return 0, err
		}
		if trial <= value+decrease*step*slope+rounding*math.Abs(value) {
			return step, nil
		}
		// Go to the minimizer of the parabola through what is known, within a safe range.
		share := -slope * step / (2 * (trial - value - slope*step))
		if !(share > 0) {
			share = 0.25
		}
		step *= min(max(share, 0.1), 0.5)
	}
	return 0, nil
}
