package quadratic

import (
	"gonum.org/v1/gonum/floats"
)

// Where C is far larger than the metric, a step that is cut off at the bounds overshoots, and the active set method
// cycles. The interior-point method does not mind that. With a preconditioner that takes its diagonal, each of its steps is cheap.

// cutAcross finds the minimizer's face by that method, with rough solves, and leaps on from there.
// Reach is about the largest change of an entry. It reports whether it has found a lower point.
func (s *minimization) cutAcross(reach float64) (moved bool, err error) {
	point, fixed, err := s.roughFace(reach)
	if point == nil || err != nil {
		return false, err
	}
	before := s.Decrease
	best := s.position()
	if err := s.jump(point); err != nil {
		return false, err
	}
	if s.Decrease > best.decrease {
		best = s.position()
	}
	direction, change, truncated, err := s.newton(fixed, landing.reduction)
	if err == nil && !truncated {
		_, _, err = s.crossFrom(best, fixed, direction, change, landing)
		return s.Decrease > before, err
	}
	s.restore(best)
	return s.Decrease > before, err
}

// landing goes from a face that is nearly the right one.
var landing = crossing{frees: true, mostIdle: 3, reduction: 0.01}

// roughFace returns a point near the minimizer, on its face as far as that can be told, or nil if a solve fails.
func (s *minimization) roughFace(reach float64) (point []float64, fixed []bool, err error) {
	const maxSteps, mostProducts, leastShare = 40, 1000, 1e-8
	from := *s.Model
	from.At, from.Gradient = s.Point, s.slope
	e := &exact{hessian: s, model: &from, precision: Precision{Products: s.Products + mostProducts}, reach: reach}
	in := e.newInterior()
	in.reduction = roughly
	slope, err := e.slopeAt(in.delta)
	if err != nil {
		return nil, nil, err
	}
	in.centre(slope)
	near := e.faceAt(Solution{Step: Step{Point: s.Point}, Slope: s.slope})
	share := max(s.goal.Reduction*s.goal.Reduction, leastShare)
	for range maxSteps {
		if _, err := in.step(slope, near); err != nil || e.failed {
			return nil, nil, err
		}
		gap, _ := in.complementarity(0)
		if gap <= share*(s.Decrease+e.solution(in.delta, slope).Decrease) {
			break
		}
	}
	point = floats.AddTo(make([]float64, len(slope)), s.Point, in.delta)
	s.penalty.Project(point)
	for i, isFixed := range near.fixed {
		if isFixed {
			point[i] = near.at[i]
		}
	}
	return point, near.fixed, nil
}
