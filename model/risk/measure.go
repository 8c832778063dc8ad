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
	// Smoothed returns the measure with another smoothing, which is not None. Its
	// slopes are returned in Evaluation.Multipliers.
	Smoothed(s Smoothing, eps float64) Measure
}

// Thresholded is a [Measure] of the form min over t of t + f(Q - t), where f is a sum over samples.
type Thresholded interface {
	Measure
	// EvaluateAt evaluates at the given t rather than the best one, and also
	// returns the derivative in t. The Hessian in the costs is diag(Curvature), the
	// mixed derivatives are -Curvature, and the second derivative in t is its sum.
	EvaluateAt(costs, weights []float64, t float64) (e Evaluation, slope float64)
}

// Probability is a [Measure] with values in [0, 1] that is not convex, though its sublevel sets are.
type Probability interface {
	Measure
	// AtMost returns a convex measure that is at most limit where this one is at
	// most p, for 0 ≤ p < 1. For p = 1 it is below limit where this one is below 1.
	// The limit is -Inf if the measure is never that small.
	AtMost(p float64) (convex Measure, limit float64)
}
