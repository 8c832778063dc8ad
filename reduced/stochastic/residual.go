package stochastic

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

// residual is a batch's estimate of the reduced gradient R(u) = (u - Q(u))/step, which is zero at an optimum.
//
// The noise of R_S often lies in a few stiff directions, where it does little harm, and hides
// a gradient in the others that is worth following. So R is measured in a second norm too.
type residual struct {
	plain, whitened gauge
	fullNoise       float64 // the root of E|∇F_S - ∇F|², in the plain norm
	size            int
	tailShare       float64
}

// gauge is the reduced gradient in one norm.
type gauge struct {
	norm  float64 // |R_S|
	noise float64 // the root of E|R_S - R|²
	scale float64 // the larger of the terms that cancel in R: one sample's scatter, and the gradient of the control's cost
}

func (g gauge) relative(x float64) float64 {
	if x == 0 {
		return 0
	}
	return min(x/g.scale, math.MaxFloat32)
}

// bound returns (|R_S| + deviations·noise)/scale, in the norm where it is larger.
func (e residual) bound(deviations float64) float64 {
	of := func(g gauge) float64 { return g.relative(g.norm + deviations*g.noise) }
	return max(of(e.plain), of(e.whitened))
}

// optimality returns an upper confidence bound on |R|/scale. A normal vector exceeds a
// multiple of its root mean square most often if it has one dimension, so Student's law serves.
func (e residual) optimality() float64 {
	freedom := float64(max(min(e.size, maxGroups)-1, 1))
	return e.bound(distuv.StudentsT{Sigma: 1, Nu: freedom}.Quantile((1 + confidence) / 2))
}

// sizeFor returns the number of samples at which the noise is a given part of the scale.
func (e residual) sizeFor(part float64) float64 {
	return float64(e.size) * math.Pow(max(e.plain.relative(e.plain.noise), e.whitened.relative(e.whitened.noise))/part, 2)
}

// residualOf measures a batch, and learns from it the whitened norm for the next. A
// norm that was fitted to the batch's own noise would make that noise look too small.
func (r *run) residualOf(b *batch) residual {
	e := residual{size: b.size(), tailShare: b.tailShare()}
	reduced := r.reducedGradient(b, b.gradient)
	errs := r.reducedChanges(b, reduced, b.deviations)
	if r.origin.gradient == 0 {
		r.origin = origin{u: b.u, magnitude: r.magnitude(b), gradient: r.space.norm(b.gradient)}
	}
	floor := max(r.space.norm(r.space.gradient(r.costDerivative(b.u))), r.leastScale(b.u))
	// Heavy tails give a poor control a wide scatter, which must not excuse it. Under
	// this ceiling, |R| ≤ tol·scale says that a step gains at most (3 tol)² of the objective.
	ceiling := 3 * math.Sqrt(2*r.magnitude(b)) / math.Sqrt(r.step)
	root := math.Sqrt(float64(e.size))
	measure := func(norm func([]float64) float64) gauge {
		noise := rootMeanSquare(errs, norm)
		return gauge{norm(reduced), noise, max(min(root*noise, ceiling), floor)}
	}
	e.plain, e.fullNoise = measure(r.space.norm), rootMeanSquare(b.deviations, r.space.norm)
	if e.whitened = e.plain; r.whitenedNorm != nil {
		e.whitened = measure(r.whitenedNorm)
	}
	const widestRatio = 30
	r.whitenedNorm = r.space.whiten(errs, max(floor/root, e.plain.noise/widestRatio))
	return e
}

// origin is where the solve first met a gradient.
type origin struct {
	u                   []float64
	magnitude, gradient float64
}

// leastScale returns the residual's scale where there is neither scatter nor a cost: a share of the first
// gradient. Near a singular start that gradient is huge, so the mean slope on the way from there limits it.
func (r *run) leastScale(u []float64) float64 {
	const ofGradient, ofMeanSlope = 1e-5, 1e-2
	scale := ofGradient * r.origin.gradient
	if way := r.space.norm(difference(u, r.origin.u)); way > 0 && r.origin.magnitude > 0 {
		scale = min(scale, ofMeanSlope*r.origin.magnitude/way)
	}
	return scale
}

// reducedGradient returns R for one gradient.
func (r *run) reducedGradient(b *batch, gradient []float64) []float64 {
	reduced := make([]float64, len(gradient))
	for i, x := range r.gradientMap(b, gradient, r.step) {
		// A free entry keeps its digits, however short the step.
		if reduced[i] = (b.u[i] - x) / r.step; b.u[i]-float64(r.step*gradient[i]) == x {
			reduced[i] = gradient[i]
		}
	}
	return reduced
}

// reducedChanges returns what each of some changes of a batch's gradient does to its reduced gradient.
func (r *run) reducedChanges(b *batch, reduced []float64, changes [][]float64) (effects [][]float64) {
	changed := make([]float64, len(b.u))
	for _, change := range changes {
		floats.AddTo(changed, b.gradient, change)
		effects = append(effects, difference(r.reducedGradient(b, changed), reduced))
	}
	return effects
}

// magnitude returns the size of the objective's terms, which cannot cancel.
func (r *run) magnitude(b *batch) float64 {
	return max(floats.Norm(b.costs, 1)/float64(b.size()), math.Abs(b.risk.Value)) + r.space.smooth.Value(b.u) + r.space.cost.Sparsity(b.u)
}

func rootMeanSquare(vectors [][]float64, norm func([]float64) float64) (root float64) {
	for _, v := range vectors {
		root = math.Hypot(root, norm(v)/math.Sqrt(float64(len(vectors))))
	}
	return root
}

// whiten returns the norm √<v, (I + C/level²)⁻¹ v>, where C is the covariance of the errors. It shrinks
// each direction whose noise exceeds the level until it no longer does. It is nil if there is no noise.
func (s *space) whiten(errs [][]float64, level float64) func(v []float64) float64 {
	if len(errs) == 0 || level == 0 {
		return nil
	}
	// With C/level² = Z Z', the square is |v|² - c'(I + Z'Z)⁻¹c for c = Z'v.
	z := s.newLowRank(errs, 1/(level*math.Sqrt(float64(len(errs)))))
	if z == nil {
		return nil
	}
	return func(v []float64) float64 {
		c := z.products(v)
		return math.Sqrt(max(floats.Dot(v, s.dual(v))-floats.Dot(c, z.solve(c)), 0))
	}
}
