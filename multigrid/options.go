package multigrid

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// Smoother selects the relaxation.
type Smoother string

// The smoothers. In a KKT system both solve for all samples and the control at a node together.
const (
	GaussSeidel Smoother = "gauss-seidel"
	Jacobi      Smoother = "jacobi"
)

// Cycle selects how often coarse levels are visited.
type Cycle string

// The cycles.
const (
	V Cycle = "V"
	W Cycle = "W"
	F Cycle = "F"
)

// Krylov selects the acceleration.
type Krylov string

// The accelerations.
const (
	GMRES      Krylov = "gmres"
	Stationary Krylov = "none"
)

// Precision selects the arithmetic of the cycles. Residuals and results are in double precision.
type Precision string

// The precisions.
const (
	Mixed  Precision = "mixed" // single precision, until that proves too little
	Double Precision = "double"
)

// Options tune the method. The zero value selects the first constant of each
// kind, two sweeps before and after the coarse correction, and nested iteration.
type Options struct {
	Smoother Smoother
	Damping  float64 // of Jacobi; zero means 0.5
	// PreSweeps and PostSweeps are 2 if zero. [NoSweeps] asks for none.
	PreSweeps, PostSweeps int
	Cycle                 Cycle
	Levels                int // at most; zero coarsens until a direct solve costs next to nothing
	Krylov                Krylov
	NoNesting             bool // start with an ordinary cycle, not with nested iteration
	Precision             Precision
}

// NoSweeps is the value of Options.PreSweeps or Options.PostSweeps that means none.
const NoSweeps = -1

// Validate reports every option that is out of range.
func (o Options) Validate() error {
	o = o.withDefaults()
	faults := []error{
		oneOf("smoother", o.Smoother, GaussSeidel, Jacobi), oneOf("cycle", o.Cycle, V, W, F),
		oneOf("krylov", o.Krylov, GMRES, Stationary), oneOf("precision", o.Precision, Mixed, Double),
	}
	if !(o.Damping > 0 && o.Damping < 2) {
		faults = append(faults, fmt.Errorf("damping must lie between 0 and 2, not %g", o.Damping))
	}
	const maxSweeps = 100
	if min(o.PreSweeps, o.PostSweeps) < NoSweeps || max(o.PreSweeps, o.PostSweeps) > maxSweeps || max(o.PreSweeps, o.PostSweeps) < 1 {
		faults = append(faults, fmt.Errorf("a cycle needs at least one sweep, and at most %d before or after the coarse correction", maxSweeps))
	}
	if o.Levels < 0 {
		faults = append(faults, fmt.Errorf("levels must not be negative, but is %d", o.Levels))
	}
	return errors.Join(faults...)
}

func oneOf[S ~string](name string, value S, known ...S) error {
	if slices.Contains(known, value) {
		return nil
	}
	return fmt.Errorf("unknown %s %q: use one of %q", name, value, known)
}

func (o Options) withDefaults() Options {
	o.Smoother, o.Damping = cmp.Or(o.Smoother, GaussSeidel), cmp.Or(o.Damping, 0.5)
	o.PreSweeps, o.PostSweeps = cmp.Or(o.PreSweeps, 2), cmp.Or(o.PostSweeps, 2)
	o.Cycle, o.Krylov, o.Precision = cmp.Or(o.Cycle, V), cmp.Or(o.Krylov, GMRES), cmp.Or(o.Precision, Mixed)
	return o
}
