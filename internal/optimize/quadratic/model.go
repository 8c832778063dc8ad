package quadratic

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/linear/krylov"
	"github.com/riskgrid/riskgrid/internal/optimize/accuracy"
	"github.com/riskgrid/riskgrid/internal/physics/control"
)

// Model is the subproblem at one control.
type Model struct {
	// Metric preconditions, and its dual norm measures residuals.
	Metric *Metric
	// Precondition, unless it is nil, knows C too, and so preconditions better.
	Precondition accuracy.Preconditioner
	// Leaps says that Precondition takes no Diagonal. The search of the faces then leaps, even before it has an inverse.
	Leaps bool
	// Gradient is g, the derivative at the control At of all but ψ.
	At, Gradient []float64
	// Product sets dst = C v.
	Product func(dst, v []float64) error
	// Concave is subtracted from the Hessian.
	Concave Rows
	// Rows are concentrated in the first Leading of them.
	Rows    Rows
	Leading int
	// Size estimates the largest eigenvalue of M⁻¹C.
	Size float64
	// Damping times M is added to the Hessian.
	Damping float64
}

// Goal says how well to minimize.
type Goal struct {
	// The residual is to fall by the factor Reduction, or below Tolerance times
	// Scale or the new control's norm in the metric, whichever is larger.
	Reduction, Tolerance, Scale float64
	// Radius, if positive, bounds the step's M norm.
	Radius float64
	// Products, if positive, is about the most products with C to spend.
	Products int
}

// Step is an approximate minimizer of a [Model].
type Step struct {
	Point    []float64 // At + s, exactly on the kinks and bounds that it reaches
	Decrease float64   // of the model
	Products int       // with C
	Size     float64   // the largest v'Cv/v'Mv that was met

	Preconditioned bool // the model's Precondition has given an inverse
}

// minimization is the state of [Model.Minimize].
type minimization struct {
	*Model
	Step
	penalty *control.Cost
	goal    Goal
	slope   []float64 // the derivative at Point of all but ψ
	work    []float64
	cycled  bool // a leap that frees entries has gone astray
	hasCut  bool // cutAcross has been tried
}

func (m *Model) newMinimization(goal Goal) *minimization {
	return &minimization{
		Model: m, Step: Step{Point: slices.Clone(m.At)}, penalty: m.Metric.Cost, goal: goal,
		slope: slices.Clone(m.Gradient), work: make([]float64, len(m.At)),
	}
}

// Minimize returns a step that lowers the model, unless At is optimal up to rounding.
func (m *Model) Minimize(goal Goal) (Step, error) {
	s := m.newMinimization(goal)
	if !s.penalty.Smooth() {
		err := s.searchFaces()
		return s.Step, err
	}
	direction, change, _, err := s.newton(nil, goal.Reduction)
	if err == nil {
		s.move(floats.AddTo(direction, m.At, direction), floats.AddTo(change, s.slope, change))
	}
	return s.Step, err
}

// hessian sets dst to the whole Hessian's product with v.
func (s *minimization) hessian(dst, v []float64) error {
	if err := s.Product(dst, v); err != nil {
		return err
	}
	s.Products++
	curvature := floats.Dot(v, dst)
	if math.IsNaN(curvature) || math.IsInf(curvature, 0) {
		return ErrNotFinite
	}
	s.penalty.Mass(s.work, v)
	if square := floats.Dot(v, s.work); square > 0 {
		s.Step.Size = max(s.Step.Size, curvature/square)
	}
	floats.AddScaled(dst, s.Damping, s.work)
	s.penalty.Product(s.work, v)
	floats.Add(dst, s.work)
	s.Rows.addProduct(dst, v)
	for _, r := range s.Concave {
		floats.AddScaled(dst, -floats.Dot(r, v), r)
	}
	return nil
}

// inverse returns the best approximation to the Hessian's inverse on the entries that are not fixed,
// and after how many products there may be a better one. It completes the system, which has no Diagonal.
func (s *minimization) inverse(system accuracy.System) (solve func(dst, v []float64), patience int, err error) {
	solve, patience = s.ownInverse(system)
	if solve == nil {
		solve, err = s.Metric.Inverse(s.Rows[:s.Leading], system.Fixed)
	}
	return solve, patience, err
}

// ownInverse is inverse from Precondition alone, and so may be nil. The system may have a Diagonal.
func (s *minimization) ownInverse(system accuracy.System) (solve func(dst, v []float64), patience int) {
	if s.Precondition != nil {
		system.Shift = cmp.Or(s.penalty.L2+s.Damping, s.Metric.Shift)
		system.Curvature, system.Rows = max(s.Model.Size, s.Step.Size), s.Leading
		solve, patience = s.Precondition(system)
	}
	if solve == nil {
		return nil, patience
	}
	solve, err := withRows(solve, s.Rows[:s.Leading])
	if err != nil { // At a condition beyond double precision, an inverse may come out indefinite. It is then none.
		return nil, 0
	}
	s.Preconditioned = true
	return solve, patience
}

// newton runs CG from Point on the entries that are not fixed. It returns the
// direction, and the change of slope along it.
func (s *minimization) newton(fixed []bool, reduction float64) (direction, change []float64, truncated bool, err error) {
	precondition, patience, err := s.inverse(accuracy.System{Fixed: fixed})
	if err != nil {
		return nil, nil, false, err
	}
	n := len(s.At)
	b := floats.ScaleTo(make([]float64, n), -1, s.slope)
	for i, weight := range s.penalty.L1 {
		b[i] -= math.Copysign(weight, s.Point[i])
	}
	direction, change = make([]float64, n), slices.Clone(b)
	enough := func(residual []float64, norm float64) bool {
		floor := s.floor(floats.AddTo(s.work, s.Point, direction))
		if norm <= floor && (s.Leading > 0 || s.Preconditioned) { // the rows and C hide some of the residual
			norm, _ = s.Metric.DualNorm(residual, nil, fixed) // Inverse has succeeded with these entries
		}
		return norm <= floor
	}
	asked := s.Products
	renew := func() (func(dst, v []float64), int, error) {
		spent := s.Products - asked
		asked = s.Products
		solve, patience := s.ownInverse(accuracy.System{Fixed: fixed, Spent: spent})
		return solve, patience, nil
	}
	outcome, err := krylov.CG{
		Apply: s.hessian, Precondition: precondition, Renew: renew, Patience: patience,
		Reduction: max(reduction, 1e-14), Enough: enough, MaxIterations: min(20+10*n, cmp.Or(s.goal.Products, 5000)),
		Radius: s.goal.Radius, Metric: s.penalty.Mass,
	}.Solve(direction, change)
	return direction, floats.SubTo(change, b, change), outcome.Truncated, err
}

// floor returns the residual that is good enough at a point.
func (s *minimization) floor(point []float64) float64 {
	return s.goal.Tolerance * max(s.goal.Scale, s.Metric.Norm(s.penalty.Costed(point)))
}

// gain returns by how much the model falls from Point to a point with the given slope.
func (s *minimization) gain(point, slope []float64) float64 {
	gain := -s.penalty.Change(s.Point, point)
	for i, x := range point {
		gain -= (s.slope[i] + slope[i]) / 2 * (x - s.Point[i])
	}
	return gain
}

func (s *minimization) move(point, slope []float64) {
	s.Decrease += s.gain(point, slope)
	s.Point, s.slope = point, slope
}
