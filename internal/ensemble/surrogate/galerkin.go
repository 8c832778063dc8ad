package surrogate

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/riskgrid/riskgrid/internal/ensemble"
	"github.com/riskgrid/riskgrid/internal/ensemble/reduction"
	"github.com/riskgrid/riskgrid/internal/physics/catalog"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/model"
)

// Galerkin is a [reduction.Model] of a linear equation with the tracking cost. One basis holds
// states and adjoints, so the reduced adjoint gives the exact derivative of the reduced cost.
// It is not safe for concurrent use.
type Galerkin struct {
	survey    *Model
	full      *ensemble.Objective // for the snapshots
	constants constants
	everyOwn  []int // the indices into the own samples
	capacity  int
	forced    bool

	duals  *duals
	system *system // nil while the basis has changed since it was made

	u       []float64
	current solutions // at u
	along   solutions // their changes along the last Line
	line    []float64 // its direction
	rates   []float64 // the costs' slopes on it

	known    certificate // of all samples, at the last call of Errors
	probe    *snapshots  // the last ones, unless they have been used
	realism  float64     // the gradient's error over its bound, as last measured
	restarts restarts
	largest  int // the most vectors that the basis has had
	solves   int
}

// Replaceable reports whether a problem has the structure that a [Galerkin] needs.
func Replaceable(traits catalog.Traits) bool {
	return !traits.Timed && traits.Equation.Affine && traits.Equation.Nodal && traits.Cost.Quadratic
}

// NewGalerkin surveys the samples of a [Replaceable] problem, and returns a model with an empty basis.
// The error is a [reduction.ErrExhausted] if the operator does not allow one.
func NewGalerkin(ctx context.Context, d *discrete.Problem, full *ensemble.Objective, budget Budget) (*Galerkin, error) {
	survey, proofs, err := newModel(ctx, d, Options{Exacting: true, replacingParts: budget.parts(d.Plan)})
	switch {
	case errors.Is(err, ErrInexact):
		return nil, reduction.Exhausted("the random coefficients are no short sums of fixed functions")
	case errors.Is(err, ErrNoEnergy):
		return nil, reduction.Exhausted(err.Error())
	case err != nil:
		return nil, err
	}
	g := &Galerkin{survey: survey, full: full, constants: survey.newConstants(proofs), realism: 1, everyOwn: indices(len(survey.own))}
	g.capacity, g.forced = budget.size(d.Plan, len(survey.operator.parts)), budget.Forced
	g.reset()
	return g, interrupted(ctx)
}

// Certified implements [reduction.Model].
func (g *Galerkin) Certified() bool { return g.constants.certified }

// Size returns the most vectors that the basis has had.
func (g *Galerkin) Size() int { return g.largest }

// Solves implements [reduction.Model].
func (g *Galerkin) Solves() model.Solves { return model.Solves{ROM: g.solves} }

// Statistics stores the mean and the standard deviation of the reduced states at the control u, and the mean target, in a result.
func (g *Galerkin) Statistics(ctx context.Context, result *model.Result, u []float64) error {
	if !slices.Equal(u, g.u) || g.system == nil {
		if err := g.Costs(ctx, make([]float64, len(g.survey.d.Weights)), u); err != nil {
			return err
		}
	}
	err := g.survey.moments(ctx, result, func(_, first int) vector { return g.current.chunk(first) })
	for node, i := range g.survey.d.Number {
		result.StateMean[node] += g.current.drive.lift[i]
	}
	return err
}

// exhausted returns the error of a basis that cannot reach its goal.
func (g *Galerkin) exhausted() error {
	return reduction.Exhausted(fmt.Sprintf("with %d random variables, %d basis vectors do not reach the accuracy that the solve needs",
		g.survey.d.Space.Dim(), g.largest))
}
