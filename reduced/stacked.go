package reduced

import (
	"context"
	"errors"

	"github.com/riskgrid/riskgrid/internal/ensemble"
	"github.com/riskgrid/riskgrid/internal/optimize/measures"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/internal/workflow/setup"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/risk"
)

// acceptsConstraints refuses the constraints that no control can meet, whatever the equation.
func acceptsConstraints(p *model.Problem) error {
	faults := []error{acceptsKinks(p)}
	for k, term := range p.ConstraintTerms() {
		if c := p.Constraints[k]; c.Max != nil {
			faults = append(faults, validateReachable(term.Key+".max", c.Measure(), *c.Max))
		}
	}
	return errors.Join(faults...)
}

// setObjective gives a problem the costs of a finite element model, with its constraints. It returns a
// function that gives the objective's own costs.
func (p *Problem) setObjective(ctx context.Context, start setup.Start, s Settings) (func() *ensemble.Objective, error) {
	stated := start.Problem.Problem
	if len(stated.Constraints) == 0 && !stated.HasKinkedCost() {
		objective, err := ensemble.New(ctx, start.Problem, s.solves(), start.Monitor)
		p.Objective = objective
		return func() *ensemble.Objective { return objective }, err
	}
	if s.Newton == Plain {
		return nil, model.InputErrorf("solver.newton", "the plain method cannot take constraints, a peak or an excess; use %q", Modified)
	}
	stack, err := ensemble.NewStackOf(ctx, start.Problem, withStagedCopies(stated), s.solves(), start.Monitor)
	if err != nil {
		return nil, err
	}
	p.Objective = stack
	if stated.HasKinkedCost() {
		p.Objective = ensemble.NewContact(stack)
	}
	p.kinks, err = findKinks(start.Problem, stack)
	if err != nil {
		return nil, err
	}
	samples := len(stack.Weights())
	for k, c := range stated.Constraints {
		own := constraint{span: span{(k + 1) * samples, (k + 2) * samples}, affine: stack.Affine(k + 1)}
		own.measure = measures.ByValue(c.Measure())
		own.min, own.max = c.Range()
		p.constraints = append(p.constraints, own)
	}
	if s.Start != nil && allFinite(s.Start.Multipliers) {
		p.multipliers = s.Start.Multipliers
	}
	return func() *ensemble.Objective { return stack.Part(0) }, nil
}

// bandedParts counts the costs whose measures have a band, in which each sample's gradient is held.
func bandedParts(p *model.Problem) (count float64) {
	all := []risk.Measure{p.Measure()}
	for _, c := range p.Constraints {
		all = append(all, c.Measure())
	}
	for _, measure := range all {
		if traits := measure.Traits(); traits.Eps > 0 || !traits.Smooth {
			count++
		}
	}
	return count
}

// constraintBytes predicts the memory that constraints add: the matrices of their costs, their part
// of the optimizer's vectors, and each sample's values of a random target.
func constraintBytes(plan *discrete.Plan) (bytes float64) {
	const matrices, bytesOfEntry, controlVectors, sampleVectors = 2, 12, 8, 30
	for _, c := range plan.Problem.Constraints {
		bytes += matrices * bytesOfEntry * plan.Neighbours() * plan.Nodes
		bytes += 8 * (controlVectors*plan.ControlEntries() + sampleVectors*plan.Samples)
		if plan.Random(c.Target) {
			bytes += 8 * plan.Nodes * plan.LocalSamples()
		}
	}
	return bytes + kinkBytes(plan)
}
