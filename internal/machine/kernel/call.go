package kernel

import (
	"unsafe"

	"github.com/riskgrid/riskgrid/mesh/batch"
)

// The structs below are the arguments of the assembly routines. Strides and widths are in bytes.

type view struct {
	data   unsafe.Pointer
	stride uintptr
}

type csr struct {
	start, index, values unsafe.Pointer
}

type denseCall struct {
	rows, width  uintptr
	dst, a, b, c view
}

type sparseCall struct {
	rows, width uintptr
	dst, src    view
	matrix      csr
}

type stencilCall struct {
	rows, width uintptr
	dst, rhs    view // at the first row
	x           view // at row zero
	own         view // x at the first row

	start, index, slot, mirror, diagonal unsafe.Pointer
	values                               view

	// How far ahead of a row's own values to prefetch. Zero is not at all.
	aheadX, aheadRHS, aheadValues uintptr

	otherMass                                       csr
	alignedMass, massDiagonal, force, weights, mean unsafe.Pointer
	relaxation                                      unsafe.Pointer
}

func sizeOf[T batch.Float]() uintptr { return unsafe.Sizeof(T(0)) }

func pointer[T any](s []T) unsafe.Pointer { return unsafe.Pointer(unsafe.SliceData(s)) }

// viewOf checks that v has at least the given extent.
func viewOf[T batch.Float](v batch.Vector[T], rows, lanes int) view {
	if v.Rows < rows || v.Lanes != lanes || v.Stride < 0 || rows > 0 && (rows-1)*v.Stride+lanes > len(v.Data) {
		panic("kernel: vectors of different shapes")
	}
	return view{pointer(v.Data), uintptr(v.Stride) * sizeOf[T]()}
}

// column returns one value for each row as a vector; a single value serves all rows.
func column[T batch.Float](values []T, rows int) batch.Vector[T] {
	if len(values) == 1 {
		return batch.Repeat(values, rows)
	}
	return batch.View(values, rows, 1)
}

func csrOf[T batch.Float](s *batch.Sparse[T], first, rows int) csr {
	return csr{pointer(s.Start[first : first+rows+1]), pointer(s.Index), pointer(s.Values)}
}
