package stochastic

import (
	"math"
	"slices"

	"github.com/riskgrid/riskgrid/internal/workflow/estimate"
)

const confidence = 0.95

// checkNoise is the noise of a check, as a part of Tol. Its margin then takes less than half of Tol.
const checkNoise = 0.2

// leastCheck is the fewest samples of a check, unless the budget is small.
const leastCheck = 1000

// checkSize returns the samples that a check needs, and at most a quarter of the budget. An eighth as many go before them.
func (r *run) checkSize() int {
	const leastInTail = 200
	if !r.sampled() {
		return 1
	}
	size := max(r.latest.sizeFor(checkNoise*r.Tol), leastCheck, leastInTail/r.latest.tailShare)
	return int(min(math.Ceil(size), float64(r.MaxSamples/4)))
}

// due spaces the checks geometrically, so that they take a small part of the samples and have few chances to pass by luck.
func (r *run) due() bool {
	if !r.sampled() {
		return r.latest.optimality() <= r.Tol
	}
	return r.drawn-r.drawnAtCheck >= max(r.drawn/4, 3*r.checkSize()/2)
}

// check evaluates the answer on fresh samples, and reports whether it meets Tol. A
// small batch goes first, to fit the whitened norm and the size to this control. Unless the check is
// the last, it ends there if that batch shows a failure, or asks for more samples than all steps have had.
func (r *run) check(last bool) (converged bool, err error) {
	u := r.answer()
	if !r.admitted(u) { // an average of admitted iterates need not be
		u = r.u
	}
	if r.problem.Equality != nil {
		if u = r.restore(u); u == nil {
			return false, errInfeasible
		}
	}
	defer func() { r.drawnAtCheck = r.drawn }()
	if r.sampled() {
		if _, err := r.examine(u, max(min(r.checkSize(), r.MaxSamples-r.drawn)/8, 2)); err != nil {
			return false, err
		}
		premature := r.monitor.Iterations.Outer > 0 && r.checkSize() > r.drawn
		if !last && (premature || r.latest.bound(-1.5) > r.Tol/2) {
			return false, nil
		}
	}
	if r.checked, err = r.examine(u, min(r.checkSize(), r.MaxSamples-r.drawn)); err != nil {
		return false, err
	}
	return r.latest.optimality() <= r.Tol, nil
}

// examine takes note of a fresh batch at any control.
func (r *run) examine(u []float64, size int) (*batch, error) {
	r.stream++
	samples, err := r.draw(size)
	if err != nil {
		return nil, err
	}
	b, err := r.evaluate(u, r.measure, samples, maxGroups)
	if err == nil {
		r.note(b)
	}
	return b, err
}

// interval returns a confidence interval for the batch's risk, from the pseudo-values of
// the jackknife that leaves out one run of samples at a time. It serves for any measure.
func (r *run) interval(b *batch) (low, high float64) {
	const fewestRuns, mostRuns, work = 20, 100, 2_000_000 // each run evaluates the measure once
	n := b.size()
	pseudo := make([]float64, min(max(fewestRuns, work/n), mostRuns, n))
	if len(pseudo) < 2 {
		return b.risk.Value, b.risk.Value
	}
	for k := range pseudo {
		lo, hi := span(k, len(pseudo), n)
		rest := slices.Concat(b.costs[:lo], b.costs[hi:])
		without := r.measure.Evaluate(rest, slices.Repeat([]float64{1 / float64(len(rest))}, len(rest))).Value
		pseudo[k] = float64(len(pseudo)-1) * (b.risk.Value - without)
	}
	offset := estimate.Mean(pseudo, confidence)
	return b.risk.Value + min(offset.Low, 0), b.risk.Value + max(offset.High, 0)
}
