package discrete

import (
	"math"
	"slices"

	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/model"
)

// NewResult returns a result with all that follows from the problem and the control u.
func (d *Problem) NewResult(method model.Method, u []float64) *model.Result {
	result := &model.Result{
		Method: method, Kernel: kernel.Name(), Nodes: len(d.Node), Samples: len(d.Weights),
		Control: d.Control.Values(u), ControlNorm: d.Control.Cost.Norm(u),
		Weights: d.Weights, Draws: model.Draws{Names: d.Space.Names(), At: d.Samples.At}, Shape: d.shapeOf(u),
	}
	if d.Problem.Control.Nonsmooth() {
		result.Shares = d.Control.shares(u)
	}
	return result
}

func (c *Control) shares(u []float64) *model.Shares {
	var s model.Shares
	total := 0.0
	for k, measure := range c.Measures {
		total += measure
		switch u[k] { // each entry counts once, also where a bound is zero or the bounds coincide
		case 0:
			s.Zero += measure
		case c.Min[k]:
			s.Min += measure
		case c.Max[k]:
			s.Max += measure
		}
	}
	return &model.Shares{Zero: s.Zero / total, Min: s.Min / total, Max: s.Max / total}
}

// IsFinite reports whether all values are finite.
func IsFinite(values ...float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) })
}
