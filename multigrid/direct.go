package multigrid

import (
	"math"
	"slices"

	"github.com/riskgrid/riskgrid/internal/comm"
	"github.com/riskgrid/riskgrid/internal/kernel"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// chunkLanes is the number of lanes whose dense inverses are stored, and worked on, together.
const chunkLanes = 16

var unit = []float64{1}

// inverses holds the inverse of the coarsest operator in every lane.
type inverses struct {
	n, lanes int
	team     comm.Threads
	chunks   []batch.Vector[float64] // entry (i, k) is row k*n+i
}

// invert runs Gauss-Jordan elimination without pivoting, which suits operators with a definite symmetric part.
func invert[T batch.Float](a batch.Matrix[T], team comm.Threads) *inverses {
	n, lanes := a.Rows(), a.Values.Lanes
	inv := &inverses{n: n, lanes: lanes, team: team.For(n * n * lanes)}
	storage := batch.NewVector[float64](n*n, lanes).Data
	for lo := 0; lo < lanes; lo += chunkLanes {
		inv.chunks = append(inv.chunks, batch.View(storage[lo*n*n:], n*n, min(chunkLanes, lanes-lo)))
	}
	inv.eachChunk(func(m batch.Vector[float64], lo, hi int) {
		for i := range n {
			for e := a.Start[i]; e < a.Start[i+1] && int(a.Index[e]) < n; e++ {
				at, slot := int(a.Index[e])*n+i, int(a.Slot[e])
				kernel.Accumulate(m.Slice(at, at+1), 1, a.Values.Slice(slot, slot+1).SliceLanes(lo, hi))
			}
		}
		factor := make([]float64, m.Lanes)
		for k := range n {
			pivot := inv.column(m, k)
			for j, v := range pivot.Row(k) {
				factor[j], pivot.Row(k)[j] = 1/v, 1
			}
			kernel.Apply(kernel.Mul, pivot, pivot, batch.Repeat(factor, n))
			for c := range n {
				if other := inv.column(m, c); c != k {
					for j, v := range other.Row(k) {
						factor[j], other.Row(k)[j] = -v, 0
					}
					kernel.MulAdd(other, batch.Repeat(factor, n), pivot, other)
				}
			}
		}
	})
	return inv
}

func (inv *inverses) column(m batch.Vector[float64], k int) batch.Vector[float64] {
	return m.Slice(k*inv.n, (k+1)*inv.n)
}

func (inv *inverses) eachChunk(work func(m batch.Vector[float64], lo, hi int)) {
	inv.team.Ranges(inv.lanes, chunkLanes, func(_, lo, hi int) { work(inv.chunks[lo/chunkLanes], lo, hi) })
}

// apply sets dst to the inverse, or its transpose, times b.
func (inv *inverses) apply(dst, b batch.Vector[float64], transposed bool) {
	dst = dst.Slice(0, inv.n)
	dst.Clear()
	inv.eachChunk(func(m batch.Vector[float64], lo, hi int) {
		dst, b := dst.SliceLanes(lo, hi), b.SliceLanes(lo, hi)
		for k := range inv.n {
			if transposed {
				kernel.LaneDot(dst.Row(k), unit, inv.column(m, k), b)
			} else {
				kernel.MulAdd(dst, inv.column(m, k), batch.Repeat(b.Row(k), inv.n), dst)
			}
		}
	})
}

// softness estimates in each lane the norm of the inverse, as a map between
// functions whose nodes have the given measures, by its effect on a constant.
func (inv *inverses) softness(measures []float64) []float64 {
	load, response := batch.NewVector[float64](inv.n, inv.lanes), batch.NewVector[float64](inv.n, inv.lanes)
	load.Copy(batch.View(measures, inv.n, 1))
	inv.apply(response, load, false)
	norms, total := make([]float64, inv.lanes), 0.0
	kernel.LaneDot(norms, measures, response, response)
	for _, m := range measures {
		total += m
	}
	for j := range norms {
		norms[j] = math.Sqrt(norms[j] / total)
	}
	return norms
}

// response returns Σ_j weights[j] A_j^-T M A_j^-1 over the lanes of all ranks, by rows.
func (inv *inverses) response(mass *batch.Sparse[float64], weights []float64) []float64 {
	n := inv.n
	sum := make([]float64, n*n)
	inv.team.Reduce(sum, inv.lanes, chunkLanes, func(part []float64, _, lo, hi int) {
		if !slices.ContainsFunc(weights[lo:hi], func(w float64) bool { return w != 0 }) {
			return
		}
		m, weighted, dots := inv.chunks[lo/chunkLanes], batch.NewVector[float64](n, hi-lo), make([]float64, n)
		for k := range n {
			kernel.Multiply(weighted, mass, 0, inv.column(m, k))
			kernel.Apply(kernel.Mul, weighted, weighted, batch.Repeat(weights[lo:hi], n))
			kernel.RowDot(dots, batch.View(m.Data, k+1, n*m.Lanes), batch.Repeat(weighted.Data, k+1))
			for c, dot := range dots[:k+1] {
				part[k*n+c] += dot
				part[c*n+k] = part[k*n+c]
			}
		}
	})
	comm.Sum(sum)
	return sum
}
