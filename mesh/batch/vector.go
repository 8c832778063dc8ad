package batch

import (
	"unsafe"

	"github.com/riskgrid/riskgrid/internal/machine/memory"
)

// Float is the precision of a batch.
type Float interface{ float32 | float64 }

// Vector holds Lanes values in each of Rows rows: row i starts at Data[i*Stride].
// With Stride zero all rows are the same.
type Vector[T Float] struct {
	Data                []T
	Rows, Lanes, Stride int
}

// NewVector returns a zero vector that starts on a cache line.
func NewVector[T Float](rows, lanes int) Vector[T] {
	const line = 64
	size := int(unsafe.Sizeof(T(0)))
	data := memory.Zeros[T](rows*lanes + line/size)
	skip := int(-uintptr(unsafe.Pointer(&data[0]))%line) / size
	return View(data[skip:], rows, lanes)
}

// View returns the start of data as a vector with no gaps between rows.
func View[T Float](data []T, rows, lanes int) Vector[T] {
	return Vector[T]{Data: data[:rows*lanes], Rows: rows, Lanes: lanes, Stride: lanes}
}

// Repeat returns a vector whose rows are all the given one.
func Repeat[T Float](row []T, rows int) Vector[T] {
	return Vector[T]{Data: row, Rows: rows, Lanes: len(row)}
}

// Row returns the values of row i.
func (v Vector[T]) Row(i int) []T {
	return v.Data[i*v.Stride:][:v.Lanes]
}

// Slice returns rows lo to hi-1.
func (v Vector[T]) Slice(lo, hi int) Vector[T] {
	v.Data, v.Rows = v.Data[min(lo*v.Stride, len(v.Data)):], hi-lo
	return v
}

// SliceLanes returns lanes lo to hi-1 of every row.
func (v Vector[T]) SliceLanes(lo, hi int) Vector[T] {
	v.Data, v.Lanes = v.Data[min(lo, len(v.Data)):], hi-lo
	return v
}

// Clear sets every value to zero.
func (v Vector[T]) Clear() {
	if v.Stride == v.Lanes {
		clear(v.Data[:v.Rows*v.Lanes])
		return
	}
	for i := range v.Rows {
		clear(v.Row(i))
	}
}

// Copy sets v to src. If src has one lane, it fills all lanes of v.
func (v Vector[T]) Copy(src Vector[T]) {
	for i := range v.Rows {
		row, from := v.Row(i), src.Row(i)
		for n := copy(row, from); src.Lanes == 1 && n < len(row); n *= 2 {
			copy(row[n:], row[:n])
		}
	}
}

// PaddedLanes returns the number of lanes that suits the given number of
// samples: whole vector registers, unless that would mostly add padding.
func PaddedLanes(samples int) int {
	if samples <= 2 {
		return max(samples, 1)
	}
	narrow, wide := (samples+7)&^7, (samples+15)&^15
	if narrow >= 120 {
		return wide
	}
	return narrow
}
