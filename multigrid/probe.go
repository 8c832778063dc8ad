package multigrid

import (
	"math"
	"math/rand/v2"

	"github.com/riskgrid/riskgrid/internal/linear/factor"
	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// This file measures how well some levels serve an operator. It runs V-cycles, with one sweep before and after
// the coarse correction, on S x = 0 for the operator's symmetric part S. So x is its own error. The measure is its
// largest entry, which shows a slow mode even if that is confined to one inclusion and has next to no energy.

const (
	// slowRate is the contraction from which algebraic levels pay, although their cycles cost two or three times as much.
	slowRate = 0.55
	// A probe ends when the error has fallen to smallError and still falls at briskRate, or after probeCycles.
	smallError, briskRate, probeCycles = 0.02, 0.35, 6
)

// isSlow reports whether other levels are worth a try. Cycles that diverge show an indefinite operator, which none would help.
func isSlow(rate float64) bool { return rate > slowRate && rate < 1.2 }

// isClearlyFaster reports whether cycles at one rate gain at least half as many digits again as at another.
func isClearlyFaster(rate, other float64) bool { return rate < math.Pow(min(other, 0.95), 1.5) }

// contraction returns the factor by which the last of a few cycles reduced the error, in the worst lane.
func contraction(grids []*grid, operators []batch.Matrix[float64]) float64 {
	p := newProbe(grids, operators)
	x, random := p.x[0].Slice(0, operators[0].Rows()), rand.New(rand.NewPCG(1, 1))
	for i := range x.Rows {
		row, value := x.Row(i), 2*random.Float64()
		for j := range row {
			row[j] = value
		}
	}
	size, rate := 1.0, 0.0
	for cycles := 0; cycles < probeCycles && (size > smallError || rate > briskRate); cycles++ {
		p.cycle(0)
		before := size
		size = largestMagnitude(x.Data[:x.Rows*x.Lanes])
		rate = size / before
	}
	return rate
}

// largestMagnitude is infinite if a value is not a number.
func largestMagnitude(values []float64) float64 {
	largest := 0.0
	for _, v := range values {
		if size := math.Abs(v); size > largest {
			largest = size
		} else if math.IsNaN(v) {
			return math.Inf(1)
		}
	}
	return largest
}

// probe holds the operators and vectors of all levels.
type probe struct {
	grids     []*grid
	operators []batch.Matrix[float64]
	x, rhs    []batch.Vector[float64]
	residual  batch.Vector[float64]
	factors   *factors
}

func newProbe(grids []*grid, operators []batch.Matrix[float64]) *probe {
	lanes, last := operators[0].Values.Lanes, len(grids)-1
	p := &probe{grids: grids, residual: batch.NewVector[float64](operators[0].Rows(), lanes)}
	for _, a := range operators {
		p.operators = append(p.operators, symmetricPart(a, 1))
		p.x = append(p.x, batch.NewVector[float64](a.Cols, lanes))
		p.rhs = append(p.rhs, batch.NewVector[float64](a.Rows(), lanes))
	}
	p.factors = factorize(grids[last], p.operators[last], 1)
	return p
}

func (p *probe) cycle(l int) {
	a, x, rhs := p.operators[l], p.x[l], p.rhs[l]
	own := x.Slice(0, rhs.Rows)
	if l == len(p.grids)-1 {
		p.factors.eachChunk(func(c chunk, lo, hi int) {
			solution := c.a.Slice(0, rhs.Rows)
			solution.Copy(rhs.SliceLanes(lo, hi))
			c.Solve(solution, factor.System{}, nil)
			own.SliceLanes(lo, hi).Copy(solution)
		})
		return
	}
	kernel.Relax(own, rhs, a, 0, x)
	residual := p.residual.Slice(0, rhs.Rows)
	kernel.Residual(residual, rhs, a, 0, x)
	kernel.Multiply(p.rhs[l+1], p.grids[l].restrict, 0, residual)
	p.x[l+1].Clear()
	p.cycle(l + 1)
	kernel.MultiplyAdd(own, p.grids[l].prolong, 0, p.x[l+1])
	kernel.Relax(own, rhs, a, 0, x)
}
