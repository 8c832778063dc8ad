package model

import "slices"

// The costs with kinks. Both measure the excess max(state - Target, 0) at the nodes of a term's place, or at its points.
const (
	// Peak is the largest excess.
	Peak Cost = "peak"
	// Excess is its 2-norm, not squared. A node counts with its lumped mass, and a point with 1.
	Excess Cost = "excess"
)

// HasKinks reports whether the term's cost is [Peak] or [Excess]. Only the method [PrimalDual] minimizes those.
func (o Objective) HasKinks() bool { return o.Cost == Peak || o.Cost == Excess }

// HasKinkedCost reports whether a term of the objective or a constraint has kinks.
func (p *Problem) HasKinkedCost() bool { return slices.ContainsFunc(p.AllTerms(), CostTerm.HasKinks) }

// Contact tells where, and in which samples, a [Peak] or [Excess] term acts on the optimal control.
type Contact struct {
	Key     string `json:"term"`    // such as "objective" or "constraint[2]"
	Nodes   int    `json:"nodes"`   // at which it is active in some sample
	Samples int    `json:"samples"` // in which it is active at some node

	// AtNodes has for each node of Result.Control.Mesh how fast the optimal objective falls as the term's
	// target rises there, in all samples. InSamples has that for each sample, as its target rises at all nodes.
	AtNodes   []float64 `json:"-"`
	InSamples []float64 `json:"-"`
}

// validateKinks takes a term that has them.
func (p *Problem) validateKinks(f *faults, t CostTerm) {
	switch {
	case p.HasWeakForm():
		f.addf(t.Key+".cost", `%s belongs to the scalar equation; with [state], penalize the excess by an integrand, `+
			`as "max(T - 1, 0)^2"`, t.Cost)
	case t.Integrand != "":
		f.addf(t.Key+".cost", "%s compares the state with a target, and cannot go with an integrand", t.Cost)
	case t.Weight < 0:
		f.addf(t.Key+".weight", "must be positive with the cost %s, which can be kept low but not high", t.Cost)
	}
}
