package surrogate

import (
	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/linear/factor"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// projection is a basis as the samples see it: small matrices, with nothing of the mesh.
type projection struct {
	lifts, size int // the trial vectors with given and with unknown weights

	// From the weights of the residual's columns to its whitened coordinates, and to its products with the states.
	residual, galerkin *matrix
	lengths            []float64 // of the columns, squared
	// From the operator's weights, and for Burgers' equation then the state's, to the slots of the reduced Jacobian.
	jacobian  *matrix
	structure *factor.Structure

	misfit, means *matrix   // from the weights of the target and of the state
	grams         []*matrix // of the trial vectors, for each random term
}

func (m *Model) project() (*projection, error) {
	b := m.basis
	p := &projection{
		lifts: m.fixed.terms(), size: m.Size(),
		residual: fromColumns(len(b.residuals.vectors), b.columns), misfit: fromColumns(len(b.observed.vectors), b.misfits),
	}
	p.lengths = squares(b.columns)
	if m.patches != nil {
		p.means = fromColumns(m.patches.Rows(), b.means)
	}
	p.grams = b.gramMatrices()
	tested := make([][]float64, p.size) // v'r is the product of the whitened Xv and the whitened r
	for i, test := range b.tests.vectors {
		if i == len(b.overlaps) {
			b.overlaps = append(b.overlaps, nil)
		}
		b.overlaps[i] = append(b.overlaps[i], b.residuals.products(test, len(b.overlaps[i]))...)
		for _, c := range b.columns {
			tested[i] = append(tested[i], floats.Dot(c, b.overlaps[i][:len(c)]))
		}
	}
	p.galerkin = tabulate(p.size, len(b.columns), func(i, c int) float64 { return tested[i][c] })
	if p.size == 0 {
		return p, nil
	}
	return p, m.linearize(p, tested)
}

// linearize sets the Jacobian's map and the structure of its dense factors.
func (m *Model) linearize(p *projection, tested [][]float64) error {
	entry, structure, err := denseStructure(p.size)
	if err != nil {
		return err
	}
	p.structure = structure
	parts, inputs := len(m.operator.parts), len(m.operator.parts)
	if m.convection != nil {
		inputs += p.lifts + p.size
	}
	p.jacobian = tabulate(len(entry), inputs, func(slot, input int) float64 {
		row, k, l := tested[entry[slot]/p.size], p.lifts+entry[slot]%p.size, input-parts
		switch {
		case l < 0:
			return -row[m.firstColumn(k)+input]
		case l == k:
			return -2 * row[m.firstColumn(k)+parts+k]
		}
		return -row[m.firstColumn(max(k, l))+parts+min(k, l)]
	})
	return nil
}

// denseStructure returns that of a full matrix, and for each slot its entry: the row times the size, plus the column.
func denseStructure(size int) (entries []int, structure *factor.Structure, err error) {
	full := tabulate(size, size, func(int, int) float64 { return 1 })
	pattern, err := batch.NewPattern(full.Start, full.Index, size, false)
	if err != nil {
		return nil, nil, err
	}
	entries = make([]int, pattern.Slots)
	for e, slot := range pattern.Slot {
		entries[slot] = e
	}
	line := make([]mesh.Point, size)
	for i := range line {
		line[i][0] = float64(i)
	}
	structure, err = factor.Analyze(pattern, line, 1, 1)
	return entries, structure, err
}

// gramMatrices returns those of the trial vectors, for each random term.
func (b *basis) gramMatrices() (matrices []*matrix) {
	for _, gram := range b.grams {
		matrices = append(matrices, tabulate(len(gram), len(gram), func(k, l int) float64 { return gram[max(k, l)][min(k, l)] }))
	}
	return matrices
}
