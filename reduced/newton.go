package reduced

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/model"
)

const (
	// patience is the number of steps after which a stage counts as slow, and the schedule may take another way.
	patience = 12
	// maxStages is far more than the decades between any two numbers that matter to each other.
	maxStages = 60
	// The fast steps give way to careful ones after so many in one stage, or in all.
	mostFastInStage, mostFast = 60, 150
)

// follow minimizes the stages of a schedule in turn.
func (r *run) follow(plan schedule) (model.Status, error) {
	if err := r.beginStage(plan); err != nil {
		return "", err
	}
	for range maxStages {
		r.stages++
		status, err := r.minimizeStage(plan)
		if status != "" || err != nil {
			return status, err
		}
		pull, status := plan.advance(r.iterate)
		if status != "" {
			return status, nil
		}
		if err := r.enter(plan, pull); err != nil {
			return "", err
		}
	}
	return model.Stalled, nil
}

// enter begins the schedule's new stage, with a predictor step if pull is positive.
func (r *run) enter(plan schedule, pull float64) error {
	if pull == 0 || r.steps >= r.settings.MaxIterations {
		return r.beginStage(plan)
	}
	pulls := []float64{pull}
	if several, ok := plan.(*constrained); ok {
		pulls = several.pulls
	}
	step, err := r.local.predict(pulls)
	if err == nil {
		err = r.beginStage(plan)
	}
	if err != nil || step.Point == nil {
		return err
	}
	r.steps++
	r.search.restart()
	return r.search.take(step)
}

// beginStage takes the schedule's stage, with the costs that it measures.
func (r *run) beginStage(plan schedule) error {
	if several, ok := plan.(*constrained); ok {
		if err := several.commit(r); err != nil {
			return err
		}
	}
	return r.setStage(plan.stage())
}

// minimizeStage minimizes the current stage by Newton's method. It returns an empty status
// if the schedule should go on to its next stage.
func (r *run) minimizeStage(plan schedule) (model.Status, error) {
	it, progress, first := r.iterate, newProgress(), r.steps
	r.search.radius = 0
	r.refinement.beginStage()
	for {
		if err := r.local.update(); err != nil {
			return "", err
		}
		improved, err := r.refinement.improve(r.search)
		if err != nil {
			return "", err
		}
		if improved {
			progress = newProgress()
			continue
		}
		stalled := progress.stalled(r.local.state.relative)
		verdict, err := r.stop.judge(plan, stalled, r.steps > 0)
		if err != nil {
			return "", err
		}
		if verdict == lookAgain {
			continue
		}
		r.record()
		switch {
		case verdict == converged:
			return model.Converged, nil
		case verdict == stageDone:
			return "", nil
		case verdict == startOver:
			progress, r.search.radius = newProgress(), 0
			continue
		case r.steps-first == patience && plan.switchToBarrier(it):
			if err := r.setStage(plan.stage()); err != nil {
				return "", err
			}
			progress, r.search.radius = newProgress(), 0
			r.refinement.beginStage()
			continue
		case verdict == stuck && r.search.failure != nil:
			return "", blockedBy(r.search.failure)
		case r.steps >= r.settings.MaxIterations && verdict != stuck:
			return model.IterationLimit, nil
		case verdict == stuck || r.tooSlow(r.steps-first):
			return model.Stalled, nil
		}
		if lost, err := r.lostInRounding(); lost || err != nil {
			return model.Stalled, err
		}
		before := it.value
		step, err := r.local.step(r.search.radius)
		r.steps++
		if err == nil {
			err = r.search.take(step)
		}
		if err != nil {
			return "", err
		}
		progress.note(before-it.value, it.noise())
		if progress.creeps(before-it.value, r.search.failure != nil) {
			return "", blockedBy(r.search.failure)
		}
		if !finite(it.value) || floats.Norm(it.u, math.Inf(1)) > 1e100 {
			return model.Diverged, nil
		}
	}
}

// lostInRounding looks once, if fast steps go on for long, whether they chase the
// rounding errors of an objective near zero.
func (r *run) lostInRounding() (bool, error) {
	const share = 0.01
	if r.local.careful || r.steps != patience || r.iterate.cost.Exempt > 0 {
		return false, nil
	}
	rounding, _, err := r.source.rounding(r.iterate.risk, false)
	return rounding > share*r.iterate.size(), err
}

// tooSlow reports whether the fast steps have taken so long that careful ones are likely to be quicker.
func (r *run) tooSlow(stepsInStage int) bool {
	const productsForEachEntry, mostProducts = 50, 10000
	if r.local.careful || r.iterate.cost.Exempt > 0 { // whoever asks for the plain method wants its counts
		return false
	}
	return stepsInStage >= mostFastInStage || r.steps >= mostFast ||
		r.local.products >= min(mostFast*10+productsForEachEntry*len(r.iterate.u), mostProducts)
}
