package reduced_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/reduced"
)

// rod is a small model of the tests' own: -(k y')' = u + f on (0, 1) with zero ends, by
// finite differences on any grid, and Q = weight/2 ∫ (y - target)². Each sample has its own k and f.
type rod struct {
	weight          float64
	x, measures     []float64
	target, weights []float64
	conductances    [][]float64 // of the cells
	sources         []float64
	misfits         [][]float64
	direction       [][]float64
}

// newRod spaces the nodes as (i/n)^grading.
func newRod(n, samples int, grading float64, seed uint64) *rod {
	r := &rod{weight: 1}
	for i := range n + 2 {
		r.x = append(r.x, math.Pow(float64(i)/float64(n+1), grading))
	}
	for i := 1; i <= n; i++ {
		r.measures = append(r.measures, (r.x[i+1]-r.x[i-1])/2)
		r.target = append(r.target, math.Exp(r.x[i])*math.Sin(2*math.Pi*r.x[i]))
	}
	rng := rand.New(rand.NewPCG(seed, 1))
	for range samples {
		a, b := 0.4*rng.NormFloat64(), 0.3*rng.NormFloat64()
		k := make([]float64, n+1)
		for c := range k {
			k[c] = math.Exp(a+b*math.Cos(math.Pi*(r.x[c]+r.x[c+1])/2)) / (r.x[c+1] - r.x[c])
		}
		r.conductances, r.sources = append(r.conductances, k), append(r.sources, 2*rng.NormFloat64())
		r.weights = append(r.weights, 0.5+rng.Float64())
	}
	floats.Scale(1/floats.Sum(r.weights), r.weights)
	return r
}

// tridiagonal solves in place, with the entries -off[i] between unknowns i and i+1.
func tridiagonal(diagonal, off, v []float64) []float64 {
	for i := 1; i < len(v); i++ {
		share := off[i-1] / diagonal[i-1]
		diagonal[i] -= share * off[i-1]
		v[i] += share * v[i-1]
	}
	for i := len(v) - 1; i >= 0; i-- {
		if i+1 < len(v) {
			v[i] += off[i] * v[i+1]
		}
		v[i] /= diagonal[i]
	}
	return v
}

// respond returns the state of sample j for the source v.
func (r *rod) respond(j int, v []float64) []float64 {
	k, n := r.conductances[j], len(v)
	return tridiagonal(floats.AddTo(make([]float64, n), k[:n], k[1:]), k[1:], floats.MulTo(make([]float64, n), r.measures, v))
}

func (r *rod) inner(a, b []float64) (sum float64) {
	for i, m := range r.measures {
		sum += m * a[i] * b[i]
	}
	return sum
}

func (r *rod) Dim() int           { return len(r.measures) }
func (r *rod) Weights() []float64 { return r.weights }
func (r *rod) Quadratic() bool    { return true }

func (r *rod) Costs(_ context.Context, dst, u []float64) error {
	r.misfits = make([][]float64, len(dst))
	for j := range dst {
		source := slices.Clone(u)
		floats.AddConst(r.sources[j], source)
		r.misfits[j] = r.respond(j, source)
		floats.Sub(r.misfits[j], r.target)
		dst[j] = r.weight / 2 * r.inner(r.misfits[j], r.misfits[j])
	}
	return nil
}

func (r *rod) Gradients(_ context.Context, dst [][]float64, samples []int) error {
	for k, j := range samples {
		floats.Scale(r.weight, floats.MulTo(dst[k], r.measures, r.respond(j, r.misfits[j])))
	}
	return nil
}

func (r *rod) HessianProduct(_ context.Context, dst, v, coefficients []float64) error {
	clear(dst)
	for j, c := range coefficients {
		if c != 0 {
			floats.AddScaled(dst, c*r.weight, r.respond(j, r.respond(j, v)))
		}
	}
	floats.Mul(dst, r.measures)
	return nil
}

func (r *rod) Line(_ context.Context, direction []float64) (func(costs, slopes []float64, step float64), error) {
	var terms [][3]float64
	r.direction = nil
	for j, e := range r.misfits {
		d := r.respond(j, direction)
		r.direction, terms = append(r.direction, d), append(terms, [3]float64{r.inner(e, e) / 2, r.inner(e, d), r.inner(d, d)})
	}
	return func(costs, slopes []float64, step float64) {
		for j, c := range terms {
			costs[j], slopes[j] = r.weight*(c[0]+step*(c[1]+step*c[2]/2)), r.weight*(c[1]+step*c[2])
		}
	}, nil
}

func (r *rod) Advance(_ context.Context, step float64) error {
	for j, d := range r.direction {
		floats.AddScaled(r.misfits[j], step, d)
	}
	return nil
}

func (r *rod) Mass(dst, v []float64)  { floats.MulTo(dst, v, r.measures) }
func (r *rod) Riesz(dst, v []float64) { floats.DivTo(dst, v, r.measures) }

func (r *rod) Stiffness(dst, v []float64) {
	clear(dst)
	for i := 1; i < len(v); i++ {
		slope := (v[i] - v[i-1]) / (r.x[i+1] - r.x[i])
		dst[i-1], dst[i] = dst[i-1]-slope, dst[i]+slope
	}
}

func (r *rod) Factor(mass, stiffness float64, fixed []bool) (func(dst, v []float64), error) {
	n := r.Dim()
	free := slices.Repeat([]float64{1}, n)
	for i, isFixed := range fixed {
		if isFixed {
			free[i] = 0
		}
	}
	diagonal, off := floats.ScaleTo(make([]float64, n), mass, r.measures), make([]float64, n)
	for i := 1; i < n; i++ {
		k := stiffness / (r.x[i+1] - r.x[i])
		diagonal[i-1], diagonal[i], off[i-1] = diagonal[i-1]+k, diagonal[i]+k, k*free[i-1]*free[i]
	}
	return func(dst, v []float64) { tridiagonal(slices.Clone(diagonal), off, floats.MulTo(dst, v, free)) }, nil
}

// withoutLine hides that a rod is linear.
type withoutLine struct {
	reduced.Objective
	reduced.SobolevSpace
}

func constant(n int, value float64) []float64 { return slices.Repeat([]float64{value}, n) }

func converge(t *testing.T, p reduced.Problem, s reduced.Settings) *model.Result {
	t.Helper()
	result, err := reduced.Minimize(t.Context(), p, s)
	if err != nil {
		t.Fatal(err)
	}
	if result.Status != model.Converged {
		t.Errorf("status %s with optimality %.2g after %+v", result.Status, result.Optimality, result.Iterations)
	}
	return result
}

func near(t *testing.T, name string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*math.Abs(want)) {
		t.Errorf("%s = %.12g, want %.12g", name, got, want)
	}
}

// weightedOptimum minimizes Σ θ_j Q_j plus the control's cost without the package under test: it
// forms the dense Hessian, and alternates coordinate descent with exact solves on the free entries.
// It returns the minimizer and Σ θ_j Q_j + cost there.
func weightedOptimum(t *testing.T, r *rod, p reduced.Problem, theta, start []float64) ([]float64, float64) {
	t.Helper()
	n, ctx := r.Dim(), t.Context()
	hessian, linear, costs := mat.NewDense(n, n, nil), make([]float64, n), make([]float64, len(theta))
	work := make([]float64, n)
	_ = r.Costs(ctx, costs, work)
	for j, weight := range theta {
		_ = r.Gradients(ctx, [][]float64{work}, []int{j})
		floats.AddScaled(linear, weight, work)
	}
	for i := range n {
		unit := make([]float64, n)
		unit[i] = 1
		_ = r.HessianProduct(ctx, hessian.RawRowView(i), unit, theta)
		r.Stiffness(work, unit)
		floats.AddScaled(hessian.RawRowView(i), p.H1, work)
		hessian.RawRowView(i)[i] += p.L2 * r.measures[i]
	}
	lower, upper := p.Min, p.Max
	if lower == nil {
		lower = constant(n, math.Inf(-1))
	}
	if upper == nil {
		upper = constant(n, math.Inf(1))
	}
	u := slices.Clone(start)
	for round := range 50 {
		change := 0.0
		for k := range 20 * n {
			i := k % n
			x := u[i] - (linear[i]+floats.Dot(hessian.RawRowView(i), u))/hessian.At(i, i)
			x = math.Copysign(max(math.Abs(x)-p.L1*r.measures[i]/hessian.At(i, i), 0), x)
			x = min(max(x, lower[i]), upper[i])
			change, u[i] = max(change, math.Abs(x-u[i])), x
		}
		if round > 0 && change <= 1e-11*floats.Norm(u, math.Inf(1)) {
			break
		}
		face, load := mat.DenseCopyOf(hessian), mat.NewVecDense(n, nil)
		for i, x := range u {
			load.SetVec(i, -linear[i]-math.Copysign(p.L1*r.measures[i], x))
			if x == lower[i] || x == upper[i] || x == 0 && p.L1 > 0 {
				clear(face.RawRowView(i))
				face.Set(i, i, hessian.At(i, i))
				load.SetVec(i, hessian.At(i, i)*x)
			}
		}
		if err := load.SolveVec(face, load); err != nil {
			t.Fatal(err)
		}
		for i, x := range u {
			if x != lower[i] && x != upper[i] && (x != 0 || p.L1 == 0) {
				u[i] = min(max(load.AtVec(i), lower[i]), upper[i])
			}
		}
	}
	value := floats.Dot(theta, costs) + floats.Dot(linear, u) + mat.Inner(mat.NewVecDense(n, u), hessian, mat.NewVecDense(n, u))/2
	for i, x := range u {
		value += p.L1 * r.measures[i] * math.Abs(x)
	}
	return u, value
}
