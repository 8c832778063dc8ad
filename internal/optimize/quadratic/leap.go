package quadratic

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// leap takes whole Newton steps, though the model may rise meanwhile, and reports whether it has found a lower point.
// Where C is far larger than the metric this changes many entries at once, and a step that must descend only a few.
// It starts as the primal-dual active set method. Once that has cycled, it only fixes entries and frees none.
func (s *minimization) leap(direction, change []float64) (moved bool, err error) {
	if !s.cycled {
		moved, s.cycled, err = s.crossFaces(direction, change, crossing{frees: true, mostIdle: 3, reduction: 0.01})
	}
	if s.cycled && !moved && err == nil {
		moved, _, err = s.crossFaces(direction, change, crossing{mostIdle: 8, reduction: roughly})
	}
	return moved, err
}

// crossing says how to go from face to face.
type crossing struct {
	frees     bool // the entries that the slope pulls off their kinks; otherwise the first lower point will do
	mostIdle  int  // faces in a row without a lower point
	reduction float64
}

// position is a point with the model's slope and decrease there.
type position struct {
	point, slope []float64
	decrease     float64
}

func (s *minimization) position() position { return position{s.Point, s.slope, s.Decrease} }

func (s *minimization) restore(p position) {
	floats.AddConst(0, p.point) // takes the sign off each zero
	s.Point, s.slope, s.Decrease = p.point, p.slope, p.decrease
}

// jump moves to a point, even if the model is higher there.
func (s *minimization) jump(point []float64) error {
	change := make([]float64, len(point))
	if err := s.hessian(change, floats.SubTo(make([]float64, len(point)), point, s.Point)); err != nil {
		return err
	}
	s.move(point, floats.AddTo(change, s.slope, change))
	return nil
}

// crossFaces starts with a Newton direction on the face of Point, and ends at the lowest point that it has met.
func (s *minimization) crossFaces(direction, change []float64, how crossing) (moved, gaveUp bool, err error) {
	return s.crossFrom(s.position(), s.penalty.Kinks(s.Point), direction, change, how)
}

// crossFrom is crossFaces from any face, given the lowest point so far.
func (s *minimization) crossFrom(best position, fixed []bool, direction, change []float64, how crossing) (moved, gaveUp bool, err error) {
	idle := 0
	for round := range maxFaces {
		point, changed := s.nextFace(fixed, direction, change, how.frees)
		if round == 0 && changed == 0 && s.Decrease == best.decrease {
			break
		}
		if err := s.jump(point); err != nil {
			return false, false, err
		}
		idle++
		if s.Decrease > best.decrease {
			best, moved, idle = s.position(), true, 0
		}
		spent := s.goal.Products > 0 && s.Products >= s.goal.Products
		if changed == 0 || idle == how.mostIdle || spent || moved && !how.frees {
			break
		}
		var truncated bool
		direction, change, truncated, err = s.newton(fixed, how.reduction)
		if err != nil || truncated {
			break
		}
	}
	s.restore(best)
	return moved, idle == how.mostIdle, err
}

// nextFace returns the end of a Newton step, cut off at the face's edges. It updates the fixed entries, and counts the changes.
// An entry that is freed from zero gets a zero with the sign that it is to take.
func (s *minimization) nextFace(fixed []bool, direction, change []float64, frees bool) (point []float64, changed int) {
	cost := s.penalty
	point = make([]float64, len(fixed))
	for i, x := range s.Point {
		wasFixed := fixed[i]
		switch {
		case wasFixed && !frees:
			point[i] = x
		case wasFixed:
			least := cost.LeastSlope(i, x, s.slope[i]+change[i])
			point[i], fixed[i] = x, least == 0
			if x == 0 && least != 0 {
				point[i] = math.Copysign(0, -least)
			}
		default:
			lower, upper := cost.Lower[i], cost.Upper[i]
			if cost.L1[i] > 0 && math.Signbit(x) {
				upper = min(upper, 0)
			} else if cost.L1[i] > 0 {
				lower = max(lower, 0)
			}
			point[i] = min(max(x+direction[i], lower), upper)
			fixed[i] = point[i] != x+direction[i]
		}
		if fixed[i] != wasFixed {
			changed++
		}
	}
	return point, changed
}
