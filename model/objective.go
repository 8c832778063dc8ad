package model

import (
	"cmp"
	"fmt"
	"math"
	"reflect"

	"github.com/riskgrid/riskgrid/mesh"
)

// Cost selects what a term of Q integrates.
type Cost string

// The costs. The zero value is Tracking.
const (
	Tracking   Cost = "tracking"   // (state - Target)²
	Exceedance Cost = "exceedance" // max(state - Target, 0)²
)

// Over says what the place of a cost term consists of.
type Over string

// The kinds of place. The zero value is OverDomain.
const (
	OverDomain   Over = "domain"   // cells
	OverBoundary Over = "boundary" // facets
)

// Objective describes the cost Q of one sample, or one of its terms.
type Objective struct {
	Target Coefficient
	Place
	// Weight multiplies the term; zero means 1. It may be negative in Problem.Objectives, or with an Integrand.
	Weight float64
	Cost   Cost

	// Integrand, if it is not empty, takes the place of Target and Cost: a formula
	// in the state, its gradient and the control. It may be negative.
	Integrand string

	Over Over
	// Points, if there are any, take the place of Place and Over: the term is the sum of its values there.
	Points []mesh.Point
	// Targets, if there are any, take the place of Target: one for each of the Points.
	Targets []Coefficient

	When When // in a problem with Time
}

// CostTerm is a term of a cost, with the key that errors give for it, such as "objective[2]".
type CostTerm struct {
	Key string
	Objective
}

// CostTerms returns the terms whose sum is Q. None has the weight zero.
func (p *Problem) CostTerms() []CostTerm {
	if len(p.Objectives) == 0 {
		return []CostTerm{newCostTerm("objective", p.Objective)}
	}
	terms := make([]CostTerm, len(p.Objectives))
	for i, objective := range p.Objectives {
		terms[i] = newCostTerm(fmt.Sprintf("objective[%d]", i+1), objective)
	}
	return terms
}

func newCostTerm(key string, o Objective) CostTerm {
	o.Weight = cmp.Or(o.Weight, 1)
	return CostTerm{key, o}
}

// Limits on a cost.
const (
	maxCostTerms  = 256
	maxCostPoints = 1 << 20 // of one term
)

func (p *Problem) validateObjective(f *faults) {
	if len(p.Objectives) > maxCostTerms {
		f.addf("objective", "has %d terms; the limit is %d", len(p.Objectives), maxCostTerms)
		return
	}
	if len(p.Objectives) > 0 && !reflect.ValueOf(p.Objective).IsZero() {
		f.addf("objective", "give either Objective or the list Objectives, not both")
	}
	if len(p.Objectives) == 0 && p.Objective.Integrand == "" && p.Objective.Weight < 0 {
		f.nonnegative("objective.weight", p.Objective.Weight)
	}
	for _, term := range p.CostTerms() {
		p.validateCostTerm(f, term)
	}
}

func (p *Problem) validateCostTerm(f *faults, t CostTerm) {
	p.validatePlace(f, t.Key, t.Place)
	p.validatePoints(f, t)
	p.validateWhen(f, t)
	if math.IsNaN(t.Weight) || math.IsInf(t.Weight, 0) {
		f.addf(t.Key+".weight", "must be a finite number, not %g", t.Weight)
	}
	if p.IsShell() || t.Cost == Energy {
		p.validateEnergy(f, t)
		return
	}
	if t.HasKinks() {
		p.validateKinks(f, t)
	} else if t.Cost != "" && t.Cost != Tracking && t.Cost != Exceedance {
		f.addf(t.Key+".cost", "unknown cost %q: use %s, %s, %s or %s", t.Cost, Tracking, Exceedance, Peak, Excess)
	}
	if t.Over != "" && t.Over != OverDomain && t.Over != OverBoundary {
		f.addf(t.Key+".over", "unknown place %q: use %s or %s", t.Over, OverDomain, OverBoundary)
	}
	if p.HasWeakForm() && t.Integrand == "" && !t.HasKinks() {
		f.addf(t.Key+".target", `belongs to the scalar equation; with [state], give an integrand, as "(T - 1)^2 / 2"`)
	}
}

func (p *Problem) validatePoints(f *faults, t CostTerm) {
	switch {
	case len(t.Targets) == 0:
	case t.Target != nil || t.Integrand != "":
		f.addf(t.Key+".target", "a list of targets takes the place of a single target or an integrand")
	case len(t.Points) == 0:
		f.addf(t.Key+".target", "a list of targets needs points, one for each")
	case len(t.Targets) != len(t.Points):
		f.addf(t.Key+".target", "lists %d targets for %d points: give one for each, or one for all", len(t.Targets), len(t.Points))
	}
	if len(t.Points) == 0 {
		return
	}
	if len(t.Points) > maxCostPoints {
		f.addf(t.Key+".points", "lists %d points; the limit is %d", len(t.Points), maxCostPoints)
	}
	f.refuse(t.Key, []setting{{"on", len(t.On) > 0}, {"where", t.Where != nil}, {"over", t.Over == OverBoundary}},
		"cannot go with points, which are a place of their own")
	for i, point := range t.Points {
		if sum := point[0] + point[1] + point[2]; math.IsNaN(sum) || math.IsInf(sum, 0) {
			f.addf(fmt.Sprintf("%s.points[%d]", t.Key, i+1), "must be finite, not %v", point)
			return
		}
	}
}
