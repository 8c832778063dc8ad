package reduced

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/quadratic"
)

const (
	defaultTol = 1e-6
	// resolution is how much smaller than the terms that cancel in the residual its scale may be.
	resolution = 1e-5
	// stalledResolution replaces it once rounding stops all progress.
	stalledResolution = 1e-2
)

// stationarity tells how far the current control is from minimizing the current stage.
type stationarity struct {
	gradient []float64 // of all but the L1 term
	residual []float64 // the least subgradient
	held     []bool    // entries that a kink or a bound holds
	norm     float64   // the residual's, in the metric's dual norm
	scale    float64   // what norm is relative to
}

func (s stationarity) relative() float64 {
	if s.norm == 0 {
		return 0
	}
	return s.norm / max(s.scale, s.norm)
}

// updateMetric makes the metric that of the control's cost, unless L2 is lost beside the costs' curvature.
func (r *run) updateMetric() {
	r.size = r.unitSize * floats.Norm(r.local.coefficients[:r.samples], 1)
	if r.unitSize == 0 { // no product yet: take the parabola that has this slope and falls to zero
		gradient := make([]float64, len(r.u))
		r.penalty.Riesz(gradient, r.local.gradient)
		r.size = floats.Dot(gradient, r.local.gradient) / (2 * math.Abs(floats.Dot(r.local.coefficients, r.costs)))
	}
	if !finite(r.size) {
		r.size = 0
	}
	// With H1 each new shift costs a factorization, so small changes are ignored.
	shift := cmp.Or(max(r.penalty.L2, resolution*r.size), r.metric.Shift, 1)
	if ratio := shift / r.metric.Shift; ratio > 3 || ratio < 1.0/3 || shift == r.penalty.L2 && ratio != 1 {
		r.metric = &quadratic.Metric{Penalty: r.penalty, Shift: shift}
	}
}

// measureStationarity sets r.state. The metric B is the Hessian of the control's cost, so for convex
// costs |u - optimum|_B ≤ |residual|_B⁻¹. The scale is therefore |u|_B. Its floors serve where u is
// nearly zero or the residual is the difference of much larger terms.
func (r *run) measureStationarity(resolution float64) error {
	s := stationarity{gradient: make([]float64, len(r.u))}
	r.penalty.Product(s.gradient, r.u)
	floats.Add(s.gradient, r.local.gradient)
	s.residual, s.held = r.penalty.Residual(r.u, s.gradient)
	var err error
	if s.norm, err = r.metric.DualNorm(s.residual, nil, nil); err != nil {
		return err
	}
	pull, err := r.metric.DualNorm(r.local.gradient, nil, nil)
	if err != nil {
		return err
	}
	control := r.penalty.Costed(r.u)
	perLength := r.size / math.Sqrt(r.metric.Shift)
	cancelling := max(pull, math.Sqrt(math.Abs(r.risk.Value)), perLength*max(r.penalty.Norm(control), 1e-8*r.firstNorm))
	s.scale = max(r.metric.Norm(control), resolution*cancelling)
	r.state = s
	return nil
}

// allowForRounding measures stationarity on a scale that rounding lets it meet: the costs' last
// digits move the gradient by the risk's curvature times as much.
func (r *run) allowForRounding() error {
	if err := r.measureStationarity(stalledResolution); err != nil || len(r.local.rows) == 0 {
		return err
	}
	stiffest, err := r.metric.DualNorm(r.local.rows[0], nil, nil)
	noise := 1e-13 * math.Abs(floats.Dot(r.risk.Gradient, r.costs)) * math.Sqrt(max(r.risk.Outer, 0))
	for j, curvature := range r.risk.Curvature {
		noise = max(noise, 1e-13*math.Abs(r.costs[j])*math.Sqrt(curvature))
	}
	r.state.scale = max(r.state.scale, noise*stiffest/min(max(r.tol, 1e-9), defaultTol))
	return err
}

// decrement estimates from above, at no solve, how much the stage's objective can still fall.
func (r *run) decrement() (float64, error) {
	norm, err := r.metric.DualNorm(r.state.residual, r.local.rows[:r.local.leading], r.state.held)
	return norm * norm / 2, err
}
