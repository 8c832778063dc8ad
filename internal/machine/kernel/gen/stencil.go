package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// adjointHalf returns the place of the adjoint's lanes beside the state's.
func adjointHalf(state operand.Mem) operand.Mem {
	r := load("width")
	build.ADDQ(state.Base, r)
	return operand.Mem{Base: r}
}

// operatorRow subtracts a row of A x from sums.
func (s strip) operatorRow(sums []reg.VecVirtual, row, offset reg.Register) {
	x, values := offsetInto("x", offset), offsetInto("values", offset)
	eachEntry("start", row, func(entry reg.GPVirtual) {
		source := rowAddress("x", index(element("index", entry, 4)), x)
		a := rowAddress("values", index(element("slot", entry, 4)), values)
		for k, sum := range sums {
			s.do(subProduct, s.part(source, k), s.load(a, k), sum)
		}
	})
}

// coupledRow subtracts a row of A y from state, and one of A' p + M y from adjoint, as far as M has the pattern of A.
// It loads each y once, and each entry of a symmetric A too.
func (s strip) coupledRow(state, adjoint []reg.VecVirtual, symmetric bool, row, offset reg.Register) {
	x, values := offsetInto("x", offset), offsetInto("values", offset)
	eachEntry("start", row, func(entry reg.GPVirtual) {
		y := rowAddress("x", index(element("index", entry, 4)), x)
		p, mass := adjointHalf(y), s.broadcast(element("alignedMass", entry, s.size))
		forth := rowAddress("values", index(element("slot", entry, 4)), values)
		back := forth
		if !symmetric {
			back = rowAddress("values", index(element("mirror", entry, 4)), values)
		}
		for k := range state {
			a, neighbour := s.load(forth, k), s.load(y, k)
			s.do(subProduct, neighbour, a, state[k])
			s.do(subProduct, neighbour, mass, adjoint[k])
			if !symmetric {
				a = s.load(back, k)
			}
			s.do(subProduct, s.part(p, k), a, adjoint[k])
		}
	})
}

// diagonalOf returns the place of a row's diagonal entry.
func diagonalOf(row, offset reg.Register) operand.Mem {
	return rowAddress("values", index(element("diagonal", row, 4)), offsetInto("values", offset))
}

// kktResidual returns the residuals of a row's state and adjoint equations.
func (s strip) kktResidual(symmetric bool, row, offset reg.Register) (state, adjoint []reg.VecVirtual) {
	rhs := at("rhs", row, offset)
	state, adjoint = s.loadAll(rhs), s.loadAll(adjointHalf(rhs))
	force := s.broadcast(element("force", row, s.size))
	for _, r := range state {
		s.do(add, force, r, r)
	}
	// The prefetches are spread between the loops, so that few are in flight at a time.
	s.fetchAhead("aheadRHS", func() operand.Mem { return rhs }, offset, 2)
	s.coupledRow(state, adjoint, symmetric, row, offset)
	s.fetchAhead("aheadValues", func() operand.Mem { return diagonalOf(row, offset) }, offset, 3)
	s.sharedRow(subProduct, adjoint, "otherMass", "x", row, offset)
	s.fetchAhead("aheadX", func() operand.Mem { return at("own", row, offset) }, offset, 2)
	return state, adjoint
}

// fetchAhead prefetches the strip's share of count widths that start a distance past a row, unless that is zero.
// The strips of a row fetch consecutive lines, which the processor's own prefetching can follow.
func (s strip) fetchAhead(distance string, address func() operand.Mem, offset reg.Register, count int) {
	const line = 64
	if s.bytes*s.count*count < line {
		return
	}
	skip := newLabel("warm")
	build.CMPQ(arg(distance), operand.U8(0))
	build.JEQ(operand.LabelRef(skip))
	place := address()
	build.ADDQ(arg(distance), place.Base)
	place.Index, place.Scale = offset, uint8(count-1)
	for at := 0; at < s.bytes*s.count*count; at += line {
		build.PREFETCHT0(place.Offset(at))
	}
	build.Label(skip)
}

// reciprocal returns the relaxation factor over the k-th register of m.
func (s strip) reciprocal(m operand.Mem, k int) reg.VecVirtual {
	r := s.broadcast(operand.Mem{Base: load("relaxation")})
	s.do(div, s.part(m, k), r, r)
	return r
}

func (t target) stencils() {
	t.scalarStencil("residual", func(strip, []reg.VecVirtual, reg.Register, reg.Register) {})
	t.scalarStencil("relax", func(s strip, r []reg.VecVirtual, row, offset reg.Register) {
		diagonal, own := diagonalOf(row, offset), at("own", row, offset)
		for k := range r {
			s.do(div, s.part(diagonal, k), r[k], r[k])
			s.do(add, s.part(own, k), r[k], r[k])
		}
	})
	t.kktStencil("residualKKT", func(s strip, _, _ []reg.VecVirtual, row, offset reg.Register) func(int) reg.VecVirtual {
		p := adjointHalf(at("own", row, offset))
		return func(k int) reg.VecVirtual { return s.load(p, k) }
	})
	t.kktStencil("relaxKKT", func(s strip, y, p []reg.VecVirtual, row, offset reg.Register) func(int) reg.VecVirtual {
		diagonal, oldY := diagonalOf(row, offset), at("own", row, offset)
		oldP, mass := adjointHalf(oldY), s.broadcast(element("massDiagonal", row, s.size))
		for k := range y {
			inverse := s.reciprocal(diagonal, k)
			s.do(mul, inverse, y[k], y[k])
			s.do(subProduct, mass, y[k], p[k])
			s.do(mul, inverse, p[k], p[k])
			s.do(add, s.part(oldY, k), y[k], y[k])
			s.do(add, s.part(oldP, k), p[k], p[k])
		}
		return func(k int) reg.VecVirtual { return p[k] }
	})
	t.couple()
}

// scalarStencil emits dst = finish(rhs - A x).
func (t target) scalarStencil(field string, finish func(s strip, r []reg.VecVirtual, row, offset reg.Register)) {
	t.routine(field, "stencilCall", func() {
		eachRow(func(row reg.GPVirtual) {
			t.eachStrip(func(s strip, offset reg.GPVirtual) {
				r := s.loadAll(at("rhs", row, offset))
				s.operatorRow(r, row, offset)
				finish(s, r, row, offset)
				s.storeAll(at("dst", row, offset), r)
			})
		})
	})
}

// kktFinish turns a strip's residuals into the result, and returns the k-th register of the adjoint.
type kktFinish func(s strip, y, p []reg.VecVirtual, row, offset reg.Register) func(k int) reg.VecVirtual

// kktStencil emits the routines for any operator and for a symmetric one.
func (t target) kktStencil(field string, finish kktFinish) {
	t.routine(field+"[0]", "stencilCall", func() { t.kktRows(false, finish) })
	t.routine(field+"[1]", "stencilCall", func() { t.kktRows(true, finish) })
}

// kktRows emits dst = finish(residuals), and the weighted mean of the adjoint that finish returns.
func (t target) kktRows(symmetric bool, finish kktFinish) {
	eachRow(func(row reg.GPVirtual) {
		mean := t.newLaneSum()
		t.eachStrip(func(s strip, offset reg.GPVirtual) {
			y, p := s.kktResidual(symmetric, row, offset)
			adjoint := finish(s, y, p, row, offset)
			weights := element("weights", offset, 1)
			for k := range s.count {
				mean.addProduct(s, s.part(weights, k), adjoint(k))
			}
			dst := at("dst", row, offset)
			s.storeAll(dst, y)
			s.storeAll(adjointHalf(dst), p)
		})
		mean.store(element("mean", row, t.size))
	})
}

func (t target) couple() {
	t.routine("couple", "stencilCall", func() {
		eachRow(func(row reg.GPVirtual) {
			t.eachStrip(func(s strip, offset reg.GPVirtual) {
				diagonal, stateAt := diagonalOf(row, offset), at("dst", row, offset)
				adjointAt := adjointHalf(stateAt)
				force, mass := s.broadcast(element("force", row, s.size)), s.broadcast(element("massDiagonal", row, s.size))
				for k := range s.count {
					inverse, dy, y, p := s.reciprocal(diagonal, k), s.newRegister(), s.load(stateAt, k), s.load(adjointAt, k)
					s.do(mul, inverse, force, dy)
					s.do(add, dy, y, y)
					s.do(mul, mass, dy, dy)
					s.do(subProduct, inverse, dy, p)
					s.do(move, y, s.part(stateAt, k))
					s.do(move, p, s.part(adjointAt, k))
				}
			})
		})
	})
}
