package kernel

import (
	"os"

	"github.com/riskgrid/riskgrid/mesh/batch"
)

type instructionSet int

const (
	plainGo instructionSet = iota
	avx2
	avx512
)

var setNames = [...]string{"go", "avx2", "avx512"}

var active = choose(os.Getenv("RISKGRID_KERNEL"))

func choose(wanted string) instructionSet {
	for set := range supported() {
		if setNames[set] == wanted {
			return set
		}
	}
	return supported()
}

// Name returns the instruction set in use: avx512, avx2 or go.
func Name() string { return setNames[active] }

// routines are the assembly for one instruction set and precision.
type routines struct {
	axpy, scale, mulAdd, laneDot, rowDot func(denseCall)
	multiply, multiplyAdd, spread        func(sparseCall)
	residual, relax, couple              func(stencilCall)
	residualKKT, relaxKKT                [2]func(stencilCall) // for any operator, then for a symmetric one

	// In double precision only.
	narrow, widenAdd, exp func(denseCall)
	rowDotFour            func(denseCall)       // in AVX2 only, for eight lanes
	arithmetic            [6][3]func(denseCall) // by Op, then: both full, a by row, b by row
}

// assembly is indexed by instruction set and by bytes/8 of the precision.
var assembly [3][2]*routines

// pick returns the routines for rows of the given width, or nil for plain Go.
// Only the AVX2 routines take rows that end in part of a register.
func pick[T batch.Float](lanes int) *routines {
	set := active
	if set == avx512 && uintptr(lanes)*sizeOf[T]()%64 != 0 {
		set = avx2
	}
	return assembly[set][sizeOf[T]()/8]
}
