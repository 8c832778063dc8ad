package surrogate

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/mesh/fem"
)

// operator is a sample's operator as Σ_q θ_q parts[q], plus the remainders of its random terms.
// Its matrices have a row for every node.
type operator struct {
	parts []*matrix // the first is the sum of the shared terms, with θ = 1
	theta vector

	random []*randomTerm
	// The shared terms are firm + rest: firm is diffusion and positive mass terms, and rest is the others.
	firm, rest *matrix
}

// randomTerm is diffusion, reaction, a Robin term, the components of the velocity together,
// or those of the diffusion's excess over its least eigenvalue.
type randomTerm struct {
	*expansion
	flow  bool
	parts []*matrix
	// The form of a remainder δ is at most |δ|_∞ |y|_trial |v|_test. Unless the term is the flow or the excess,
	// both norms are its own form with a typical coefficient, and that is its share of the energy.
	trial, test *matrix
	ratio       []float64 // each own sample's least coefficient, relative to the typical one
	reach       float64   // test ≤ reach² X
}

// inEnergy reports whether the term has a share of the energy.
func (t *randomTerm) inEnergy() bool { return t.ratio != nil }

// unreached is the unit of a coefficient where no training sample had one. Any other's remainder is huge there.
const unreached = 1e-150

// expandOperator gives the random terms at most the given number of parts in all.
func (s *surveyor) expandOperator(most int) (*operator, error) {
	firm, rest, groups := classify(s.d.Terms())
	o := new(operator)
	var faults [2]error
	o.firm, faults[0] = assemble(s.d, firm...)
	o.rest, faults[1] = assemble(s.d, rest...)
	if err := errors.Join(faults[:]...); err != nil {
		return nil, err
	}
	o.parts = []*matrix{sum(s.d, o.firm, o.rest)}
	var diffusion []float64 // the typical one
	if len(firm) > 0 && firm[0].Form == fem.Stiffness {
		diffusion = firm[0].Shared
	}
	for g, group := range groups {
		left, later := most+1-len(o.parts), len(groups)-g-1
		share := left / (later + 1)
		if s.inTurn {
			share = left - later
		}
		term, typical, err := s.expandTerm(group, diffusion, max(share, 1))
		if err != nil {
			return nil, err
		}
		if diffusion == nil {
			diffusion = typical
		}
		o.parts, o.random = append(o.parts, term.parts...), append(o.random, term)
	}
	o.theta = newVector(len(o.parts), s.lanes)
	o.theta.Slice(0, 1).Copy(column(unit))
	first := 1
	for _, term := range o.random {
		weights := o.theta.Slice(first, first+term.terms())
		weights.Copy(term.theta)
		term.theta, first = weights, first+term.terms()
	}
	return o, nil
}

// classify sorts the terms into firm ones, other shared ones, and groups that are expanded together.
// The velocity's components stay together, since their symmetric parts cancel if it is free of divergence.
func classify(terms []discrete.Term) (firm, rest []fem.Term, groups [][]discrete.Term) {
	isFlow := func(t discrete.Term) bool { return discrete.IsAdvection(t.Form) }
	randomFlow := slices.ContainsFunc(terms, func(t discrete.Term) bool { return isFlow(t) && t.Coefficient.Random })
	for t, term := range terms {
		isExcess := discrete.IsExcess(term.Form)
		switch {
		case isExcess && !term.Coefficient.Random: // positive semidefinite, whatever its components' signs
			firm = append(firm, term.Term)
		case isExcess && discrete.IsExcess(terms[t-1].Form), isFlow(term) && randomFlow && isFlow(terms[t-1]):
			groups[len(groups)-1] = append(groups[len(groups)-1], term)
		case isFlow(term) && randomFlow || term.Coefficient.Random:
			groups = append(groups, []discrete.Term{term})
		case isFlow(term):
			rest = append(rest, term.Term)
		default:
			positive, negative := term.Term, term.Term
			positive.Shared = mapped(term.Shared, func(c float64) float64 { return max(c, 0) })
			negative.Shared = mapped(term.Shared, func(c float64) float64 { return min(c, 0) })
			if firm = append(firm, positive); floats.Min(negative.Shared) < 0 {
				rest = append(rest, negative)
			}
		}
	}
	return firm, rest, groups
}

// stack returns the table that lists the coefficients of some terms on the same elements, and their forms.
func stack(group []discrete.Term) (discrete.Table, []fem.Term) {
	rows, forms := group[0].Coefficient.Rows, make([]fem.Term, len(group))
	for t, term := range group {
		forms[t] = fem.Term{Form: term.Form, Elements: term.Elements}
	}
	return discrete.Table{Rows: rows * len(group), Random: true, Fill: func(dst vector, draws discrete.Draws, s *discrete.Scratch) error {
		for t, term := range group {
			if err := term.Coefficient.Fill(dst.Slice(t*rows, (t+1)*rows), draws, s); err != nil {
				return err
			}
		}
		return nil
	}}, forms
}

// expandTerm also returns the term's typical coefficient. The flow and the excess need that of diffusion.
func (s *surveyor) expandTerm(group []discrete.Term, diffusion []float64, most int) (term *randomTerm, typical []float64, err error) {
	table, forms := stack(group)
	training, err := s.train(table)
	if err != nil {
		return nil, nil, err
	}
	build, err := newAssembly(s.d, forms)
	if err != nil {
		return nil, nil, err
	}
	term = &randomTerm{flow: discrete.IsAdvection(forms[0].Form)}
	var scale []float64
	var inspect func(first int, values vector)
	isExcess := discrete.IsExcess(forms[0].Form)
	if term.flow || isExcess {
		term.trial, err = assemble(s.d, fem.Term{Form: fem.Stiffness, Elements: s.d.Elements, Shared: diffusion})
		if err != nil {
			return nil, nil, err
		}
	}
	switch {
	case term.flow: // ∫ δ·∇y v ≤ |δ/√κ|_∞ |√κ ∇y| |√dim v|
		scale = slices.Repeat(mapped(diffusion, inverseRoot), len(group))
		term.test = sum(s.d, slices.Repeat([]*matrix{s.d.Mass}, len(group))...)
	case isExcess: // ∫ δ∇y·∇v ≤ |δ/κ|_∞ |√κ ∇y| |dim √κ ∇v|
		scale = slices.Repeat(mapped(diffusion, func(c float64) float64 { return 1 / c }), len(group))
		term.test = sum(s.d, slices.Repeat([]*matrix{term.trial}, s.d.Dim*s.d.Dim)...)
	default:
		typical = typicalSize(training, forms[0].Form)
		scale = mapped(typical, func(size float64) float64 { return 1 / max(size, unreached) })
		term.trial, term.ratio = build(typical), make([]float64, s.lanes)
		term.test = term.trial
		inspect = func(first int, values vector) { least(term.ratio[first:first+values.Lanes], values, typical) }
	}
	term.expansion = interpolate(table, scale, training, most, s.tolerance)
	for q := range term.terms() {
		term.parts = append(term.parts, build(term.mode(q)))
	}
	return term, typical, s.survey(term.expansion, largest, inspect)
}

// typicalSize returns each row's mean absolute value; for diffusion, the geometric mean.
func typicalSize(training vector, form fem.Form) []float64 {
	sizes, lanes := make([]float64, training.Rows), float64(training.Lanes)
	for i := range sizes {
		if sizes[i] = floats.Norm(training.Row(i), 1) / lanes; form == fem.Stiffness {
			exponents, product := 0, 1.0
			for _, c := range training.Row(i) {
				fraction, exponent := math.Frexp(c)
				exponents, product = exponents+exponent, product*fraction
			}
			sizes[i] = math.Exp2((float64(exponents) + math.Log2(product)) / lanes)
		}
		if sizes[i] > 0 {
			sizes[i] = max(sizes[i], unreached)
		}
	}
	return sizes
}

// least sets dst to the least value in each lane, over the rows that have a typical size.
func least(dst []float64, v vector, typical []float64) {
	for lane := range dst {
		dst[lane] = math.MaxFloat64
	}
	for i, size := range typical {
		if size == 0 {
			continue
		}
		for lane, x := range v.Row(i)[:len(dst)] {
			if x < dst[lane] {
				dst[lane] = x
			}
		}
	}
}
