package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// offsetInto returns the address of a byte offset in row zero of a view.
func offsetInto(view string, offset reg.Register) reg.GPVirtual {
	base := load(view + ".data")
	build.ADDQ(offset, base)
	return base
}

// sharedRow adds a row of (shared matrix) × view to sums, or subtracts it, as op says.
func (s strip) sharedRow(op forms, sums []reg.VecVirtual, matrix, view string, row, offset reg.Register) {
	base, columns, values := offsetInto(view, offset), load(matrix+".index"), load(matrix+".values")
	eachEntry(matrix+".start", row, func(entry reg.GPVirtual) {
		source := rowAddress(view, index(operand.Mem{Base: columns, Index: entry, Scale: 4}), base)
		value := s.broadcast(operand.Mem{Base: values, Index: entry, Scale: uint8(s.size)})
		for k, sum := range sums {
			s.do(op, s.part(source, k), value, sum)
		}
	})
}

func (t target) sparse() {
	t.spread()
	for _, field := range []string{"multiply", "multiplyAdd"} {
		t.routine(field, "sparseCall", func() {
			eachRow(func(row reg.GPVirtual) {
				t.eachStrip(func(s strip, offset reg.GPVirtual) {
					dst := at("dst", row, offset)
					var sums []reg.VecVirtual
					if field == "multiplyAdd" {
						sums = s.loadAll(dst)
					}
					for len(sums) < s.count {
						sums = append(sums, s.zero())
					}
					s.sharedRow(addProduct, sums, "matrix", "src", row, offset)
					s.storeAll(dst, sums)
				})
			})
		})
	}
}

// spread emits dst += matrix' src.
func (t target) spread() {
	t.routine("spread", "sparseCall", func() {
		columns, values := load("matrix.index"), load("matrix.values")
		eachRow(func(row reg.GPVirtual) {
			t.eachStrip(func(s strip, offset reg.GPVirtual) {
				source, base := s.loadAll(at("src", row, offset)), offsetInto("dst", offset)
				eachEntry("matrix.start", row, func(entry reg.GPVirtual) {
					dst := rowAddress("dst", index(operand.Mem{Base: columns, Index: entry, Scale: 4}), base)
					value, sums := s.broadcast(operand.Mem{Base: values, Index: entry, Scale: uint8(s.size)}), s.loadAll(dst)
					for k, sum := range sums {
						s.do(addProduct, source[k], value, sum)
					}
					s.storeAll(dst, sums)
				})
			})
		})
	})
}
