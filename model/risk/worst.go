package risk

// Worst is the largest cost among the samples that have weight, however little:
//
//	min over t of  t + Σ g(Q - t),
//
// where g is max(x, 0) or its smoothing. It takes negative weights too.
type Worst struct {
	Smoothing Smoothing
	Eps       float64 // the smoothing's width, in units of the cost
}

// Validate implements [Measure].
func (w Worst) Validate([]float64) error { return w.Smoothing.validate(w.Eps) }

// Evaluate implements [Measure].
func (w Worst) Evaluate(costs, weights []float64) Evaluation {
	return w.evaluate(w.Smoothing.kink(w.Eps), costs, weights)
}

func (Worst) evaluate(k kink, costs, weights []float64) Evaluation {
	ones, count := support(weights)
	if count == 1 {
		return Mean{}.Evaluate(costs, ones)
	}
	e := k.tailMean(costs, ones, 1)
	e.eliminateShift()
	return e
}

// EvaluateAt implements [Thresholded]. With one sample, t has no effect.
func (w Worst) EvaluateAt(costs, weights []float64, t float64) (e Evaluation, slope float64) {
	ones, count := support(weights)
	if count == 1 {
		return Mean{}.Evaluate(costs, ones), 0
	}
	e, slope = w.Smoothing.kink(w.Eps).tailMeanAt(costs, ones, 1, t)
	return e, slope
}

// Traits implements [Measure].
func (w Worst) Traits() Traits { return w.Smoothing.kink(w.Eps).traits() }

// WithEps implements [Measure].
func (w Worst) WithEps(eps float64) Measure {
	w.Eps = eps
	return w
}

// Augment implements [Kinked].
func (w Worst) Augment(multipliers []float64, eps float64) Measure {
	return rekinked{w, augmentedKink(multipliers, eps)}
}

// Smoothed implements [Kinked].
func (w Worst) Smoothed(smoothing Smoothing, eps float64) Measure {
	return rekinked{w, smoothing.kink(eps)}
}

// support returns 1 for each sample that has weight, and their number.
func support(weights []float64) (ones []float64, count int) {
	ones = make([]float64, len(weights))
	for j, w := range weights {
		if w != 0 {
			ones[j] = 1
			count++
		}
	}
	return ones, count
}
