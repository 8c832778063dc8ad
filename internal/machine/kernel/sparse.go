package kernel

import "github.com/riskgrid/riskgrid/mesh/batch"

// Multiply sets dst to rows first, first+1, ... of the product s src. The vectors must not overlap.
func Multiply[T batch.Float](dst batch.Vector[T], s *batch.Sparse[T], first int, src batch.Vector[T]) {
	if asm := pick[T](dst.Lanes); asm != nil {
		asm.multiply(sparse(dst, s, first, src))
		return
	}
	dst.Clear()
	MultiplyAdd(dst, s, first, src)
}

// MultiplyAdd is Multiply, but adds to dst.
func MultiplyAdd[T batch.Float](dst batch.Vector[T], s *batch.Sparse[T], first int, src batch.Vector[T]) {
	if asm := pick[T](dst.Lanes); asm != nil {
		asm.multiplyAdd(sparse(dst, s, first, src))
		return
	}
	for i := range dst.Rows {
		out := dst.Row(i)
		columns, values := s.Row(first + i)
		for e, k := range columns {
			addScaled(out, values[e], src.Row(int(k)))
		}
	}
}

// Spread adds to dst the transpose of rows first, first+1, ... of s, times src. The vectors must not overlap.
func Spread[T batch.Float](dst batch.Vector[T], s *batch.Sparse[T], first int, src batch.Vector[T]) {
	n, lanes := src.Rows, src.Lanes
	if asm := pick[T](lanes); asm != nil {
		asm.spread(sparseCall{
			rows: uintptr(n), width: uintptr(lanes) * sizeOf[T](),
			dst: viewOf(dst, s.Cols, lanes), src: viewOf(src, n, lanes), matrix: csrOf(s, first, n),
		})
		return
	}
	for i := range n {
		columns, values := s.Row(first + i)
		for e, k := range columns {
			addScaled(dst.Row(int(k)), values[e], src.Row(i))
		}
	}
}

func addScaled[T batch.Float](dst []T, s T, a []T) {
	for j, v := range a[:len(dst)] {
		dst[j] += s * v
	}
}

func sparse[T batch.Float](dst batch.Vector[T], s *batch.Sparse[T], first int, src batch.Vector[T]) sparseCall {
	return sparseCall{
		rows: uintptr(dst.Rows), width: uintptr(dst.Lanes) * sizeOf[T](),
		dst: viewOf(dst, dst.Rows, dst.Lanes), src: viewOf(src, s.Cols, dst.Lanes), matrix: csrOf(s, first, dst.Rows),
	}
}
