package stochastic

import (
	"cmp"
	"errors"
	"math"

	"github.com/riskgrid/riskgrid/model"
)

// Settings control a solve. The zero value selects the defaults.
//
// Tol is 0.05 by default, and a tenth of it takes a hundred times the samples. MaxIterations
// is 100,000. For a problem with no random inputs they are 1e-6 and 10,000.
type Settings struct {
	model.Settings
	// Seed selects the samples.
	Seed uint64
	// MaxSamples is the budget: the most samples drawn in all, those of the checks
	// included. It is at least [MinSamples], and 2,000,000 by default.
	MaxSamples int
	// Batch is the first step's number of samples. By default it is 32, or as many more as put 8 in the risk's tail.
	Batch int
	// MaxBatch limits any step's number of samples. By default Tol does.
	MaxBatch int
	// Step is the adaptive method's step size, and c in the step size c/√k of SGD. By default it is searched for.
	Step float64

	// Theta is the noise that the adaptive method's norm test allows, relative to the reduced gradient. It is 1 by default.
	Theta float64
	// Published makes the adaptive method that of the paper: it takes Test 1, or Test 2 with an equality, grows the
	// batch by as much as the test asks, and returns the last iterate. The default at most doubles the batch, keeps it small
	// while the reduced gradient stands out in a norm that discounts the noisiest directions, and averages the last iterates.
	Published bool
	// Joint makes the threshold t of CVaR one more unknown, which takes the same gradient steps as the control: the paper's
	// Algorithm 1 on its problem (5.5). It needs Published and Step. Without it, t is minimized on each batch, as in Algorithm 3.
	Joint bool
}

// MinSamples is the least budget.
const MinSamples = 100

const (
	defaultTol             = 0.05
	defaultExactTol        = 1e-6
	defaultMaxIterations   = 100_000
	defaultExactIterations = 10_000
	defaultMaxSamples      = 2_000_000
	defaultBatch           = 32
	defaultTheta           = 1.0
)

// Validate returns the settings' faults as joined [*model.InputError]s, or nil.
func (s Settings) Validate() error {
	faults := []error{s.Settings.Validate()}
	require := func(ok bool, key, format string, args ...any) {
		if !ok {
			faults = append(faults, model.InputErrorf("solver."+key, format, args...))
		}
	}
	budget := cmp.Or(s.MaxSamples, defaultMaxSamples)
	require(MinSamples <= budget && budget <= math.MaxInt32, "max_samples", "must be from %d to %d, not %d", MinSamples, math.MaxInt32, budget)
	require(s.Batch == 0 || s.Batch >= 2, "batch", "must be at least 2, not %d", s.Batch)
	require(s.Batch <= max(budget/2, 0), "batch", "%d is more than half of max_samples = %d", s.Batch, budget)
	require(s.MaxBatch == 0 || s.MaxBatch >= max(s.Batch, 2), "max_batch", "must be at least 2, and no less than batch, not %d", s.MaxBatch)
	require(s.Step >= 0 && finite(s.Step), "step", "must be positive and finite, not %g", s.Step)
	require(s.Theta >= 0 && finite(s.Theta), "theta", "must be positive and finite, not %g", s.Theta)
	require(!s.Joint || s.Published && s.Step > 0, "joint",
		"is the paper's method with its fixed step size, so it needs solver.published = true and solver.step")
	return errors.Join(faults...)
}

// withDefaults fills in all but Batch and Step, which depend on the first samples.
func (s Settings) withDefaults(sampled bool) Settings {
	if !sampled {
		s.Tol, s.MaxIterations = cmp.Or(s.Tol, defaultExactTol), cmp.Or(s.MaxIterations, defaultExactIterations)
		s.Batch, s.MaxBatch = 1, 1
	}
	s.Tol, s.Theta = cmp.Or(s.Tol, defaultTol), cmp.Or(s.Theta, defaultTheta)
	s.MaxIterations, s.MaxSamples = cmp.Or(s.MaxIterations, defaultMaxIterations), cmp.Or(s.MaxSamples, defaultMaxSamples)
	s.MaxBatch = min(cmp.Or(s.MaxBatch, math.MaxInt32), s.MaxSamples/2)
	return s
}
