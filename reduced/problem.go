package reduced

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/optimize/measures"
	"github.com/riskgrid/riskgrid/internal/physics/control"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/risk"
)

// Problem is
//
//	minimize   Risk[Q(u)] + L2/2 |u - Reference|² + L1 |u|₁ + H1/2 |∇(u - Reference)|²   over Min ≤ u ≤ Max,
//
// with the costs Q of Objective, and the norms of its [Space] if it has one.
type Problem struct {
	Objective Objective
	Risk      risk.Measure // nil is the mean
	// Limit, if set, makes the risk a constraint: minimize the control's cost subject to Risk ≤ *Limit.
	Limit *float64

	L2, L1, H1 float64
	// Min and Max are nil, or hold a bound for each entry, which may be infinite.
	Min, Max []float64
	// Reference is nil for zero, or holds a value for each entry.
	Reference []float64
	// Initial is the first iterate, and is moved within the bounds. Nil is the control that costs least.
	Initial []float64

	// With constraints, Objective gives the stacked costs. Multipliers, if there is one for each, are the first ones.
	constraints []constraint
	multipliers []float64
	kinks       []*kinks // their staged costs follow those of the constraints
}

// parts returns the number of costs of each sample.
func (p Problem) parts() int { return 1 + len(p.constraints) + len(p.kinks) }

func (p Problem) measure() risk.Measure {
	if p.Risk == nil {
		return risk.Mean{}
	}
	return measures.ByValue(p.Risk)
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func allFinite(v []float64) bool {
	return !slices.ContainsFunc(v, func(x float64) bool { return !finite(x) })
}

// Validate returns the problem's faults as joined [*model.InputError]s, or nil.
func (p Problem) Validate() error {
	if p.Objective == nil || p.Objective.Dim() < 1 {
		return model.InputErrorf("objective", "an objective with a control of at least one entry is needed")
	}
	var faults []error
	require := func(ok bool, key, reason string) {
		if !ok {
			faults = append(faults, &model.InputError{Key: key, Err: errors.New(reason)})
		}
	}
	n, weights := p.Objective.Dim(), p.Objective.Weights()
	require(math.Abs(floats.Sum(weights)-1) <= 1e-9*floats.Norm(weights, 1) && allFinite(weights),
		"sampling", "the samples' weights must sum to 1")
	require(p.L2 >= 0 && finite(p.L2), "control.l2", "must be finite and not negative")
	require(p.L1 >= 0 && finite(p.L1), "control.l1", "must be finite and not negative")
	require(p.H1 >= 0 && finite(p.H1), "control.h1", "must be finite and not negative")
	_, sobolev := p.Objective.(SobolevSpace)
	require(p.H1 == 0 || sobolev, "control.h1", "needs an objective that implements SobolevSpace")
	require(p.Initial == nil || len(p.Initial) == n && allFinite(p.Initial),
		"control.initial", "needs a finite value for each entry of the control")
	require(p.Reference == nil || len(p.Reference) == n && allFinite(p.Reference),
		"control.reference", "needs a finite value for each entry of the control")
	require(p.Min == nil || len(p.Min) == n, "control.min", "needs a value for each entry of the control")
	require(p.Max == nil || len(p.Max) == n, "control.max", "needs a value for each entry of the control")
	if faults == nil {
		lower, upper := p.terms().Bounds(n)
		for i := range n {
			if !(lower[i] <= upper[i]) || math.IsInf(lower[i], 1) || math.IsInf(upper[i], -1) {
				faults = append(faults, model.InputErrorf("control.min",
					"no number lies between min = %g and max = %g, in entry %d", lower[i], upper[i], i))
				break
			}
		}
	}
	return errors.Join(errors.Join(faults...),
		(&model.Problem{Risk: p.Risk}).ValidateRisk(weights),
		validateLimit(p.Limit, p.measure(), p.L2+p.L1+p.H1))
}

// validateLimit takes the sum of the weights in the control's cost.
func validateLimit(limit *float64, measure risk.Measure, cost float64) error {
	switch {
	case limit == nil:
		return nil
	case !finite(*limit):
		return model.InputErrorf("risk.limit", "must be finite, not %g", *limit)
	case cost == 0:
		return model.InputErrorf("risk.limit",
			"with a limit the control's cost is minimized, but l2, l1 and h1 are all zero")
	}
	return validateReachable("risk.limit", measure, *limit)
}

// validateReachable refuses an upper bound that a probability is never below.
func validateReachable(key string, measure risk.Measure, most float64) error {
	probability, buffered := measure.(risk.Probability)
	_, positive := measures.ByValue(measure).(risk.Chance)
	if buffered && 0 <= most && most < 1 {
		_, bound := probability.AtMost(most)
		positive = math.IsInf(bound, -1)
	}
	switch {
	case (buffered || positive) && most < 0:
		return model.InputErrorf(key, "%g is infeasible: a probability is not negative", most)
	case positive && (buffered || most == 0):
		return model.InputErrorf(key, "%g is infeasible: this smoothing keeps the probability positive", most)
	}
	return nil
}

func (p Problem) terms() control.Terms {
	return control.Terms{L2: p.L2, L1: p.L1, H1: p.H1, Min: p.Min, Max: p.Max, Reference: p.Reference}
}

// controlCost returns the control's cost. Before each factorization it calls interrupted.
func (p Problem) controlCost(interrupted func() error) (*control.Cost, error) {
	space := control.SpaceOf(p.Objective)
	factor := space.Factor
	space.Factor = func(mass, stiffness float64, fixed []bool) (control.Operator, error) {
		if err := interrupted(); err != nil {
			return nil, err
		}
		return factor(mass, stiffness, fixed)
	}
	return control.NewCost(space, p.terms())
}
