package rom

import (
	"cmp"
	"errors"
	"slices"

	"github.com/riskgrid/riskgrid/internal/ensemble"
	"github.com/riskgrid/riskgrid/internal/ensemble/prune"
	"github.com/riskgrid/riskgrid/internal/ensemble/replace"
	"github.com/riskgrid/riskgrid/internal/ensemble/surrogate"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/reduced"
)

// Settings control a solve. The zero value selects the defaults, which for
// Tol and MaxIterations are those of [reduced.Settings].
type Settings struct {
	model.Settings
	// MaxBasis is the most vectors in the basis, up to 200. Zero is as many as pay.
	MaxBasis int
	// Globalization is reduced.TrustRegion by default.
	Globalization reduced.Globalization
	// NoContinuation starts at the measure's own eps rather than a wide one.
	NoContinuation bool
	LinearSolver   reduced.LinearSolver
	Reduction      Reduction `json:",omitzero"`
}

// Reduction selects what the reduced basis does.
type Reduction string

// The reductions. The zero value is AutoReduction.
const (
	AutoReduction Reduction = "auto"    // Replace for as long as that pays, and otherwise Prune
	Prune         Reduction = "prune"   // it rules samples out of the tail, and the others are solved in full
	Replace       Reduction = "replace" // it gives the costs and the derivatives of all samples
)

const largestBasis = surrogate.LargestSize

// Validate returns the settings' faults as joined [*model.InputError]s, or nil.
func (s Settings) Validate() error {
	err := s.optimizer().Validate()
	if s.MaxBasis < 0 || s.MaxBasis > largestBasis {
		err = errors.Join(err, model.InputErrorf("solver.max_basis", "must be from 1 to %d, not %d", largestBasis, s.MaxBasis))
	}
	if !slices.Contains([]Reduction{"", AutoReduction, Prune, Replace}, s.Reduction) {
		err = errors.Join(err, model.InputErrorf("solver.reduction", "must be auto, prune or replace, not %q", s.Reduction))
	}
	return err
}

func (s Settings) optimizer() reduced.Settings {
	return reduced.Settings{
		Settings: s.Settings, Globalization: cmp.Or(s.Globalization, reduced.TrustRegion),
		NoContinuation: s.NoContinuation, LinearSolver: s.LinearSolver,
	}
}

func (s Settings) solves() ensemble.Options {
	return ensemble.Options{Solver: ensemble.Solver(s.LinearSolver)}
}

func (s Settings) replacing() replace.Options {
	return replace.Options{Options: s.solves(), Budget: surrogate.Budget{Size: s.MaxBasis, Forced: s.Reduction == Replace}}
}

// replaces reports whether a solve begins with a model in place of the full solves. If not, it gives any reason but the settings.
func (s Settings) replaces(p *discrete.Plan) (yes bool, whyNot string) {
	if s.Reduction == Prune {
		return false, ""
	}
	whyNot = s.replacing().Obstacle(p)
	if whyNot == "" && s.Reduction != Replace && p.Require(replace.Memory(p, s.replacing(), s.Threads)) != nil {
		whyNot = "the reduced states of all samples do not fit in memory"
	}
	return whyNot == "", whyNot
}

// pruning takes the reason, if any, for which no model replaces the full solves.
func (s Settings) pruning(p *discrete.Plan, unreplaced string) prune.Options {
	return prune.Options{
		Options: s.solves(), Measure: p.Problem.Measure(), Size: s.MaxBasis, Warm: s.rehearsalSteps(p) > 0,
		Unreplaced: unreplaced, Off: s.Reduction == Replace,
	}
}
