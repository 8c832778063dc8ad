package fem

import (
	"errors"
	"slices"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// Term is a form times a coefficient that is constant on each element.
type Term struct {
	Form     Form
	Elements Elements
	// Shared is the coefficient on each element if all samples have the same, and otherwise nil.
	Shared []float64
}

// Assembler assembles a sum of terms for batches of samples, a block of rows at a
// time, so that the coefficients of a block are used while they are in cache.
// Its methods are safe for concurrent use.
type Assembler struct {
	// Pattern holds the entries that some term can make nonzero.
	Pattern *batch.Pattern
	blocks  []block
}

type block struct {
	shared  []float64                // what the shared terms give each slot; nil if there are none
	members [][]int32                // for each varying term, the elements that the block needs
	maps    []*batch.Sparse[float64] // for each varying term, from members to slots
}

// carry carries the block between ranks.
func (b *block) carry(c *comm.Cargo, terms []Term) {
	if b.maps == nil {
		b.members, b.maps = make([][]int32, len(terms)), make([]*batch.Sparse[float64], len(terms))
	}
	comm.Carry(c, &b.shared)
	for t, term := range terms {
		if term.Shared == nil {
			comm.Carry(c, &b.members[t])
			carrySparse(c, &b.maps[t])
			b.maps[t].Cols = len(b.members[t])
		}
	}
}

// NewAssembler prepares the first rows of the sum of the terms, whose elements
// must have the same Points. The other nodes are columns only. It uses the
// given number of threads, or all cores if that is zero.
func NewAssembler(rows int, terms []Term, threads int) (*Assembler, error) {
	if len(terms) == 0 || rows > len(terms[0].Elements.Points) {
		return nil, errors.New("fem: an operator needs a term, and a node for each row")
	}
	cols, team := len(terms[0].Elements.Points), comm.Threads(threads).For(128*rows)
	symmetric := true
	for _, term := range terms {
		if err := term.Form.check(); err != nil {
			return nil, err
		}
		symmetric = symmetric && isSymmetric[term.Form]
	}
	a := &Assembler{blocks: make([]block, (rows+blockRows-1)/blockRows)}
	parts := make([]*batch.Sparse[float64], len(a.blocks))
	incidences := make([]incidence, len(terms))
	for t, term := range terms {
		if t > 0 && sameElements(terms[t-1].Elements, term.Elements) {
			incidences[t] = incidences[t-1]
		} else {
			incidences[t] = term.Elements.incidence()
		}
	}
	planners := make([]*planner, team.Count())
	team.Divide(rows, blockRows, func(worker, lo, hi int) {
		if planners[worker] == nil {
			planners[worker] = newPlanner(terms, incidences, symmetric)
		}
		a.blocks[lo/blockRows], parts[lo/blockRows] = planners[worker].plan(lo, hi)
	}, func(c *comm.Cargo, lo, _ int) {
		a.blocks[lo/blockRows].carry(c, terms)
		carrySparse(c, &parts[lo/blockRows])
	})
	all := batch.Stack(cols, parts)
	var err error
	a.Pattern, err = batch.NewPattern(all.Start, all.Index, cols, symmetric)
	return a, err
}

func sameElements(a, b Elements) bool {
	return a.Corners == b.Corners && slices.Equal(a.Nodes, b.Nodes)
}

// Blocks returns the number of blocks of rows.
func (a *Assembler) Blocks() int { return len(a.blocks) }

// Members returns the elements of a term without Shared values whose coefficients a block needs.
func (a *Assembler) Members(block, term int) []int32 { return a.blocks[block].members[term] }

// Assemble sets the rows of values that belong to a block. For each term without
// Shared values, coefficients[term] has a row for each of its Members, in the lanes of values.
func (a *Assembler) Assemble(values batch.Vector[float64], block int, coefficients []batch.Vector[float64]) {
	b, first := &a.blocks[block], block*blockRows
	end := a.Pattern.Slots
	if next := first + blockRows; next < a.Pattern.Rows() {
		end = int(a.Pattern.Diagonal[next])
	}
	dst := values.Slice(int(a.Pattern.Diagonal[first]), end)
	multiply := kernel.Multiply[float64]
	if b.shared != nil {
		dst.Copy(batch.View(b.shared, dst.Rows, 1))
		multiply = kernel.MultiplyAdd[float64]
	}
	for term, toSlots := range b.maps {
		if toSlots != nil {
			multiply(dst, toSlots, 0, coefficients[term])
			multiply = kernel.MultiplyAdd[float64]
		}
	}
}
