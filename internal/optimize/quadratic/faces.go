package quadratic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	maxFaces = 200
	// roughly is the reduction asked of CG on a face that is still changing.
	roughly = 0.1
)

// searchFaces minimizes with ψ. It alternates proximal gradient steps, which pick the
// entries at zero or at a bound, with CG on the others, as Moré and Toraldo do.
// The proximal steps use the metric Shift·M + H1·K + Σ r r', where only C is replaced
// by a bound, so that neither H1 nor a narrow smoothing shortens them.
func (s *minimization) searchFaces() error {
	metric := &Metric{Cost: s.penalty, Shift: s.Metric.Shift + s.Model.Size}
	first, err := s.residual()
	if err != nil {
		return err
	}
	length, needsGradientStep := 1.0, true
	for range maxFaces {
		before, decrease := s.Point, s.Decrease
		if needsGradientStep {
			if moved, err := s.gradientStep(metric); err != nil || !moved && s.Decrease > 0 {
				return err
			}
		}
		reduction := s.goal.Reduction
		if !s.penalty.SameFace(before, s.Point) || !needsGradientStep {
			reduction = max(reduction, roughly)
		}
		direction, change, truncated, err := s.newton(s.penalty.Kinks(s.Point), reduction)
		if err != nil {
			return err
		}
		projected := false
		if !truncated {
			projected, err = s.changeMany(direction, change, length)
		}
		if !projected && err == nil {
			projected, err = s.follow(metric, direction, change, &length)
		}
		if err != nil {
			return err
		}
		needsGradientStep = !projected
		// Where the model is only a rough guide, slow progress across faces is not worth its products.
		slow := s.Decrease-decrease <= 10*s.goal.Reduction*s.Decrease
		if s.shorten() || truncated || slow || s.goal.Products > 0 && s.Products >= s.goal.Products {
			return nil
		}
		if residual, err := s.residual(); err != nil || residual <= max(s.goal.Reduction*first, s.floor(s.Point)) {
			return err
		}
	}
	return nil
}

// changeMany tries to change many entries of the face at once, if the last Newton direction had to be shortened
// to the given length. It reports whether it has found a lower point.
func (s *minimization) changeMany(direction, change []float64, length float64) (moved bool, err error) {
	const veryShort = 0.1
	switch {
	case s.Preconditioned && !s.Leaps && !s.hasCut && length < veryShort:
		s.hasCut = true
		return s.cutAcross(floats.Norm(direction, math.Inf(1)))
	case (s.Preconditioned || s.Leaps) && s.Leading == 0 && length < 1:
		return s.leap(direction, change)
	}
	return false, nil
}

func (s *minimization) residual() (float64, error) {
	residual, _ := s.penalty.Residual(s.Point, s.slope)
	return s.Metric.DualNorm(residual, nil, nil)
}

// gradientStep takes a proximal gradient step, and stiffens the metric until that lowers the model.
func (s *minimization) gradientStep(metric *Metric) (moved bool, err error) {
	for range 12 {
		point, err := metric.prox(s.penalty, s.Rows[:s.Leading], s.Point, s.slope, s.Point)
		if err != nil || slices.Equal(point, s.Point) {
			return false, err
		}
		if moved, err := s.try(point); moved || err != nil {
			return moved, err
		}
		*metric = Metric{Cost: s.penalty, Shift: max(4*metric.Shift, s.Step.Size)}
	}
	return false, nil
}

// follow goes along a Newton direction. Where that leaves the face, it halves the
// length until the proximal step from there lowers the model, and reports whether it did.
func (s *minimization) follow(metric *Metric, direction, change []float64, length *float64) (projected bool, err error) {
	n, face := len(direction), s.penalty.Orthant(s.Point)
	along := func(t float64) (point, slope []float64) {
		return floats.AddScaledTo(make([]float64, n), s.Point, t, direction), floats.AddScaledTo(make([]float64, n), s.slope, t, change)
	}
	if point, slope := along(1); face.Contains(point) {
		s.move(point, slope)
		return false, nil
	}
	for *length = min(4**length, 1); *length > 1e-12; *length /= 2 {
		point, slope := along(*length)
		if face.Contains(point) {
			s.move(point, slope)
			return false, nil
		}
		if point, err = metric.prox(face, s.Rows[:s.Leading], point, slope, s.Point); err != nil {
			return false, err
		}
		if moved, err := s.try(point); moved || err != nil {
			return moved, err
		}
	}
	*length = 1
	return false, nil
}

// try moves to a point if the model is lower there.
func (s *minimization) try(point []float64) (moved bool, err error) {
	n := len(point)
	slope := make([]float64, n)
	if err := s.hessian(slope, floats.SubTo(make([]float64, n), point, s.Point)); err != nil {
		return false, err
	}
	floats.Add(slope, s.slope)
	if s.gain(point, slope) <= 0 {
		return false, nil
	}
	s.move(point, slope)
	return true, nil
}

// shorten scales the step back to the trust region, and reports whether it had to.
func (s *minimization) shorten() bool {
	step := floats.SubTo(make([]float64, len(s.At)), s.Point, s.At)
	share := s.goal.Radius / s.penalty.Norm(step)
	if s.goal.Radius == 0 || share >= 1 {
		return false
	}
	point := floats.AddScaledTo(step, s.At, share, step)
	s.penalty.Project(point)
	slope := floats.SubTo(make([]float64, len(s.At)), s.slope, s.Gradient)
	s.move(point, floats.AddScaledTo(slope, s.Gradient, share, slope))
	return true
}
