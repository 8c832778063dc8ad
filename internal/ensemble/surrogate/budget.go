package surrogate

import (
	"cmp"
	"math"

	"github.com/riskgrid/riskgrid/internal/ensemble"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
)

// Budget says how much a [Galerkin] may spend.
type Budget struct {
	Size   int  // the most vectors in the basis; zero is what pays
	Forced bool // it goes on when it sees that it will not pay
	Once   bool // it serves [Galerkin.Evaluate], which saves one solve a sample and no more
}

// leastPayingSize is about the smallest basis that can replace the full solves of any problem.
const leastPayingSize = 40

// payingSize returns the size of a basis at which a reduced solve takes about as long as a full one.
func payingSize(p *discrete.Plan) int {
	fill, _ := ensemble.MassFill(p)
	return int(min(math.Cbrt(24*p.Nodes*(fill+4)), LargestSize))
}

// MayPay reports whether a full solve takes longer than that of a [Galerkin] with a small basis.
func MayPay(p *discrete.Plan) bool { return payingSize(p) >= leastPayingSize }

// columns returns how many vectors each residual may be a sum of. With more,
// making them orthonormal would take longer than the full solves, or so would the samples' bounds.
func (b Budget) columns(p *discrete.Plan) int {
	columns := min(16*math.Sqrt(p.Samples), 22*math.Sqrt(p.Nodes), 2000)
	if b.Once {
		columns /= 2
	}
	if b.Forced {
		columns = max(columns, 600, 10*float64(b.Size))
	}
	return int(columns)
}

// size returns the most vectors in the basis, if the operator has the given number of parts.
func (b Budget) size(p *discrete.Plan, parts int) int {
	size := min(b.columns(p)/(parts+1), LargestSize)
	if !b.Forced {
		size = min(size, payingSize(p))
	}
	return cmp.Or(b.Size, size)
}

// parts returns how many parts the operator's random terms may have.
func (b Budget) parts(p *discrete.Plan) int { return max(b.columns(p)/leastPayingSize-2, 1) }

// Memory returns about the most bytes that a [Galerkin] holds at a time. It also guesses whether the operator will allow one.
func (b Budget) Memory(p *discrete.Plan, threads int) (bytes float64, likely bool) {
	const typicalSize, bounds = 64, 24
	parts := expectedParts(p, b.parts(p))
	vectors := float64(min(b.size(p, int(parts)), typicalSize))
	held, setUp := memoryOfSurvey(p, parts, threads)
	basis := vectors*(p.Nodes*(2*parts+3)+p.ControlEntries()*(parts+1)) + bounds*p.Samples
	if !b.Once { // a state, an adjoint and a misfit: at the control, along a line, and as garbage
		basis += 3 * 2.5 * vectors * p.LocalSamples()
	}
	return held + max(setUp, 8*basis), parts < float64(b.parts(p))
}
