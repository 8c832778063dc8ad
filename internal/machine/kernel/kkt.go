package kernel

import (
	"unsafe"

	"github.com/riskgrid/riskgrid/mesh/batch"
)

// KKT holds the blocks of the state and adjoint equations of all lanes,
//
//	A y = h + force,    M y + A' p = f,
//
// where M and force are the same in all lanes. A row of a vector holds y in its
// first half and p in its second; one of a right-hand side holds h and f.
// Arguments other than x hold the rows first, first+1, ...
type KKT[T batch.Float] struct {
	A       batch.Matrix[T]
	Mass    *Mass[T]
	Weights []T // one for each lane
	// Relax and Couple divide by the diagonal of A over Relaxation, and take Mass.Diagonal for that of M.
	Relaxation T
}

// Mass is M, split so that the kernels meet most of its entries together with those of A.
type Mass[T batch.Float] struct {
	Diagonal []T
	aligned  []T              // for each entry of the pattern
	other    *batch.Sparse[T] // the entries outside the pattern
}

// NewMass splits the first rows of m for operators with the entries of a pattern. Its columns must ascend.
func NewMass[T batch.Float](m *batch.Sparse[float64], p *batch.Pattern) *Mass[T] {
	if m.Cols > p.Cols {
		panic("kernel: the mass matrix is wider than the operator")
	}
	n := p.Rows()
	room := max(int(m.Start[n])-len(p.Index), 0)
	other := &batch.Sparse[T]{Cols: m.Cols, Start: make([]int32, n+1), Index: make([]int32, 0, room), Values: make([]T, 0, room)}
	split := &Mass[T]{Diagonal: make([]T, n), aligned: make([]T, len(p.Index)), other: other}
	for i := range n {
		at, end := p.Start[i], p.Start[i+1]
		columns, values := m.Row(i)
		for e, k := range columns {
			for at < end && p.Index[at] < k {
				at++
			}
			if at < end && p.Index[at] == k {
				split.aligned[at] = T(values[e])
			} else {
				other.Index, other.Values = append(other.Index, k), append(other.Values, T(values[e]))
			}
			if int(k) == i {
				split.Diagonal[i] = T(values[e])
			}
		}
		other.Start[i+1] = int32(len(other.Index))
	}
	return split
}

// Cold says which operands of a call must come from memory, and not from a cache. It changes no result.
type Cold uint8

// The operands that can be cold.
const (
	ColdX Cold = 1 << iota
	ColdRHS
	ColdA
	Warm    Cold = 0
	AllCold      = ColdX | ColdRHS | ColdA
)

// Residual sets dst to the residual of both equations and mean to Σ_j Weights[j] p[j].
func (k *KKT[T]) Residual(dst batch.Vector[T], mean []T, rhs batch.Vector[T], force []T, first int, x batch.Vector[T], cold Cold) {
	lanes := k.A.Values.Lanes
	if asm := pick[T](lanes); asm != nil {
		asm.residualKKT[k.form()](k.call(dst, mean, rhs, force, first, x, cold))
		return
	}
	for i := range dst.Rows {
		k.rowResidual(dst.Row(i), rhs.Row(i), force[i], first+i, x)
		mean[i] = dot(k.Weights, x.Row(first + i)[lanes:])
	}
}

// Relax solves both equations for each row's own y and p, with the other rows as
// they are in x. It stores the result in dst, and sets mean to Σ_j Weights[j] p[j] of it.
func (k *KKT[T]) Relax(dst batch.Vector[T], mean []T, rhs batch.Vector[T], force []T, first int, x batch.Vector[T], cold Cold) {
	lanes := k.A.Values.Lanes
	if asm := pick[T](lanes); asm != nil {
		asm.relaxKKT[k.form()](k.call(dst, mean, rhs, force, first, x, cold))
		return
	}
	r := make([]T, 2*lanes)
	for i := range dst.Rows {
		k.rowResidual(r, rhs.Row(i), force[i], first+i, x)
		out, old, mass := dst.Row(i), x.Row(first+i), k.Mass.Diagonal[first+i]
		for j, a := range k.A.Values.Row(int(k.A.Diagonal[first+i])) {
			inverse := k.Relaxation / a
			dy := r[j] * inverse
			out[j], out[lanes+j] = old[j]+dy, old[lanes+j]+(r[lanes+j]-mass*dy)*inverse
		}
		mean[i] = dot(k.Weights, out[lanes:])
	}
}

// Couple adds to rows that Relax has solved their response to more force: dy = force/a, dp = -m dy/a.
func (k *KKT[T]) Couple(dst batch.Vector[T], force []T, first int) {
	n, lanes := dst.Rows, k.A.Values.Lanes
	if asm := pick[T](lanes); asm != nil {
		asm.couple(stencilCall{
			rows: uintptr(n), width: uintptr(lanes) * sizeOf[T](), dst: viewOf(dst, n, 2*lanes),
			diagonal: pointer(k.A.Diagonal[first : first+n]), values: viewOf(k.A.Values, k.A.Slots, lanes),
			massDiagonal: pointer(k.Mass.Diagonal[first : first+n]), force: pointer(force[:n]),
			relaxation: unsafe.Pointer(&k.Relaxation),
		})
		return
	}
	for i := range n {
		out, mass := dst.Row(i), k.Mass.Diagonal[first+i]
		for j, a := range k.A.Values.Row(int(k.A.Diagonal[first+i])) {
			inverse := k.Relaxation / a
			dy := force[i] * inverse
			out[j] += dy
			out[lanes+j] -= mass * dy * inverse
		}
	}
}

func (k *KKT[T]) rowResidual(r, rhs []T, force T, i int, x batch.Vector[T]) {
	lanes := k.A.Values.Lanes
	y, p := x.SliceLanes(0, lanes), x.SliceLanes(lanes, 2*lanes)
	copy(r, rhs)
	for j := range r[:lanes] {
		r[j] += force
	}
	subtractRow(r[:lanes], k.A, k.A.Slot, i, y)
	subtractRow(r[lanes:], k.A, k.A.Mirror, i, p)
	for e := k.A.Start[i]; e < k.A.Start[i+1]; e++ {
		addScaled(r[lanes:], -k.Mass.aligned[e], y.Row(int(k.A.Index[e])))
	}
	columns, values := k.Mass.other.Row(i)
	for e, column := range columns {
		addScaled(r[lanes:], -values[e], y.Row(int(column)))
	}
}

// form returns the index of the routines that suit A.
func (k *KKT[T]) form() int {
	if k.A.Symmetric {
		return 1
	}
	return 0
}

// The processor's own prefetching loses track of a stencil's many streams. These distances, in rows, were
// the best of those tried for 128 lanes. That for x spans the neighbours of the rows to come.
const aheadX, aheadRHS, aheadSlots = 64, 12, 36

func (k *KKT[T]) call(
	dst batch.Vector[T], mean []T, rhs batch.Vector[T], force []T, first int, x batch.Vector[T], cold Cold,
) stencilCall {
	n := dst.Rows
	c := stencil(dst, rhs, k.A, first, x, 2)
	c.alignedMass, c.otherMass = pointer(k.Mass.aligned[:len(k.A.Index)]), csrOf(k.Mass.other, first, n)
	c.massDiagonal, c.relaxation = pointer(k.Mass.Diagonal[first:first+n]), unsafe.Pointer(&k.Relaxation)
	c.force, c.mean, c.weights = pointer(force[:n]), pointer(mean[:n]), pointer(k.Weights[:k.A.Values.Lanes])
	if cold&ColdX != 0 {
		c.aheadX = aheadX * c.x.stride
	}
	if cold&ColdRHS != 0 {
		c.aheadRHS = aheadRHS * c.rhs.stride
	}
	if cold&ColdA != 0 {
		c.aheadValues = aheadSlots * c.values.stride
	}
	return c
}
