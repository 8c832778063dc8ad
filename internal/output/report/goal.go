package report

import (
	"slices"
	"strings"

	"github.com/riskgrid/riskgrid/internal/input/form"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/model"
)

// scalar names one component of one field. The state of the scalar equation is the zero value.
type scalar struct{ field, component int }

// goal is a term of the objective or of a constraint that compares one scalar of the state with a target.
// The Target of a term with an integrand is the one that the integrand implies.
type goal struct {
	model.CostTerm
	of scalar
}

// goalsOf returns the goals of a term: none if it has no target, and several if it tracks several scalars.
func goalsOf(p *model.Problem, t model.CostTerm) []goal {
	switch {
	case discrete.HasTarget(t) && !p.HasWeakForm():
		return []goal{{CostTerm: t}}
	case t.Integrand != "":
		return impliedGoals(p, t)
	}
	return nil
}

// inRegion reports whether a term is taken on cells, and not on a boundary or at points.
func inRegion(t model.CostTerm) bool { return len(t.Points) == 0 && t.Over != model.OverBoundary }

// isCeiling reports whether only a state above the target costs anything.
func (g goal) isCeiling() bool { return g.HasKinks() || g.Cost == model.Exceedance }

// isAim reports whether the objective draws the state towards the target, or below it.
func (g goal) isAim() bool { return g.Weight > 0 && strings.HasPrefix(g.Key, "objective") }

// addsUpWith reports whether two goals act as one, whose target is the weighted mean of theirs.
func (g goal) addsUpWith(other goal) bool {
	tracks := func(g goal) bool { return g.isAim() && !g.isCeiling() && g.Integrand == "" }
	return tracks(g) && tracks(other) && (g.When == model.AtEnd) == (other.When == model.AtEnd)
}

// impliedGoals finds the scalars in which an integrand is a parabola, as T is in (T - x)^2 / 2.
// A scalar has none if its slope depends on another scalar, a gradient, the control or the shape of a cell.
func impliedGoals(p *model.Problem, t model.CostTerm) (goals []goal) {
	compiled, err := form.CompileTerm(p, t)
	if err != nil || !compiled.Costs[0].Quadratic {
		return nil
	}
	gradient := compiled.Costs[0].Gradient
	for _, output := range gradient.Outputs {
		slot := output.Row
		if slot.Field == form.ControlField || slot.Axis != form.NoAxis || output.Depends&form.OnState == 0 {
			continue
		}
		slope := gradient.Select(func(o form.Output) bool { return o.Row == slot }).Broadcast()
		target := vertexOfParabola{compiled, slope}
		if target.needsOnlyData(slot) {
			t.Target = target
			goals = append(goals, goal{t, scalar{slot.Field, slot.Component}})
		}
	}
	return goals
}

// vertexOfParabola is the value of a scalar at which an integrand is least. It is NaN where there is no such value.
type vertexOfParabola struct {
	compiled *form.Problem
	slope    *form.Kernel // the integrand's derivative by the scalar
}

// needsOnlyData reports whether the slope reads nothing but the given slot and what a coefficient may read.
func (v vertexOfParabola) needsOnlyData(slot form.Slot) bool {
	return !slices.ContainsFunc(v.slope.Inputs, func(input form.Input) bool {
		switch input.Kind {
		case form.State:
			return input.Slot != slot
		case form.Coefficient:
			regional, ok := v.compiled.Coefficients[input.Index].(model.Regional)
			return ok && len(regional.Regions()) > 0
		case form.Position, form.Region, form.Variable, form.RandomField, form.Time:
			return false
		}
		return true
	})
}

// Reads implements model.Coefficient.
func (v vertexOfParabola) Reads(index int) bool {
	return slices.ContainsFunc(v.slope.Inputs, func(input form.Input) bool {
		if input.Kind == form.Coefficient {
			return v.compiled.Coefficients[input.Index].Reads(index)
		}
		return (input.Kind == form.Variable || input.Kind == form.RandomField) && input.Index == index
	})
}

// Regions implements model.Regional.
func (v vertexOfParabola) Regions() []string { return v.compiled.Regions }

// At implements model.Coefficient. The slope is affine, so its values at 0 and 1 give its zero.
func (v vertexOfParabola) At(points []mesh.Point) model.Evaluator {
	return func(dst []float64, b model.Block) {
		atZero, atOne := v.slopeAt(0, points, b), v.slopeAt(1, points, b)
		for i, slope := range atZero {
			dst[i] = undefined
			if curvature := atOne[i] - slope; curvature > 0 {
				dst[i] = -slope / curvature
			}
		}
	}
}

// slopeAt returns the slope at each point and sample of a block, for one value of the scalar.
func (v vertexOfParabola) slopeAt(state float64, points []mesh.Point, b model.Block) []float64 {
	in := make([][]float64, len(v.slope.Inputs))
	for k, input := range v.slope.Inputs {
		size := input.Size(b.Points, b.Samples)
		switch input.Kind {
		case form.State:
			in[k] = slices.Repeat([]float64{state}, size)
		case form.Time:
			in[k] = slices.Repeat([]float64{b.Time}, size)
		case form.Position:
			for _, point := range points[b.First:][:b.Points] {
				in[k] = append(in[k], point[input.Index])
			}
		case form.Region:
			in[k] = b.Regions[input.Index]
		case form.Coefficient:
			own := b
			own.Samples = size / b.Points
			in[k] = make([]float64, size)
			v.compiled.Coefficients[input.Index].At(points)(in[k], own)
		default:
			in[k] = b.Inputs[input.Index]
		}
	}
	slopes := make([]float64, b.Points*b.Samples)
	v.slope.Run(new(form.Work), [][]float64{slopes}, in, b.Points, b.Samples)
	return slopes
}
