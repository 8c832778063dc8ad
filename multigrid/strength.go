package multigrid

import (
	"math"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/memory"
	"gonum.org/v1/gonum/floats"
)

// This file decides how many levels the cycles of a KKT system use, and in which precision.
//
// Where the control acts on nodes that are not observed, a node's own equations miss the
// response of the nodes beyond. On a level so coarse that a sweep reaches the observed
// region, relaxation then diverges for small penalties. Strong advection spoils coarse
// levels too. The cure for both is to solve directly on a finer level.

const (
	// maxActing bounds the dense part of a direct solve, and cheapActing the part that is chosen unasked.
	maxActing, cheapActing = 1500, 300
	// maxSingleLevels bounds the condition by about 4^levels times that of the coarsest level.
	maxSingleLevels = 9
	// slowCycles is the number of cycles that a correction should stay below.
	slowCycles = 14
)

// directWork returns the acting nodes of level l, and a measure of the work of a direct solve there.
func (k *KKT) directWork(l int) (acting, work int) {
	rows := k.hierarchy.grids[l].pattern.Rows()
	acting = len(actingNodes(k.shared[l].allControl, rows))
	return acting, max(acting, 30) * rows
}

// firstDepth returns the number of levels with the finest direct solve that costs about a cycle or two.
// A coarser one would be cheaper, but takes more cycles on rough coefficients.
func (k *KKT) firstDepth() int {
	depth, rows, fine := len(k.shared), k.a.Rows(), k.shared[0]
	budget := rows
	for _, i := range actingNodes(fine.allControl, rows) {
		if fine.mass.At(int(i), int(i)) == 0 {
			budget = 10 * rows
			break
		}
	}
	if budget > rows && k.upwind.Data != nil { // a flow carries errors to the observed region undamped
		for k.canShortenFrom(depth) {
			depth--
		}
		return depth
	}
	for depth > 2 && k.hierarchy.options.Levels == 0 {
		if acting, work := k.directWork(depth - 2); acting > cheapActing || work > budget {
			break
		}
		depth--
	}
	return depth
}

// canShorten reports whether a direct solve on the next finer level is within reach.
func (k *KKT) canShorten() bool { return k.canShortenFrom(k.depth) }

func (k *KKT) canShortenFrom(depth int) bool {
	if depth == 1 || k.hierarchy.options.Levels > 0 {
		return false
	}
	acting, work := k.directWork(depth - 2)
	return acting <= maxActing && work <= max(300*k.a.Rows(), 1<<20)
}

// fitsSingle reports whether single precision has the range for the entries and
// their products, and the digits for the condition that so many levels bring.
func (k *KKT) fitsSingle() bool {
	inRange := func(v float64) bool { return v == 0 || math.Abs(v) > 1e-16 && math.Abs(v) < 1e12 }
	fits := len(k.hierarchy.grids) <= maxSingleLevels
	for i := 0; i < k.a.Rows() && fits; i += 61 {
		diagonal, mass := k.hierarchy.meanDiagonal[i], k.shared[0].mass.At(i, i)
		fits = inRange(diagonal) && inRange(mass) && inRange(mass/diagonal) && inRange(k.shared[0].allControl.At(i, i))
	}
	return fits
}

// illConditioned reports whether in some lane, rounding the diagonal to single precision changes
// the softest mode by several percent, as it does where only a weak reaction anchors the state.
func (k *KKT) illConditioned(measures []float64) bool {
	diagonals, measure := make([]float64, len(k.softness)), 0.0
	for i := 0; i < k.a.Rows(); i += 1 + k.a.Rows()/200 {
		floats.Add(diagonals, k.a.Values.Row(int(k.a.Diagonal[i])))
		measure += measures[i]
	}
	ill := false
	for j, softness := range k.softness {
		ill = ill || !(softness*math.Abs(diagonals[j])/measure < 1e6)
	}
	return comm.Any(ill)
}

// Slow reports whether the last correction took so many cycles that [KKT.Strengthen] should pay.
func (k *KKT) Slow() bool { return k.last.cycles >= slowCycles && k.last.restarts }

// Cramped reports whether the last correction was cut short for want of memory.
func (k *KKT) Cramped() bool { return k.last.cramped }

// Strengthen makes the cycles more robust, for when corrections work badly: by fewer
// levels, or by double precision if the last residual belied GMRES's estimate of it. It
// returns false if nothing is left to do, or memory forbids.
func (k *KKT) Strengthen() bool {
	k.needCoupling("Strengthen")
	if k.last.expected > 0 {
		k.needNorm("Strengthen")
	}
	depth, double := k.depth, k.double
	belied := k.last.expected > 0 && !(k.norm < 4*k.last.expected)
	switch {
	case k.canShorten() && (double || !belied):
		depth--
	case !double:
		double = true
	default:
		return false
	}
	if !k.canRebuild(depth) {
		return false
	}
	k.build(depth, double)
	k.recouple()
	return true
}

// canRebuild reports whether memory allows new cycles in double precision beside the present ones.
func (k *KKT) canRebuild(depth int) bool {
	perLane := k.a.Slots + 8*k.a.Cols + 100*k.hierarchy.grids[depth-1].pattern.Rows()
	return available(8*float64(perLane)*float64(k.a.Values.Lanes), true)
}

// available reports whether every rank, or if not collective this one, can have the given bytes.
func available(bytes float64, collective bool) bool {
	short := bytes > 1<<24 && memory.Require(bytes) != nil
	if collective {
		short = comm.Any(short)
	}
	return !short
}
