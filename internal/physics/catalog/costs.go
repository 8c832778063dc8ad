package catalog

import (
	"errors"
	"math"
	"slices"

	"github.com/riskgrid/riskgrid/internal/physics"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/internal/physics/exceedance"
	"github.com/riskgrid/riskgrid/internal/physics/integrand"
	"github.com/riskgrid/riskgrid/internal/physics/peak"
	"github.com/riskgrid/riskgrid/internal/physics/shell"
	"github.com/riskgrid/riskgrid/internal/physics/tracking"
	"github.com/riskgrid/riskgrid/model"
)

// costs has a row for each kind of term. The first row that a term states counts.
var costs = []costRow{
	{integrand.StatedBy, integrand.Traits, OneByOne(integrand.New)},
	{shell.IsEnergy, shell.EnergyTraits, shell.NewEnergy},
	{peak.StatedBy, peak.Traits, OneByOne(peak.New)},
	{exceedance.StatedBy, exceedance.Traits, exceedance.New},
	{always[model.CostTerm], tracking.Traits, tracking.New},
}

// costRow sees only terms with positive weights. The sum gives a term its sign.
type costRow struct {
	statedBy func(model.CostTerm) bool
	traits   func(*model.Problem, model.CostTerm) physics.CostTraits
	// build returns the sum of some terms of this kind.
	build func(*discrete.Problem, []model.CostTerm) (physics.Cost, error)
}

// OneByOne makes a row's build function from one that takes a single term.
func OneByOne(
	build func(*discrete.Problem, model.CostTerm) (physics.Cost, error),
) func(*discrete.Problem, []model.CostTerm) (physics.Cost, error) {
	return func(d *discrete.Problem, terms []model.CostTerm) (physics.Cost, error) {
		summands, faults := make([]physics.Summand, len(terms)), make([]error, len(terms))
		for k, t := range terms {
			summands[k].Factor = 1
			summands[k].Cost, faults[k] = build(d, t)
		}
		if err := errors.Join(faults...); err != nil {
			return nil, err
		}
		return physics.Sum(summands), nil
	}
}

// group is the terms of one kind and one sign, with their weights made positive.
type group struct {
	row   int
	sign  float64
	terms []model.CostTerm
}

func groupsOf(terms []model.CostTerm) []group {
	var groups []group
	for _, t := range terms {
		row := slices.IndexFunc(costs, func(row costRow) bool { return row.statedBy(t) })
		sign := math.Copysign(1, t.Weight)
		at := slices.IndexFunc(groups, func(g group) bool { return g.row == row && g.sign == sign })
		if at < 0 {
			at, groups = len(groups), append(groups, group{row: row, sign: sign})
		}
		t.Weight = math.Abs(t.Weight)
		groups[at].terms = append(groups[at].terms, t)
	}
	return groups
}

// NewCost returns a problem's cost.
func NewCost(d *discrete.Problem) (physics.Cost, error) { return NewCostOf(d, d.Problem.CostTerms()) }

// NewCostOf returns the sum of one or more terms, which need distinct keys and weights that are not zero.
func NewCostOf(d *discrete.Problem, terms []model.CostTerm) (physics.Cost, error) {
	if d.Problem.Time != nil {
		return newCostInTime(d.OneStep(), terms)
	}
	return newSum(d, terms)
}

func newSum(d *discrete.Problem, terms []model.CostTerm) (physics.Cost, error) {
	groups := groupsOf(terms)
	summands, faults := make([]physics.Summand, len(groups)), make([]error, len(groups))
	for k, g := range groups {
		summands[k].Factor = g.sign
		summands[k].Cost, faults[k] = costs[g.row].build(d, g.terms)
	}
	if err := errors.Join(faults...); err != nil {
		return nil, err
	}
	return physics.Sum(summands), nil
}

// CostTraitsOf returns the promises of a sum of one or more terms.
func CostTraitsOf(p *model.Problem, terms []model.CostTerm) physics.CostTraits {
	var each []physics.CostTraits
	groups := groupsOf(terms)
	for _, g := range groups {
		for _, t := range g.terms {
			traits := costs[g.row].traits(p, t)
			if g.sign < 0 {
				traits = negated(traits, t)
			}
			each = append(each, traits)
		}
	}
	sum := each[0]
	for _, traits := range each[1:] {
		sum = together(sum, traits)
	}
	sum.AtPoints = slices.ContainsFunc(terms, func(t model.CostTerm) bool {
		atEnds := t.Over == model.OverBoundary && p.Domain != nil && p.Domain.Dimension() == 1
		return len(t.Points) > 0 || atEnds
	})
	if len(groups) > 1 { // no one misfit describes the sum
		sum.Quadratic, sum.PositivePart = false, false
	}
	return sum
}

// negated returns what is left of a term's promises under a negative weight.
func negated(traits physics.CostTraits, t model.CostTerm) physics.CostTraits {
	if traits.Affine {
		traits.Nonnegative = false
		return traits
	}
	traits.Name, traits.Key = "a negative weight, which makes the cost nonconvex", t.Key+".weight"
	traits.Convex, traits.Nonnegative, traits.Quadratic, traits.PositivePart = false, false, false, false
	return traits
}

// together returns the promises of the sum of two terms. It has the name of the one that promises less.
func together(a, b physics.CostTraits) physics.CostTraits {
	sum := a
	if a.Quadratic && !b.Quadratic || a.PositivePart && !b.PositivePart && !b.Quadratic || a.Convex && !b.Convex {
		sum.Name, sum.Key = b.Name, b.Key
	}
	sum.ReadsControl = a.ReadsControl || b.ReadsControl
	sum.Stateless = a.Stateless && b.Stateless
	sum.Convex = a.Convex && b.Convex
	sum.Affine = a.Affine && b.Affine
	sum.Nonnegative = a.Nonnegative && b.Nonnegative
	sum.Quadratic = a.Quadratic && b.Quadratic
	sum.PositivePart = a.PositivePart && b.PositivePart
	return sum
}
