package multigrid

import (
	"context"
	"math"
	"unsafe"

	"github.com/riskgrid/riskgrid/internal/linear/krylov"
	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/mesh/batch"
	"gonum.org/v1/gonum/floats"
)

// metric is the inner product of residuals: Σ rows[i] lanes[j] a[i,j] b[i,j] + Σ control[i] a[i] b[i].
type metric struct {
	rows, lanes, control []float64
	collective           bool // the lanes of all ranks count
}

// goal says how far one correction should go.
type goal struct {
	norm      float64 // of the residual
	reduction float64
	cycles    int  // at most
	nested    bool // one pass of nested iteration
	patient   bool // restarts would lose what GMRES has learned
}

// outcome is what a correction did.
type outcome struct {
	cycles   int
	ok       bool    // the cycles did not break down
	expected float64 // the norm of the next residual by GMRES's estimate; zero without GMRES
	cramped  bool    // memory ended the run
	restarts bool    // a long run was not wanted
}

// corrector is one step of iterative refinement, in whichever precision.
type corrector interface {
	// load stores the rows of the residual that start at first.
	load(first int, scale float64, rows batch.Vector[float64])
	// correct adds to x a correction for the residual that was loaded with the given scale,
	// and has the given control part.
	correct(ctx context.Context, x vector[float64], control []float64, scale float64, m metric, g goal) outcome
}

// Fresh memory costs more time than anything else, so the Krylov basis is kept as short as convergence allows.
const (
	// While each cycle reduces the residual to fastRate or less, a correction is up to
	// maxRepeats cycles in a row, scaled to the least residual. That takes two vectors.
	fastRate, maxRepeats = 0.125, 4
	// A cycle follows nested iteration at once if the goal is a reduction below distantGoal. That saves a residual
	// in double precision. With more than maxFollowedRows, rounding the whole solution would hide the gain.
	distantGoal, maxFollowedRows = 1e-5, 100_000
	// Otherwise GMRES restarts after shortBasis steps, if they have reduced the residual to enoughGain.
	shortBasis, enoughGain = 3, 0.02
	longBasis              = 50
)

// refiner is the [krylov.Basis] around the cycles.
type refiner[T batch.Float] struct {
	*cycles[T]
	v, z   []vector[T]
	metric metric
	rows   []T // metric.rows, divided by rowScale to fit T
	// rowScale is the largest of metric.rows.
	rowScale float64
	sums     batch.Vector[T] // for each tile and each of some products, the lanes' sums
	rate     float64         // by which a cycle reduced the residual in the last correction
	started  bool            // z_0 is there already
	control  []float64       // the control's part of a residual that is not kept
}

func newRefiner[T batch.Float](c *cycles[T], rowWeights []float64) *refiner[T] {
	r := &refiner[T]{cycles: c, v: []vector[T]{c.newVector(0)}, rows: make([]T, len(rowWeights)), rate: 0.05}
	r.control = make([]float64, len(r.v[0].control))
	for _, w := range rowWeights {
		r.rowScale = max(r.rowScale, w)
	}
	for i, w := range rowWeights {
		r.rows[i] = T(w / r.rowScale)
	}
	return r
}

func (r *refiner[T]) load(first int, scale float64, rows batch.Vector[float64]) {
	kernel.Convert(r.v[0].nodal.Slice(first, first+rows.Rows), scale, rows)
}

// reserve makes room for so many vectors z and v.
func (r *refiner[T]) reserve(z, v int) {
	for len(r.z) < z {
		r.z = append(r.z, r.newVector(0))
	}
	for len(r.v) < v {
		r.v = append(r.v, r.newVector(0))
	}
}

// canGrow reports whether memory allows step k.
func (r *refiner[T]) canGrow(k int) bool {
	if k+1 < len(r.v) {
		return true
	}
	return available(2*float64(len(r.v[0].nodal.Data))*float64(unsafe.Sizeof(T(0))), r.metric.collective)
}

func (r *refiner[T]) correct(ctx context.Context, x vector[float64], control []float64, scale float64, m metric, g goal) outcome {
	r.metric = m
	for i, v := range control {
		r.v[0].control[i] = scale * v
	}
	r.reserve(1, 1)
	if g.nested || r.options.Krylov == Stationary {
		cycles := r.plainCount(g)
		if !r.plainCycles(g.nested, cycles) {
			return outcome{cycles: cycles}
		}
		r.update(x, []float64{1}, 1/scale)
		return outcome{cycles: cycles, ok: true}
	}
	// Rounding in the cycles' precision hides any gain beyond this.
	least := map[uintptr]float64{4: 1e-5, 8: 1e-12}[unsafe.Sizeof(T(0))]
	reduction := max(g.reduction, least)
	repeats := 1
	r.started = r.rate <= fastRate && !g.patient
	if r.started {
		repeats = max(min(int(math.Ceil(math.Log(reduction)/math.Log(r.rate))), maxRepeats, g.cycles), 1)
		z, v, norm := r.z[0], r.v[0], scale*g.norm
		step, relative := r.repeat(norm, func(check exit) { r.precondition(z, v, false, repeats, check) })
		// A goal that one more cycle reaches is not worth another residual in double precision.
		rate := math.Pow(relative, 1/float64(repeats))
		nearly := relative > g.reduction && relative*rate <= g.reduction && g.reduction >= least
		if nearly && rate <= fastRate && repeats < g.cycles {
			step, relative = r.repeat(norm, func(check exit) { r.cycle(0, z, v, r.options.Cycle, nil, check) })
			repeats++
		}
		if relative <= max(reduction, math.Pow(fastRate, float64(repeats))) {
			r.update(x, []float64{step}, 1/scale)
			return r.conclude(outcome{cycles: repeats, ok: true}, relative, g)
		}
	}
	cramped := false
	c, relative := krylov.GMRES(ctx, r, scale*g.norm, func(steps int, relative float64) bool {
		cycles := steps + repeats - 1
		restart := !g.patient && steps >= shortBasis && cycles < slowCycles && relative <= enoughGain
		done := relative <= reduction || restart || cycles >= min(g.cycles, longBasis)
		cramped = !done && !r.canGrow(steps)
		return done || cramped
	})
	r.update(x, c, -1/scale) // the basis is that of the negated operator
	return r.conclude(outcome{cycles: max(len(c), 1) + repeats - 1, ok: len(c) > 0, cramped: cramped}, relative, g)
}

// conclude completes the outcome of a correction that left the given share of the residual, and notes its rate.
func (r *refiner[T]) conclude(o outcome, relative float64, g goal) outcome {
	if !g.patient {
		r.rate = max(math.Pow(relative, 1/float64(o.cycles)), 0.01)
	}
	o.expected, o.restarts = relative*g.norm, !g.patient
	return o
}

// plainCount returns the number of cycles in a correction that is not scaled.
func (r *refiner[T]) plainCount(g goal) int {
	accelerated := r.options.Krylov != Stationary && !g.patient
	if accelerated && g.reduction < distantGoal && g.cycles > 1 && len(r.levels) > 1 && len(r.rows) <= maxFollowedRows {
		return 2
	}
	return 1
}

// plainCycles sets z_0 to the result of some cycles, and reports whether that is finite.
func (r *refiner[T]) plainCycles(nested bool, cycles int) bool {
	z, square := r.z[0], []float64{0}
	r.startDots(1)
	r.precondition(z, r.v[0], nested, cycles, func(_, tile, lo, hi int, _ kernel.Cold) {
		rows := z.nodal.Slice(lo, hi)
		r.addDot(0, tile, lo, rows, rows)
	})
	r.finishDots(square)
	return !math.IsNaN(square[0]) && !math.IsInf(square[0], 0)
}

// repeat runs cycles on z_0, which must end with the given exit. It returns the multiple of z_0 that leaves the least residual,
// and the norm of that residual over the given one of v_0. Neither is a number if the cycles broke down.
func (r *refiner[T]) repeat(norm float64, cycles func(check exit)) (step, relative float64) {
	z, v := r.z[0], r.v[0]
	r.startDots(2)
	cycles(func(worker, tile, lo, hi int, cold kernel.Cold) {
		s, rhs := r.exitScratch(worker, hi-lo), v.nodal.Slice(lo, hi)
		r.exactResidual(s, rhs, z, lo, cold)
		r.addDot(0, tile, lo, s, s)
		r.addDot(1, tile, lo, s, rhs)
	})
	dots := make([]float64, 2)
	r.finishDots(dots)
	r.negatedControl(r.control, z)
	floats.Add(r.control, v.control)
	// With s = v_0 - K z_0, the residual is (1 - step) v_0 + step s. The products are relative to |v_0|².
	ss := (dots[0] + r.controlDot(r.control, r.control)) / norm / norm
	sv := (dots[1] + r.controlDot(r.control, v.control)) / norm / norm
	square := 1 - 2*sv + ss // of K z_0
	if square < 0.25 {      // the cycles did so little that these differences are not to be trusted
		return 1, math.Sqrt(ss)
	}
	return (1 - sv) / square, math.Sqrt(max(ss-sv*sv, 1e-6*ss) / square)
}

// update adds scale Σ c[k] z_k to x.
func (r *refiner[T]) update(x vector[float64], c []float64, scale float64) {
	r.eachBlock(0, func(_, lo, hi int) {
		for k, z := range r.z[:len(c)] {
			kernel.Accumulate(x.nodal.Slice(lo, hi), scale*c[k], z.nodal.Slice(lo, hi))
			for i := lo; i < hi && r.withControl; i++ {
				x.control[i] += scale * c[k] * z.control[i]
			}
		}
	})
}

// Extend implements [krylov.Basis].
func (r *refiner[T]) Extend(k int, dots []float64) {
	r.reserve(k+1, k+2)
	z, next := r.z[k], r.v[k+1]
	r.startDots(k + 2)
	multiply := func(_, tile, lo, hi int, cold kernel.Cold) {
		r.exactResidual(next.nodal.Slice(lo, hi), batch.Repeat(r.zeros, hi-lo), z, lo, cold)
		r.addBasisDots(k+1, tile, lo, hi)
	}
	if k == 0 && r.started {
		r.leaveAll(0, multiply)
	} else {
		r.precondition(z, r.v[k], false, 1, multiply)
	}
	r.finishDots(dots[:k+2])
	r.negatedControl(next.control, z)
	r.addControlDots(dots, k+1)
}

// Combine implements [krylov.Basis].
func (r *refiner[T]) Combine(k int, c, dots []float64) {
	last, factors := r.v[k], make([]T, k+1)
	for i := range factors {
		factors[i] = T(c[i])
	}
	r.startDots(k + 1)
	r.leaveAll(0, func(_, tile, lo, hi int, _ kernel.Cold) {
		rows := last.nodal.Slice(lo, hi)
		kernel.Scale(rows, factors[k:], rows)
		for i, v := range r.v[:k] {
			kernel.Axpy(rows, factors[i:i+1], v.nodal.Slice(lo, hi), rows)
		}
		for row := lo; row < hi && r.withControl; row++ {
			sum := 0.0
			for i, v := range r.v[:k+1] {
				sum += float64(factors[i]) * v.control[row]
			}
			last.control[row] = sum
		}
		r.addBasisDots(k, tile, lo, hi)
	})
	r.finishDots(dots[:k+1])
	r.addControlDots(dots, k)
}

// startDots makes room for the sums of so many products.
func (r *refiner[T]) startDots(count int) {
	rows := count * len(r.levels[0].schedule.tiles)
	if r.sums.Rows < rows {
		r.sums = batch.NewVector[T](rows, r.width)
	}
	r.sums.Slice(0, rows).Clear()
}

// addDot adds to the i-th product the share of some rows of a tile, which start at first.
func (r *refiner[T]) addDot(i, tile, first int, a, b batch.Vector[T]) {
	kernel.LaneDot(r.sums.Row(i*len(r.levels[0].schedule.tiles)+tile), r.rows[first:first+a.Rows], a, b)
}

// addBasisDots adds the share of some rows to the products of v_k with itself and all before it.
func (r *refiner[T]) addBasisDots(k, tile, lo, hi int) {
	for i, v := range r.v[:k+1] {
		r.addDot(i, tile, lo, v.nodal.Slice(lo, hi), r.v[k].nodal.Slice(lo, hi))
	}
}

// finishDots sets dots to the products of the nodal parts.
func (r *refiner[T]) finishDots(dots []float64) {
	tiles := len(r.levels[0].schedule.tiles)
	r.team.For(len(dots)*tiles*r.width).Each(len(dots), func(_, i int) {
		dot := 0.0
		for tile := range tiles {
			for j, sum := range r.sums.Row(i*tiles + tile) {
				dot += r.metric.lanes[j] * float64(sum)
			}
		}
		dots[i] = r.rowScale * dot
	})
	if r.metric.collective {
		comm.Sum(dots)
	}
}

func (r *refiner[T]) addControlDots(dots []float64, k int) {
	for i, v := range r.v[:k+1] {
		dots[i] += r.controlDot(v.control, r.v[k].control)
	}
}

func (r *refiner[T]) controlDot(a, b []float64) float64 {
	dot := 0.0
	for row, weight := range r.metric.control {
		dot += weight * a[row] * b[row]
	}
	return dot
}
