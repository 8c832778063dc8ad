package reduced

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/ensemble"
	"github.com/riskgrid/riskgrid/internal/optimize/measures"
	"github.com/riskgrid/riskgrid/internal/physics/catalog"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/internal/physics/peak"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/risk"
)

// acceptsKinks refuses what the multipliers of the peak and of the excess cannot serve.
func acceptsKinks(p *model.Problem) error {
	var faults []error
	parts := catalog.Parts(p)
	if slices.ContainsFunc(parts[0], model.CostTerm.HasKinks) {
		faults = append(faults, acceptsMeasureOfKinks("risk", "limit", p.Measure(), p.Limit))
	}
	for k, c := range p.Constraints {
		if !c.HasKinks() {
			continue
		}
		key := parts[k+1][0].Key
		faults = append(faults, acceptsMeasureOfKinks(key, "max", c.Measure(), c.Max))
		if c.Min != nil {
			faults = append(faults, model.InputErrorf(key+".min", "the cost %s can be bounded only from above", c.Cost))
		}
	}
	return errors.Join(faults...)
}

func acceptsMeasureOfKinks(table, boundKey string, measure risk.Measure, most *float64) error {
	switch measures.ByValue(measure).(type) {
	case risk.Variance:
		return model.InputErrorf(table+".measure",
			"the costs peak and excess need a measure that never falls as a cost rises, which the variance may; use semideviation")
	case risk.Mean, risk.CVaR, risk.Worst:
		if measure.Traits().Eps == 0 {
			return nil
		}
	case risk.Chance:
		return nil
	case risk.Probability:
		if most == nil {
			return model.InputErrorf(table+".measure",
				"the buffered probability of a peak or an excess can be bounded, but not minimized; set a limit, or use cvar")
		}
		return nil
	}
	if most != nil && *most == 0 {
		return model.InputErrorf(table+"."+boundKey,
			`0 allows no excess in any sample; for that use measure = "worst", without a smoothing`)
	}
	return nil
}

// withStagedCopies returns a problem's parts, and then once more each of those that has kinks.
func withStagedCopies(p *model.Problem) [][]model.CostTerm {
	parts := catalog.Parts(p)
	for _, terms := range catalog.Parts(p) {
		if slices.ContainsFunc(terms, model.CostTerm.HasKinks) {
			parts = append(parts, terms)
		}
	}
	return parts
}

// findKinks pairs the parts of a stack from withStagedCopies with their copies.
func findKinks(d *discrete.Problem, stack *ensemble.Stack) ([]*kinks, error) {
	var found []*kinks
	parts, samples := catalog.Parts(d.Problem), len(stack.Weights())
	spanOf := func(part int) span { return span{part * samples, (part + 1) * samples} }
	for part, terms := range parts {
		if !slices.ContainsFunc(terms, model.CostTerm.HasKinks) {
			continue
		}
		copied := len(parts) + len(found)
		own := peak.Among(stack.Leaves(copied))
		found = append(found, &kinks{
			exact: spanOf(part), staged: spanOf(copied), terms: own, alone: len(own) == len(terms),
			recompute: stack.Recompute, unknowns: d.Number, held: make([]bool, samples),
			timed: d.Problem.Time != nil && terms[0].When != model.AtEnd,
		})
		measure := d.Problem.Measure()
		if part > 0 {
			measure = d.Problem.Constraints[part-1].Measure()
		}
		_, worst := measures.ByValue(measure).(risk.Worst)
		if !worst && floats.Min(stack.Weights()) < 0 {
			return nil, model.InputErrorf("sampling.method",
				"some samples have negative weights, which the costs peak and excess cannot take; sample by tensor, mc or sobol")
		}
	}
	return found, nil
}

// kinkBytes predicts the memory that kinks add: the staged copies, and multipliers. In the
// first stages a good part of the sites may have one, in every sample.
func kinkBytes(plan *discrete.Plan) (bytes float64) {
	const matrices, bytesOfEntry, sampleVectors, activeShare, bytesOfMultiplier, bytesOfSample = 3, 12, 30, 0.25, 2 * 16, 600
	for _, terms := range withStagedCopies(plan.Problem)[1+len(plan.Problem.Constraints):] {
		bytes += 8 * sampleVectors * plan.Samples
		for _, t := range terms {
			bytes += matrices * bytesOfEntry * plan.Neighbours() * plan.Nodes
			if plan.Random(t.Target) {
				bytes += 8 * plan.Nodes * plan.LocalSamples()
			}
			if t.HasKinks() {
				bytes += (activeShare*bytesOfMultiplier*plan.Nodes + bytesOfSample) * plan.LocalSamples()
			}
		}
	}
	return bytes
}

// reportKinks gives a result the risk weights of the parts with kinks and, if it has converged, their contacts.
func (r *run) reportKinks(result *model.Result) error {
	if r.plan == nil {
		return nil
	}
	objective := r.plan.objective
	if r.problem.Limit != nil {
		objective = r.plan.bounds[0].inner
	}
	if staged, ok := objective.(staging); ok {
		result.RiskWeights = staged.riskWeights(r.iterate)
		if _, err := r.addContacts(result, r.problem.kinksOf(r.plan.objectiveSpan)); err != nil {
			return err
		}
	}
	for k, b := range r.plan.stated(len(r.problem.constraints)) {
		staged, ok := b.inner.(staging)
		if !ok {
			continue
		}
		found := &result.Constraints[k]
		sizes, err := r.addContacts(result, r.problem.kinksOf(b.span))
		if err != nil {
			return err
		}
		if w, ok := staged.(*wall); ok && sizes != nil {
			found.Multiplier = w.rate(sizes, result.Weights)
			if found.Multiplier > 0 {
				found.RiskWeights = floats.ScaleTo(sizes, 1/floats.Sum(sizes), sizes)
			}
		}
	}
	return nil
}

// addContacts adds one for each term to a result that has converged, and returns the
// sizes of the samples' multipliers.
func (r *run) addContacts(result *model.Result, k *kinks) (sizes []float64, err error) {
	if result.Status != model.Converged {
		return nil, nil
	}
	weights := k.staged.of(r.iterate.risk.Gradient)
	surveys, err := k.survey(r, hasWeight(weights))
	if err != nil {
		return nil, err
	}
	for t, s := range surveys {
		atUnknowns, inSamples := s.Forces(floats.ScaleTo(make([]float64, len(weights)), k.terms[t].Factor, weights))
		contact := model.Contact{Key: k.terms[t].Key, InSamples: inSamples, AtNodes: make([]float64, len(k.unknowns))}
		for node, unknown := range k.unknowns {
			contact.AtNodes[node] = atUnknowns[unknown]
		}
		contact.Nodes, contact.Samples = len(nonzero(contact.AtNodes)), len(nonzero(inSamples))
		result.Contacts = append(result.Contacts, contact)
	}
	return largestSizes(surveys), nil
}
