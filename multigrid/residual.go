package multigrid

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/mesh/batch"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// RHS is the right-hand side of a KKT system, with at least the rows of A.
type RHS struct {
	H, F batch.Vector[float64] // one lane serves all samples
	// Control, if not nil, takes the place of z in the state equation, held nodes included.
	Control []float64
	G       []float64 // nil is zero
}

// kktNorm measures a residual by the error it stands for, in the units of the square root of y'My:
// an adjoint residual is M times a state, and a state residual at least a state over the softness.
type kktNorm struct {
	softness, peaks []float64 // of each lane: the coarsest level's mean and largest response to a constant
	density         float64   // the largest ratio of M to the measures
	controlMeasures []float64 // the row sums of B

	mass            *kernel.Mass[float64]
	metric          metric
	laneSquares     []float64 // of the last residual, weighted by rows
	controlResidual []float64
	scale           float64 // with which the corrector holds that residual
	norm            float64
}

func (k *KKT) initNorm(b Blocks) {
	n, lanes := b.A.Rows(), b.A.Values.Lanes
	k.controlResidual, k.scale = make([]float64, n), 1
	k.mass = kernel.NewMass[float64](b.M, b.A.Pattern)
	k.controlMeasures = b.B.RowSums()[:n]
	for i, sum := range b.M.RowSums()[:n] {
		k.density = max(k.density, sum/b.Measures[i])
	}
	if k.density == 0 {
		k.density = 1
	}
	k.metric = metric{
		rows:  rowWeights(k.hierarchy.meanDiagonal, b.Measures),
		lanes: make([]float64, 2*lanes), control: make([]float64, n), collective: true,
	}
	k.laneSquares = make([]float64, 2*lanes)
}

// rowWeights turns residuals into functions: 1/measure. Rows far stiffer than is
// usual, such as those of a penalty, count as if they had the measure to match.
func rowWeights(diagonal, measures []float64) []float64 {
	var stiffness []float64
	for i := 0; i < len(diagonal); i += 1 + len(diagonal)/500 {
		stiffness = append(stiffness, math.Abs(diagonal[i])/measures[i])
	}
	slices.Sort(stiffness)
	usual := 4 * stat.Quantile(0.25, stat.Empirical, stiffness, nil)
	weights := make([]float64, len(diagonal))
	for i := range weights {
		effective := max(measures[i], math.Abs(diagonal[i])/usual)
		weights[i] = measures[i] / effective / effective
	}
	return weights
}

// Visitor sees the residual of the state equation in rows lo to hi-1, and may add to sums,
// which has an entry for each lane. Calls with the same worker never overlap.
type Visitor func(sums []float64, worker, lo, hi int, residual batch.Vector[float64])

// Residual computes the residual at x in double precision, and keeps it for the next
// correction. It returns the sums of the visitor, which may be nil. The rows of a
// visit are at most [KKT.BlockRows] many.
func (k *KKT) Residual(x Point, rhs RHS, visit Visitor) []float64 {
	k.needCoupling("Residual")
	k.point, k.rhs = x, rhs
	k.loaded, k.measured = true, false
	sums := k.residual(x, rhs, visit)
	// Single precision needs a scale that fits the residual.
	size := math.Sqrt(comm.Max(floats.Max(k.laneSquares) / slices.Max(k.metric.rows)))
	scaled := size * k.scale
	if size > 0 && !math.IsInf(size, 0) && (scaled < 1e-10 || scaled > 1e6) {
		k.scale = 1 / size
		k.residual(x, rhs, nil)
	}
	return sums
}

// BlockRows returns the most rows that a [Visitor] sees at a time.
func (k *KKT) BlockRows() int { return comm.BlockRows(2 * k.a.Values.Lanes) }

// eachResidualBlock shows a visitor the residuals of both equations, side by side, and sets mean to Σ_j w_j p_j.
func (k *KKT) eachResidualBlock(sums []float64, x Point, rhs RHS, mean []float64, visit Visitor) {
	n, lanes, fine := k.a.Rows(), k.a.Values.Lanes, k.shared[0]
	equations := kernel.KKT[float64]{A: k.a, Mass: k.mass, Weights: k.weights}
	load, control := fine.control, x.Z
	if rhs.Control != nil {
		load, control = fine.allControl, rhs.Control
	}
	force, zeros := make([]float64, n), batch.NewVector[float64](1, 2*lanes).Data
	zero := k.isZero(x.Nodal.Slice(0, n), zeros[:2*lanes])
	k.threads.For(2*n*lanes).Reduce(sums, n, k.BlockRows(), func(part []float64, worker, lo, hi int) {
		batch.MulRows(force[lo:hi], load, lo, control)
		rows := k.scratch(worker, hi-lo)
		state, adjoint := rows.SliceLanes(0, lanes), rows.SliceLanes(lanes, 2*lanes)
		switch {
		case zero && !k.readsGivenValues(lo, hi):
			clear(mean[lo:hi])
			rows.Clear()
			kernel.Apply(kernel.Add, state, state, batch.View(force[lo:hi], hi-lo, 1))
		case k.rowSums.Data != nil:
			k.residualInDifferences(rows, mean[lo:hi], force[lo:hi], lo, x)
		default:
			equations.Residual(rows, mean[lo:hi], batch.Repeat(zeros, hi-lo), force[lo:hi], lo, x.Nodal, kernel.ColdX|kernel.ColdA)
		}
		kernel.Apply(kernel.Add, state, state, rhs.H.Slice(lo, hi))
		kernel.Apply(kernel.Add, adjoint, adjoint, rhs.F.Slice(lo, hi))
		if k.diagonal.Data != nil {
			subtractDiagonal(rows, k.diagonal.Slice(lo, hi), x.Nodal.Slice(lo, hi))
		}
		visit(part, worker, lo, hi, rows)
	})
}

// isZero reports whether all rows of v are the given row of zeros, as they are before a first correction.
func (k *KKT) isZero(v batch.Vector[float64], zeros []float64) bool {
	var differs atomic.Bool
	eachBlock(k.threads, v, func(_, lo, hi int) {
		for i := lo; i < hi && !differs.Load(); i++ {
			if !kernel.SameBits(v.Row(i), zeros) {
				differs.Store(true)
			}
		}
	})
	return !differs.Load()
}

// readsGivenValues reports whether A or M has an entry past the unknowns in one of the rows lo to hi-1.
func (k *KKT) readsGivenValues(lo, hi int) bool {
	n, mass := int32(k.a.Rows()), k.shared[0].mass
	given := func(column int32) bool { return column >= n }
	return slices.ContainsFunc(k.a.Index[k.a.Start[lo]:k.a.Start[hi]], given) ||
		slices.ContainsFunc(mass.Index[mass.Start[lo]:mass.Start[hi]], given)
}

func (k *KKT) residual(x Point, rhs RHS, visit Visitor) []float64 {
	n, lanes := k.a.Rows(), k.a.Values.Lanes
	sums := make([]float64, 3*lanes)
	keep := func(part []float64, worker, lo, hi int, rows batch.Vector[float64]) {
		kernel.LaneDot(part, k.metric.rows[lo:hi], rows, rows)
		k.corrector.load(lo, k.scale, rows)
		if visit != nil {
			visit(part[2*lanes:], worker, lo, hi, rows.SliceLanes(0, lanes))
		}
	}
	k.eachResidualBlock(sums, x, rhs, k.controlResidual, keep)
	copy(k.laneSquares, sums)
	comm.Sum(k.controlResidual)
	floats.AddScaled(k.controlResidual, -k.penalty, x.Z[:n])
	if rhs.G != nil {
		floats.Add(k.controlResidual, rhs.G[:n])
	}
	if k.coupling != nil {
		term := make([]float64, n)
		k.coupling(term, x.Z)
		floats.Sub(k.controlResidual, term)
	}
	return sums[2*lanes:]
}

// Norm measures the last residual, with each lane counting by its importance. The result
// bounds, roughly, the error in the norm whose square is Σ_j w_j y_j' M y_j + Penalty z' B z.
func (k *KKT) Norm(importance []float64) float64 {
	k.checkLanes("the importance", importance)
	k.needResidual("Norm")
	k.importance, k.measured = slices.Clone(importance), true
	lanes := len(importance)
	for j, weight := range importance {
		k.metric.lanes[j] = weight * k.density * k.softness[j] * k.softness[j]
		k.metric.lanes[lanes+j] = weight / k.density
	}
	square := []float64{floats.Dot(k.metric.lanes, k.laneSquares)}
	comm.Sum(square)
	floats.ScaleTo(k.metric.control, 1/(k.penalty+k.system.coarsest().gain), k.controlMeasures)
	for i, g := range k.controlResidual {
		square[0] += k.metric.control[i] * g * g
	}
	k.norm = math.Sqrt(square[0])
	return k.norm
}

// Floor returns about the norm that rounding alone gives the residual at x, as last measured.
func (k *KKT) Floor(x Point) float64 {
	k.needNorm("Floor")
	n, lanes := k.a.Rows(), k.a.Values.Lanes
	squares := make([]float64, 2*lanes)
	k.threads.For(2*n*lanes).Reduce(squares, n, k.BlockRows(), func(part []float64, worker, lo, hi int) {
		rows := k.scratch(worker, hi-lo)
		for i := lo; i < hi; i++ {
			diagonal := batch.Repeat(k.a.Values.Row(int(k.a.Diagonal[i])), 2)
			kernel.Apply(kernel.Mul, batch.View(rows.Row(i-lo), 2, lanes), batch.View(x.Nodal.Row(i), 2, lanes), diagonal)
		}
		kernel.LaneDot(part, k.metric.rows[lo:hi], rows, rows)
	})
	square := []float64{floats.Dot(k.metric.lanes, squares)}
	comm.Sum(square)
	return roundingFloor * math.Sqrt(square[0])
}

// roundingFloor is the error of a row of a residual, relative to its diagonal term.
const roundingFloor = 4 * 0x1p-52
