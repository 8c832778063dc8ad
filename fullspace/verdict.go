package fullspace

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/model"
)

var errOverflow = errors.New(
	"the iteration left the range of floating-point numbers: rescale the problem, or try the method reduced")

// conclude turns the iterate, and the reason why the iteration stopped, into a result.
// If proved is false, the reduced space must have the last word, and the result may be nil.
func (s *system) conclude(status model.Status) (r *model.Result, proved bool, err error) {
	status = s.review(status)
	passed, gap := status == model.Converged, 0.0 // the residual's test
	meaningless := passed && s.meaningless()
	if passed && !meaningless {
		gap, status = s.prove()
		if s.broken != nil {
			return nil, true, s.broken
		}
		status = s.review(status)
	}
	r, err = s.result(status)
	switch {
	case meaningless && err == nil:
		r.Status = model.Diverged
		s.monitor.Warnf("the risk is %.6g although no cost is negative: the samples' negative weights make it "+
			"meaningless; sample by tensor, mc or sobol", r.Risk)
	case status == model.Interrupted || status == model.IterationLimit && s.limited:
	case passed && !(gap <= s.settings.Tol), !passed && s.failsByItsScaling():
		return r, false, nil
	}
	if err != nil {
		return nil, true, err
	}
	if r.Status == model.Converged && s.convex() {
		r.Gap = &gap
	}
	s.annotate(r)
	return r, true, nil
}

// review measures an iterate that stopped short against the problem as given, and returns its final status.
func (s *system) review(status model.Status) model.Status {
	if status == model.Converged {
		return status
	}
	s.measureAsGiven()
	s.addRestNorm()
	switch {
	case s.ctx.Err() != nil:
		return model.Interrupted
	case stuck(status) && s.optimality <= s.settings.Tol: // it was on its way to a stricter target
		s.measure()
		s.addRestNorm()
		return model.Converged
	}
	return status
}

// measureAsGiven leaves the stage that the iterate was in, and measures it.
func (s *system) measureAsGiven() {
	c := s.control
	c.frozen = false
	c.setL2(c.L2, s.x.Z)
	for i := range c.pieces {
		c.u[i] = min(max(c.u[i], c.lower[i]), c.upper[i])
	}
	if costs := s.allCosts(); discrete.IsFinite(costs...) {
		s.setRisk(s.d.Problem.Measure().Evaluate(costs, s.d.Weights))
	}
	s.couple()
	s.measure()
	if c.nonsmooth { // the gap in the projection formula is part of the residual
		feasible, costs := slices.Clone(c.u), s.costs
		c.project(s.x.Z)
		s.measure()
		copy(c.u, feasible)
		s.costs = costs
	}
}

// meaningless reports whether negative weights have led to a negative risk.
func (s *system) meaningless() bool {
	costs := s.allCosts()
	return floats.Dot(s.d.Weights, costs) < 0 && s.d.Problem.Measure().Evaluate(costs, s.d.Weights).Value < 0
}

// result describes the current iterate.
func (s *system) result(status model.Status) (*model.Result, error) {
	costs, u := s.allCosts(), s.control.entries()
	if !discrete.IsFinite(costs...) || !discrete.IsFinite(u...) || !discrete.IsFinite(s.optimality) {
		return nil, errors.Join(s.ctx.Err(), errOverflow)
	}
	e := s.d.Problem.Measure().Evaluate(costs, s.d.Weights)
	r := s.d.NewResult(model.FullSpace, u)
	r.Status, r.Optimality, r.Local = status, s.optimality, !s.convex()
	r.Risk, r.Objective = e.Value, e.Value+s.d.Control.Cost.Value(u)
	r.Costs, r.RiskWeights = costs, e.Gradient
	return r, nil
}

// annotate gives a final result its warnings and the state's statistics.
func (s *system) annotate(r *model.Result) {
	if r.Status == model.Converged {
		if s.optimality > s.settings.Tol {
			s.monitor.Warnf("rounding keeps the optimality at %.2g, above tol = %.2g", s.optimality, s.settings.Tol)
		}
		trivial := s.d.Problem.Measure().Evaluate(r.Costs, s.d.Weights).Trivial
		if trivial != "" {
			s.monitor.Warnf("%s", trivial)
		}
	} else if r.Status != model.Interrupted && s.kkt.Cramped() {
		s.monitor.Warnf("GMRES had less memory than it needed: free some, or use the method %s", model.Reduced)
	}
	if r.Status != model.Interrupted {
		s.warnOfMismatch()
	}
	if s.settings.StateStatistics {
		statistics := s.d.NewStatistics()
		for _, part := range s.parts() {
			statistics.Add(part.x.States(), part.batch.Target, part.lanesOf(s.d.Weights))
		}
		statistics.Finish(r)
	}
}

// warnOfMismatch warns if the states do not follow a Dirichlet control.
func (s *system) warnOfMismatch() {
	mismatch := s.d.NewMismatch(s.control.entries(), s.d.Weights)
	if mismatch == nil {
		return
	}
	for _, part := range s.parts() {
		for lane, sample := range part.samples {
			mismatch.Add(sample, part.x.States(), lane)
		}
	}
	mismatch.Warn(s.monitor)
}
