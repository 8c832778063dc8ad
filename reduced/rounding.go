package reduced

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// allowForRounding measures the stationarity of a stalled solve on a scale that rounding lets it meet.
// If the stage is near the last, it spends solves to find out how large the rounding error is.
func (r *run) allowForRounding(gap distance) error {
	if err := r.measureStationarity(stalledResolution); err != nil {
		return err
	}
	attainable := min(max(r.tol, 1e-9), defaultTol)
	noise, err := r.curvatureNoise()
	r.state.scale = max(r.state.scale, noise/attainable)
	plain := r.state.relative()
	if err != nil || !r.nearEnd(gap) || max(plain, gap.relative) <= r.tol || !r.exact() {
		return err
	}
	if noise, err = r.measuredNoise(); err != nil {
		return err
	}
	if plain > r.tol {
		r.state.scale, r.rounded = max(r.state.scale, noise/attainable), plain
	}
	return nil
}

// nearEnd reports whether a stage is the last, or as near to a limit as rounding may let it come.
func (r *run) nearEnd(gap distance) bool {
	return gap.relative <= r.tol || r.problem.Limit != nil && gap.relative < 1
}

// curvatureNoise returns how far the costs' last digits move the gradient: by the risk's curvature times as much.
func (r *run) curvatureNoise() (float64, error) {
	if len(r.local.rows) == 0 {
		return 0, nil
	}
	stiffest, err := r.metric.DualNorm(r.local.rows[0], nil, nil)
	noise := 1e-13 * math.Abs(floats.Dot(r.risk.Gradient, r.costs)) * math.Sqrt(max(r.risk.Outer, 0))
	for j, curvature := range r.risk.Curvature {
		noise = max(noise, 1e-13*math.Abs(r.costs[j])*math.Sqrt(curvature))
	}
	return noise * stiffest, err
}

// measuredNoise returns a few times the gradient's rounding error, or zero if it cannot tell. Quadratic costs
// have no third differences and their gradients no second ones, so all that is found of these is error.
func (r *run) measuredNoise() (float64, error) {
	linear, ok := r.problem.Objective.(Linear)
	if _, inexact := r.problem.Objective.(Inexact); inexact || !ok || !linear.Quadratic() {
		return 0, nil
	}
	// The step must be long enough to change the states' last digits, even from a control of zero.
	step := make([]float64, len(r.u))
	r.penalty.Riesz(step, r.state.residual)
	floats.Scale(1/(r.size+r.metric.Shift), step)
	floats.AddScaled(step, 1e-6, r.u)

	costs, costErrors := make([]float64, len(r.costs)), make([]float64, len(r.costs))
	u, gradient, gradientError := make([]float64, len(r.u)), make([]float64, len(r.u)), make([]float64, len(r.u))
	// The last point is the current control, which the objective must be left at.
	for _, p := range []struct{ at, second, third float64 }{{2, 0, 1}, {1, 1, -3}, {-1, 1, -1}, {0, -2, 3}} {
		if err := r.computeCosts(costs, floats.AddScaledTo(u, r.u, p.at, step), 0); err != nil {
			return 0, err
		}
		if err := r.evaluator.gradientSum(gradient, r.local.coefficients); err != nil {
			return 0, err
		}
		floats.AddScaled(costErrors, p.third, costs)
		floats.AddScaled(gradientError, p.second, gradient)
	}
	if weight := floats.Norm(r.risk.Gradient, 1); weight > 0 {
		r.riskNoise = floats.Norm(floats.MulTo(costs, r.risk.Gradient, costErrors), 1) / weight
	}
	direct, err := r.metric.DualNorm(gradientError, nil, nil)
	if err != nil {
		return 0, err
	}
	// The costs' errors move the risk weights.
	weightErrors := make([]float64, len(costs))
	r.risk.HessianProduct(weightErrors, costErrors)
	if err := r.evaluator.gradientSum(gradientError, weightErrors); err != nil {
		return 0, err
	}
	indirect, err := r.metric.DualNorm(gradientError, nil, nil)
	return 3 * (direct + indirect), err
}
