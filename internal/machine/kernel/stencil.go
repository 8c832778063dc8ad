package kernel

import "github.com/riskgrid/riskgrid/mesh/batch"

// In this file dst and rhs hold the rows first, first+1, ... and x holds all rows.

// Residual sets dst = rhs - A x. It must not overlap x.
func Residual[T batch.Float](dst, rhs batch.Vector[T], a batch.Matrix[T], first int, x batch.Vector[T]) {
	if asm := pick[T](x.Lanes); asm != nil {
		asm.residual(stencil(dst, rhs, a, first, x, 1))
		return
	}
	for i := range dst.Rows {
		copy(dst.Row(i), rhs.Row(i))
		subtractRow(dst.Row(i), a, a.Slot, first+i, x)
	}
}

// Relax sets dst = x + (rhs - A x)/diag(A), row by row. If dst is those rows of x, this is Gauss-Seidel.
func Relax[T batch.Float](dst, rhs batch.Vector[T], a batch.Matrix[T], first int, x batch.Vector[T]) {
	if asm := pick[T](x.Lanes); asm != nil {
		asm.relax(stencil(dst, rhs, a, first, x, 1))
		return
	}
	r := make([]T, x.Lanes)
	for i := range dst.Rows {
		copy(r, rhs.Row(i))
		subtractRow(r, a, a.Slot, first+i, x)
		out, old, diagonal := dst.Row(i)[:len(r)], x.Row(first + i)[:len(r)], a.Values.Row(int(a.Diagonal[first+i]))[:len(r)]
		for j := range r {
			out[j] = old[j] + r[j]/diagonal[j]
		}
	}
}

// subtractRow subtracts row i of A x from r, taking the values from the given slots.
func subtractRow[T batch.Float](r []T, a batch.Matrix[T], slots []int32, i int, x batch.Vector[T]) {
	for e := a.Start[i]; e < a.Start[i+1]; e++ {
		values, neighbour := a.Values.Row(int(slots[e]))[:len(r)], x.Row(int(a.Index[e]))[:len(r)]
		for j := range r {
			r[j] -= values[j] * neighbour[j]
		}
	}
}

func stencil[T batch.Float](dst, rhs batch.Vector[T], a batch.Matrix[T], first int, x batch.Vector[T], fields int) stencilCall {
	n, lanes := dst.Rows, a.Values.Lanes
	return stencilCall{
		rows: uintptr(n), width: uintptr(lanes) * sizeOf[T](),
		dst: viewOf(dst, n, fields*lanes), rhs: viewOf(rhs, n, fields*lanes),
		x: viewOf(x, a.Cols, fields*lanes), own: viewOf(x.Slice(first, first+n), n, fields*lanes),
		start: pointer(a.Start[first : first+n+1]), index: pointer(a.Index),
		slot: pointer(a.Slot), mirror: pointer(a.Mirror), diagonal: pointer(a.Diagonal[first : first+n]),
		values: viewOf(a.Values, a.Slots, lanes),
	}
}
