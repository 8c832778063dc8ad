package model

import (
	"fmt"
	"math"

	"github.com/riskgrid/riskgrid/internal/optimize/measures"
	"github.com/riskgrid/riskgrid/model/risk"
)

// Constraint asks for Min ≤ R[Q] ≤ Max, with a cost Q and a risk measure R of its own.
type Constraint struct {
	Objective              // Q, as one term of a cost
	Risk      risk.Measure // nil is the mean
	// Nil is no bound, but one of the two is needed. Only the mean may have a Min.
	Min, Max *float64
}

// ConstraintResult is the state of a [Constraint] at the control of a [Result].
type ConstraintResult struct {
	Value float64  `json:"value"` // R[Q]
	Min   *float64 `json:"min,omitempty"`
	Max   *float64 `json:"max,omitempty"`
	// Multiplier is how fast the optimal objective falls as the bound rises. It is
	// positive where Max binds, negative where Min does, and otherwise zero.
	Multiplier float64 `json:"multiplier"`
	Met        bool    `json:"met"` // within the solve's tolerance
	// Share is the probability without smoothing, if the measure is a risk.Chance.
	Share *float64 `json:"share,omitempty"`

	// One entry for each sample.
	Costs       []float64 `json:"-"` // Q
	RiskWeights []float64 `json:"-"` // dR/dQ
}

// Measure returns the constraint's risk measure, which is the mean if none is set.
func (c *Constraint) Measure() risk.Measure {
	if c.Risk == nil {
		return risk.Mean{}
	}
	return c.Risk
}

// Range returns Min and Max, with infinite ones in place of nil.
func (c *Constraint) Range() (lower, upper float64) {
	lower, upper = math.Inf(-1), math.Inf(1)
	if c.Min != nil {
		lower = *c.Min
	}
	if c.Max != nil {
		upper = *c.Max
	}
	return lower, upper
}

// ConstraintTerms returns the cost of each constraint. None has the weight zero.
func (p *Problem) ConstraintTerms() []CostTerm {
	terms := make([]CostTerm, len(p.Constraints))
	for k, c := range p.Constraints {
		terms[k] = newCostTerm(fmt.Sprintf("constraint[%d]", k+1), c.Objective)
	}
	return terms
}

// AllTerms returns [Problem.CostTerms], followed by [Problem.ConstraintTerms].
func (p *Problem) AllTerms() []CostTerm { return append(p.CostTerms(), p.ConstraintTerms()...) }

const maxConstraints = 64

func (p *Problem) validateConstraints(f *faults) {
	if len(p.Constraints) > maxConstraints {
		f.addf("constraint", "there are %d constraints; the limit is %d", len(p.Constraints), maxConstraints)
		return
	}
	for k, term := range p.ConstraintTerms() {
		p.validateCostTerm(f, term)
		p.Constraints[k].validateRange(f, term.Key)
	}
}

func (c *Constraint) validateRange(f *faults, key string) {
	lower, upper := c.Range()
	_, isMean := measures.ByValue(c.Measure()).(risk.Mean)
	switch {
	case c.Min == nil && c.Max == nil:
		f.addf(key+".max", "a constraint needs a max or, with the mean, a min")
	case c.Max != nil && (math.IsNaN(upper) || math.IsInf(upper, 0)):
		f.addf(key+".max", "must be finite, not %g", upper)
	case c.Min != nil && (math.IsNaN(lower) || math.IsInf(lower, 0)):
		f.addf(key+".min", "must be finite, not %g", lower)
	case c.Min != nil && !isMean:
		f.addf(key+".min", "goes only with the mean, since other measures weigh the high costs; "+
			"to bound the low ones, give the cost a negative weight and a max")
	case lower > upper:
		f.addf(key+".min", "min = %g is greater than max = %g", lower, upper)
	}
}
