package multigrid

import "github.com/riskgrid/riskgrid/mesh/batch"

// A collective Gauss-Seidel sweep need not solve a node's own equations exactly. Two changes cost nothing.
//
// Where diffusion dominates, going a little too far damps the rough errors faster.
// Where the penalty is so small that M and B dominate, their positive neighbours make the exact step too long.
// Moving their diagonals towards the row sums shortens it there, and changes nothing elsewhere.

// The factors of over-relaxation. Sweeps of the finest level leave the residual that is measured, so they get less.
const finestRelaxation, coarseRelaxation = 1.05, 1.2

// relaxationOf returns the factor by which the sweeps of level l go too far. On a line
// plain sweeps are nearly exact, and with advection longer steps can be unstable.
func relaxationOf(g *grid, l int) float64 {
	switch {
	case g.dim == 1 || !g.pattern.Symmetric:
		return 1
	case l == 0:
		return finestRelaxation
	}
	return coarseRelaxation
}

// lumpedShare is how far a diagonal moves to the row sum. All the way is slow where the masses dominate the finest level.
const lumpedShare = 0.7

// lumping returns the factor, at least one, by which a sweep multiplies the diagonal entry of a row.
func lumping(s *batch.Sparse[float64], i int) float64 {
	columns, values := s.Row(i)
	diagonal, sum := 0.0, 0.0
	for e, k := range columns {
		sum += values[e]
		if int(k) == i {
			diagonal = values[e]
		}
	}
	if diagonal <= 0 {
		return 1
	}
	// The most is that of a mass matrix in three dimensions. An observation at a point may have any.
	const most = 2.5
	return 1 + lumpedShare*(min(max(sum/diagonal, 1), most)-1)
}

// tuneSweeps makes both changes on level l.
func (b *blocks[T]) tuneSweeps(g *grid, l int) {
	b.Relaxation = T(relaxationOf(g, l))
	for i, diagonal := range b.Mass.Diagonal {
		if diagonal > 0 { // otherwise nothing answers a change of the control, and its step is not shortened
			b.Mass.Diagonal[i] *= T(lumping(b.mass, i))
			b.controlLumping[i] = T(lumping(b.allControl, i))
		}
	}
}
