package model

import (
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/model/random"
	"github.com/riskgrid/riskgrid/model/risk"
)

// Problem is an optimal control problem with uncertain inputs.
// A nil Coefficient is zero unless its field says otherwise.
type Problem struct {
	Domain mesh.Domain
	Level  int // uniform refinements of Domain

	Inputs  []random.Input // the random variables and fields that coefficients may read
	Sampler random.Sampler // unused without Inputs: there is one sample then

	// State, if it is not empty, lists the unknowns of a weak form, which replaces the scalar equation.
	State []Field
	Names Names // what forms and integrands may use

	Time *Time // nil for a stationary problem

	PDE        PDE
	Boundaries []Boundary // boundary not listed has zero flux
	Control    Control
	Objective  Objective
	// Objectives, if it is not empty, takes the place of Objective: Q is the sum of these terms.
	Objectives []Objective

	Risk risk.Measure // nil is the mean
	// Limit, if set, makes the risk a constraint: minimize the control's cost subject to R[Q] ≤ *Limit.
	Limit *float64
	// Constraints hold beside the objective, or beside the Limit.
	Constraints []Constraint
}

// Equation selects the state equation.
type Equation string

// The state equations. The zero value is Linear.
const (
	Linear  Equation = "linear"
	Burgers Equation = "burgers" // one dimension only; adds state·d(state)/dx
)

// PDE holds the state equation's coefficients. Diffusion, Velocity and Reaction
// are taken at cell centroids; Source is interpolated at the nodes. Nonlinear
// is taken at the nodes, with the lumped mass.
type PDE struct {
	Model     Equation
	Diffusion Coefficient
	Velocity  []Coefficient // empty, or one for each dimension
	Reaction  Coefficient
	Source    Coefficient

	// Capacity multiplies the derivative in time, if the problem has one. It is taken at centroids, and nil means 1.
	Capacity Coefficient

	// DiffusionTensor takes the place of Diffusion, with a row and a column for each
	// dimension. It must be symmetric and positive definite at every centroid.
	DiffusionTensor [][]Coefficient
	Stabilize       Stabilization

	// Nonlinear, if set, adds g(state) to the left-hand side, whatever the Model.
	Nonlinear Nonlinearity
	// Guess is the state from which Newton's method starts on a nonlinear
	// equation. It may be random.
	Guess Coefficient

	// A [Shell] uses these in place of all other fields. They are taken at the centroids of its
	// first shape. The Load has three components, each a force for each unit of the current area.
	Young, Poisson, Thickness Coefficient
	Load                      []Coefficient

	// Form is the integrand over the domain of a problem with a State: a formula
	// that is linear in test(NAME), as docs/formulas.md describes.
	Form string
	// Quadrature is the degree up to which forms and integrands are integrated
	// exactly. Zero chooses it from each formula.
	Quadrature int
}

// Place selects cells or boundary facets, by name or by condition. The zero Place selects all.
type Place struct {
	On    []string    // names or numbers of mesh groups, or "all"
	Where Coefficient // holds where it is not zero, at cell centroids or facet midpoints; not random
}

// Boundary sets state = Dirichlet on a part of the boundary or, if Dirichlet is
// nil, Diffusion ∂state/∂n + Robin state + Nonlinear(state) = Flux.
type Boundary struct {
	Place
	Dirichlet Coefficient
	Flux      Coefficient
	Robin     Coefficient
	Nonlinear Nonlinearity // taken at the nodes, with the boundary's lumped mass; nil is none

	// A problem with a State uses these two in place of the four above.
	Form string // an integrand over this part, as PDE.Form is one over the domain
	// Fixed gives Dirichlet values by the name of a field, one for each of its components.
	// A nil value leaves its component free. Of parts that overlap, the later one holds.
	Fixed map[string][]Coefficient

	// An edge of a [Shell] has just these two. Where parts meet, all of them hold.
	Supports []Freedom // that are zero: the key fixed of a problem file
	Keep     []Freedom // the coordinates that the design leaves as they are
}

// ControlKind says how the control enters the state equation.
type ControlKind string

// The kinds of control. The zero value is Distributed.
const (
	Distributed ControlKind = "distributed" // adds u to the source in a region
	Neumann     ControlKind = "neumann"     // adds u to the flux on a boundary
	Dirichlet   ControlKind = "dirichlet"   // Diffusion ∂state/∂n = (u - state)/Penalty on a boundary
	Actuators   ControlKind = "actuators"   // adds Σ u_k Shapes[k] to the source

	// OnBoundary is a control on a boundary of a problem with a State. Like every control
	// of such a problem, it enters only where a form or an integrand names it.
	OnBoundary ControlKind = "boundary"
)

// Mass selects the control's mass matrix.
type Mass string

// The control's mass matrices. The zero value is Lumped when L1 > 0 or a bound
// is set, and Consistent otherwise.
const (
	Consistent Mass = "consistent"
	Lumped     Mass = "lumped"
)

// DefaultPenalty is the Penalty of a Dirichlet control that sets none, on a built-in shape with
// diffusion 1. Other problems multiply it by the domain's thickness and divide it by the largest
// diffusion at typical inputs, so that the solution does not depend on units.
const DefaultPenalty = 1e-4

// Control describes the control and its cost.
type Control struct {
	Kind ControlKind
	Place
	Penalty float64       // Dirichlet controls only; zero means DefaultPenalty, scaled to the problem
	Shapes  []Coefficient // Actuators only; not random

	L2, L1, H1 float64
	Min, Max   Coefficient // nil is no bound; not random
	Initial    Coefficient // the first iterate; not random
	Mass       Mass
	// Reference is what the L2 and H1 costs measure the control from. It is interpolated as Initial is, and is not random.
	Reference Coefficient

	Name       string // in forms and integrands; empty means DefaultControlName
	PerCell    bool   // degree 0: a value on each cell or facet, in place of one at each vertex
	Components int    // of a vector; zero means a scalar
	Steady     bool   // in a problem with Time, one control serves all steps

	Filter   float64 // the radius over which a [ShapeControl] is smoothed; zero is none
	KeepArea bool    // a [ShapeControl] must leave the shell's area as it is
}

// Nonsmooth reports whether the control has an L1 cost or a bound.
func (c *Control) Nonsmooth() bool {
	return c.L1 > 0 || c.Min != nil || c.Max != nil
}

// Measure returns the problem's risk measure, which is the mean if none is set.
func (p *Problem) Measure() risk.Measure {
	if p.Risk == nil {
		return risk.Mean{}
	}
	return p.Risk
}
