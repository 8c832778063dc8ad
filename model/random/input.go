package random

import (
	"errors"
	"fmt"
	"math"
)

// Input is a named random variable or field. Exactly one of Law and Field is set.
type Input struct {
	Name  string
	Law   Law
	Field *Field
}

// Validate reports what is wrong with the input. The error does not repeat its name.
func (in Input) Validate() error {
	switch {
	case in.Name == "":
		return errors.New("a random input needs a name")
	case in.Law != nil && in.Field != nil:
		return errors.New("give a distribution or a covariance, not both")
	case in.Law != nil:
		return in.Law.Validate()
	case in.Field != nil:
		return in.Field.validate()
	}
	return errors.New("give a distribution (for a variable) or a covariance (for a field)")
}

// Covariance names the correlation of a field's values at Euclidean distance d.
type Covariance string

// The covariances.
const (
	Gaussian    Covariance = "gaussian"    // Variance exp(-d²/Length²)
	Exponential Covariance = "exponential" // Variance exp(-d/Length)
)

// correlation returns the correlation at the distance r, in correlation lengths.
func (c Covariance) correlation(r float64) float64 {
	if c == Gaussian {
		return math.Exp(-r * r)
	}
	return math.Exp(-r)
}

// Field is a zero-mean Gaussian random field, truncated to the leading terms of
// its Karhunen-Loève sum and not rescaled. Exactly one of Modes and Capture is set.
type Field struct {
	Covariance Covariance
	Variance   float64
	Length     float64 // the correlation length
	Modes      int     // the number of terms to keep
	Capture    float64 // keep the fewest terms that hold this share of the variance
}

// maxModes limits the modes of any field.
const maxModes = 10000

// validate reports every parameter that is wrong.
func (f Field) validate() error {
	var errs []error
	if f.Covariance != Gaussian && f.Covariance != Exponential {
		errs = append(errs, fmt.Errorf("covariance must be %q or %q, not %q", Gaussian, Exponential, f.Covariance))
	}
	if !finite(f.Variance) || f.Variance < 0 {
		errs = append(errs, fmt.Errorf("variance must be finite and not negative, but is %g", f.Variance))
	}
	if !finite(f.Length) || f.Length <= 0 {
		errs = append(errs, fmt.Errorf("length must be finite and positive, but is %g", f.Length))
	}
	switch {
	case f.Modes != 0 && f.Capture != 0:
		errs = append(errs, errors.New("give modes or capture, not both"))
	case f.Modes == 0 && f.Capture == 0:
		errs = append(errs, errors.New("give modes (1 or more) or capture (between 0 and 1)"))
	case f.Modes < 0 || f.Modes > maxModes:
		errs = append(errs, fmt.Errorf("modes must be from 1 to %d, not %d", maxModes, f.Modes))
	case f.Modes == 0 && !(f.Capture > 0 && f.Capture < 1):
		errs = append(errs, fmt.Errorf("capture is a share and must be above 0 and below 1, not %g", f.Capture))
	}
	return errors.Join(errs...)
}

// truncate returns how many modes to keep, given the leading ones' shares of
// the variance, and false if those fall short of Capture.
func (f Field) truncate(shares []float64) (modes int, ok bool) {
	if f.Modes > 0 {
		return f.Modes, true
	}
	sum := 0.0
	for k, share := range shares {
		if sum += share; sum >= f.Capture {
			return k + 1, true
		}
	}
	return 0, false
}
