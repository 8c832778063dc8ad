package stochastic

import (
	"cmp"
	"errors"
	"math"

	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/risk"
)

// start makes the first iterate feasible, and finds the first batch size and step size.
func (r *run) start() (err error) {
	if r.space, err = newSpace(r.problem); err != nil {
		return err
	}
	r.u = make([]float64, r.problem.Objective.Dim())
	copy(r.u, r.problem.Initial)
	r.space.prox(r.u, 0)
	if r.problem.Equality != nil {
		r.u = r.restore(r.u)
		if r.u == nil && r.admits != nil { // only a shell has that
			return model.InputErrorf("control.keep_area", "no shape near the first control has the first area; "+
				"let control.min and control.max allow zero, or start closer to it")
		}
		if r.u == nil {
			return model.InputErrorf("control.initial",
				"Newton's method finds no point of the equality constraint from here: it may be infeasible, or have no gradient at the start")
		}
	}
	r.stream = r.firstStream()
	pilot, err := r.pilot()
	if err != nil {
		return err
	}
	if r.step = r.Step; r.Step == 0 {
		if err := r.calibrate(pilot); err != nil && !errors.Is(err, errStalled) {
			return err
		}
	}
	r.note(pilot)
	if r.Joint {
		r.threshold = &threshold{r.measure.(risk.Thresholded), pilot.risk.Threshold}
	}
	r.reach = cmp.Or(r.space.norm(r.u)+r.step*r.origin.gradient, 1)
	return nil
}

// firstStream keeps clear of the streams of problem files and evaluations. A start
// that the user gives may come from an earlier solve, so it selects streams of its own.
func (r *run) firstStream() uint64 {
	var hash uint64
	for i := 0; i < len(r.u) && r.Start != nil; i++ {
		hash = (hash + math.Float64bits(r.u[i]) + 1) * 0x9e3779b97f4a7c15
		hash ^= hash >> 32
	}
	return 1<<62 | hash>>2
}

// pilot sets the first batch size, and returns a batch to find the step size on. A quantile needs some samples beyond it.
func (r *run) pilot() (*batch, error) {
	const leastInTail = 8
	largest := min(r.MaxBatch, r.MaxSamples/16)
	for r.size = cmp.Or(r.Batch, min(defaultBatch, largest)); ; r.size *= 2 {
		b, err := r.fresh(min(r.size, largest), maxGroups)
		if err != nil || r.Batch > 0 || b.tailShare()*float64(r.size) >= leastInTail || 2*r.size > largest {
			return b, err
		}
	}
}
