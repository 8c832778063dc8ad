package risk

// Measure is a risk measure.
type Measure interface {
	// Validate checks the parameters and, unless they are nil, the samples'
	// weights. Its errors are [*ParameterError]s, joined if there are several.
	Validate(weights []float64) error
	// Evaluate returns the risk of the costs with its derivatives.
	Evaluate(costs, weights []float64) Evaluation
	// Traits tells which methods can minimize the measure.
	Traits() Traits
	// WithEps returns a copy with another Traits.Eps. A measure that has none returns itself.
	WithEps(eps float64) Measure
}

// Traits are the properties of a [Measure] that solvers depend on.
type Traits struct {
	// Smooth holds if the measure has the second derivatives that Newton's method needs.
	Smooth bool
	// Convex holds if the measure is convex and nondecreasing in the costs.
	Convex bool
	// Eps is the difference in cost over which the gradient changes. The smaller
	// it is, the harder the problem. It is zero for the mean and without smoothing.
	Eps float64
}

// Kinked is a [Measure] built on max(x, 0), with one such term for each sample.
type Kinked interface {
	Measure
	// Augment returns the smooth measure in which sample j has the term
	//
	//	max over 0 ≤ θ ≤ 1 of  θ x - eps/2 (θ - multipliers[j])²,
	//
	// the augmented Lagrangian with penalty 1/eps. Nil multipliers are zero.
	// The maximizers are returned in Evaluation.Multipliers.
	Augment(multipliers []float64, eps float64) Measure
}

// Thresholded is a [Measure] of the form min over t of t + f(Q - t), where f is a sum over samples.
type Thresholded interface {
	Measure
	// EvaluateAt evaluates at the given t rather than the best one, and also
	// returns the derivative in t. The Hessian in the costs is diag(Curvature), the
	// mixed derivatives are -Curvature, and the second derivative in t is its sum.
	EvaluateAt(costs, weights []float64, t float64) (e Evaluation, slope float64)
}

// Evaluation is a measure's value and derivatives at some costs.
type Evaluation struct {
	Value float64
	// Gradient is dR/dQ, or a subgradient at a kink. The samples where it is not
	// zero form the risk region; no other sample enters the Hessian.
	Gradient []float64
	// Hessian sets dst to the product of d²R/dQ² with v. It is nil if that is zero.
	Hessian func(dst, v []float64)
	// Curvature is the diagonal matrix from which the Hessian differs by a rank
	// of two at most. It is not negative, and nil if it is zero.
	Curvature []float64
	// Threshold is the cost at which the kink lies: the value at risk for [CVaR].
	// It is -Inf for a measure that has none.
	Threshold float64
	// Multipliers are the slopes of the samples' kinks, from a measure made by [Kinked.Augment].
	Multipliers []float64
	// Trivial, unless empty, says why the measure's threshold has no effect at these costs.
	Trivial string
	// Saturated holds where the measure is at its largest value and flat, so that
	// the gradient does not show that lower costs would pay.
	Saturated bool
}

// Curved reports whether the Hessian may differ from zero.
func (e Evaluation) Curved() bool { return e.Hessian != nil }

// HessianProduct sets dst to the product of d²R/dQ² with v. The two may be one slice.
func (e Evaluation) HessianProduct(dst, v []float64) {
	if e.Hessian == nil {
		clear(dst)
		return
	}
	e.Hessian(dst, v)
}

// diagonalHessian returns the product with diag(d).
func diagonalHessian(d []float64) func(dst, v []float64) {
	if d == nil {
		return nil
	}
	return func(dst, v []float64) {
		for j := range d {
			dst[j] = d[j] * v[j]
		}
	}
}

// centredHessian returns the product with diag(d) - d d'/Σd, which is what
// remains of diag(d) when a common shift of the costs is minimized out.
func centredHessian(d []float64) func(dst, v []float64) {
	heaviest, total := 0, 0.0
	for j := range d {
		total += d[j]
		if d[j] > d[heaviest] {
			heaviest = j
		}
	}
	if total == 0 {
		return nil
	}
	return func(dst, v []float64) {
		// Differences from the heaviest sample stay accurate when it dominates the sum.
		origin, centre := v[heaviest], 0.0
		for j := range d {
			centre += d[j] * (v[j] - origin)
		}
		centre /= total
		for j := range d {
			dst[j] = d[j] * (v[j] - origin - centre)
		}
	}
}
