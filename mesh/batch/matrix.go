package batch

import (
	"errors"
	"slices"
)

// Pattern is the sparsity pattern of a [Matrix]. Its leading square block is
// structurally symmetric and has every diagonal entry. Further columns belong to
// values that are given, such as Dirichlet data.
//
// Entry e, for e from Start[i] to Start[i+1]-1, lies in row i and column
// Index[e]. Its values are row Slot[e] of Matrix.Values, and those of the
// transposed entry are row Mirror[e]. A symmetric matrix stores each pair once.
type Pattern struct {
	Cols         int
	Start, Index []int32
	Slot, Mirror []int32
	Diagonal     []int32 // the slot of each row's diagonal entry, which is its first slot
	Slots        int
	Symmetric    bool
}

// Matrix is one sparse matrix for each lane.
type Matrix[T Float] struct {
	*Pattern
	Values Vector[T] // Slots rows
}

// NewPattern numbers the slots of the given compressed rows, which it keeps.
// Row i owns slots Diagonal[i] to Diagonal[i+1]-1: its diagonal, then in order
// its other entries or, if the matrix is symmetric, those right of the diagonal.
func NewPattern(start, index []int32, cols int, symmetric bool) (*Pattern, error) {
	if err := validateRows(start, index, cols); err != nil {
		return nil, err
	}
	rows := len(start) - 1
	p := &Pattern{Cols: cols, Start: start, Index: index, Slot: make([]int32, len(index)), Diagonal: make([]int32, rows), Symmetric: symmetric}
	p.Mirror = p.Slot
	if !symmetric {
		p.Mirror = make([]int32, len(index))
	}
	// unpaired[k] is the first entry of row k whose transpose has not been met yet.
	unpaired := slices.Clone(start[:rows])
	next := int32(0)
	for i := range int32(rows) {
		if e := unpaired[i]; e == start[i+1] || index[e] != i {
			return nil, errAsymmetric
		}
		p.Diagonal[i] = next
		next++
		for e := start[i]; e < start[i+1]; e++ {
			k := index[e]
			switch {
			case k == i:
				p.Slot[e], p.Mirror[e] = p.Diagonal[i], p.Diagonal[i]
			case k > i:
				p.Slot[e], p.Mirror[e] = next, next
				next++
				if int(k) < rows {
					pair := unpaired[k]
					if pair == start[k+1] || index[pair] != i {
						return nil, errAsymmetric
					}
					unpaired[k]++
					p.Slot[pair], p.Mirror[pair] = e, p.Slot[e] // until row k is reached, its slot holds the partner entry
				}
			case !symmetric:
				p.Mirror[p.Slot[e]], p.Slot[e] = next, next
				next++
			}
		}
	}
	p.Slots = int(next)
	return p, nil
}

var errAsymmetric = errors.New("batch: a pattern must be structurally symmetric and hold its diagonal")

// Rows returns the number of rows.
func (p *Pattern) Rows() int { return len(p.Start) - 1 }

// Columns returns the columns of row i.
func (p *Pattern) Columns(i int) []int32 { return p.Index[p.Start[i]:p.Start[i+1]] }

// Transpose returns the pattern under which the same values are the transposed
// matrix. The columns past the square block stay as they are.
func (p *Pattern) Transpose() *Pattern {
	t := *p
	t.Slot, t.Mirror = p.Mirror, p.Slot
	return &t
}
