// Package measures lets a type switch recognize the measures of package risk, however a program has passed them.
package measures

import "github.com/riskgrid/riskgrid/model/risk"

// ByValue returns the built-in measure that a pointer points to, and any other measure as it is.
// The methods Measure of package model cannot do this, since stored fingerprints name the type that they return.
func ByValue(measure risk.Measure) risk.Measure {
	switch m := measure.(type) {
	case *risk.Mean:
		return *m
	case *risk.CVaR:
		return *m
	case *risk.Worst:
		return *m
	case *risk.Semideviation:
		return *m
	case *risk.Variance:
		return *m
	case *risk.Entropic:
		return *m
	case *risk.BPOE:
		return *m
	case *risk.Chance:
		return *m
	}
	return measure
}
