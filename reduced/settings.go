package reduced

import (
	"errors"
	"slices"

	"github.com/riskgrid/riskgrid/model"
)

// Settings control a solve. The zero value selects the defaults.
//
// Tol is 1e-6 by default, which bounds the control's relative error by about as
// much. MaxIterations limits the Newton steps over all stages, to 500 by default.
type Settings struct {
	model.Settings
	Globalization Globalization
	Newton        Newton
	// NoContinuation starts at the measure's own eps rather than a wide one.
	NoContinuation bool
	// LinearSolver applies to the finite element model only.
	LinearSolver LinearSolver
}

// Globalization selects what makes Newton's method converge from afar.
type Globalization string

// The globalizations. The zero value is LineSearch.
const (
	LineSearch  Globalization = "line-search"  // truncated CG
	TrustRegion Globalization = "trust-region" // Steihaug's CG
)

// Newton selects the treatment of the threshold t of CVaR and of the worst case.
type Newton string

// The Newton methods. The zero value is Modified.
const (
	Modified Newton = "modified" // t is minimized exactly at every control
	Plain    Newton = "plain"    // t is one more unknown
)

// LinearSolver selects how the state and adjoint equations are solved.
type LinearSolver string

// The linear solvers. The zero value is AutoSolver.
const (
	AutoSolver LinearSolver = "auto" // Direct where the factors fit in memory
	Direct     LinearSolver = "direct"
	Multigrid  LinearSolver = "multigrid"
)

// Validate returns the settings' faults as joined [*model.InputError]s, or nil.
func (s Settings) Validate() error {
	return errors.Join(s.Settings.Validate(),
		oneOf("solver.globalization", s.Globalization, LineSearch, TrustRegion),
		oneOf("solver.newton", s.Newton, Modified, Plain),
		oneOf("solver.linear_solver", s.LinearSolver, AutoSolver, Direct, Multigrid))
}

func oneOf[T ~string](key string, value T, choices ...T) error {
	if value == "" || slices.Contains(choices, value) {
		return nil
	}
	return model.InputErrorf(key, "the reduced space takes one of %q, not %q", choices, value)
}
