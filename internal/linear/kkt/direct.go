package kkt

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/linear/factor"
	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// Mesh tells where the nodes lie. The free ones come first.
type Mesh struct {
	Points []mesh.Point
	Dim    int
}

// Direct factors the optimality system of a fixed number of samples. A node has the unknowns y_1, p_1, y_2, p_2
// and so on, and then u if there is a K. The pivots are those of A, A' and R, so no rows need to be exchanged.
type Direct struct {
	control   elimination
	mesh      Mesh
	threads   comm.Threads
	numbering numbering

	pattern *batch.Pattern // nil until the first factorization
	slots   batch.Vector[float64]
	factors *factor.Factor
	work    *factor.Work
}

// NewDirect prepares for systems of so many samples.
func NewDirect(c Control, m Mesh, samples int, threads comm.Threads) *Direct {
	var controlled []int32
	if c.Stiffness != nil {
		controlled = c.Nodes
	}
	numbering := newNumbering(len(m.Points), c.Input.Rows(), 2*samples, controlled)
	return &Direct{control: newElimination(c), mesh: m, threads: threads, numbering: numbering}
}

// Samples returns their number.
func (d *Direct) Samples() int { return d.numbering.states / 2 }

// Invert returns the inverse of P, which sets the fixed entries to zero and serves until the next call.
// The samples' patterns must be the same in all calls. An error is that of ctx, or else the system is too large or singular.
func (d *Direct) Invert(ctx context.Context, samples []Sample, p Penalty) (Operator, error) {
	blocks := d.blocks(samples, p)
	if d.pattern == nil {
		if err := d.analyze(blocks); err != nil {
			return nil, err
		}
	}
	d.numbering.assemble(d.slots.Data, d.pattern, blocks)
	if err := d.factors.Compute(ctx, d.slots, d.work); err != nil {
		return nil, err
	}
	if d.control.Stiffness != nil {
		return d.withControl(p), nil
	}
	return d.withoutControl(p), nil
}

func (d *Direct) analyze(blocks []block) error {
	pattern, err := d.numbering.pattern(blocks)
	if err != nil {
		return err
	}
	unknowns := factor.Unknowns{Points: d.numbering.points(d.mesh.Points), Dim: d.mesh.Dim}
	structure, err := factor.AnalyzeSystem(pattern, unknowns, d.threads)
	if err != nil {
		return err
	}
	d.pattern, d.slots = pattern, batch.NewVector[float64](pattern.Slots, 1)
	d.factors, d.work = structure.NewFactor(1), structure.NewWork(1)
	return nil
}

// blocks lists the system. The row of y_k has the state equation, and that of p_k the adjoint equation.
func (d *Direct) blocks(samples []Sample, p Penalty) (blocks []block) {
	for k, s := range samples {
		state, adjoint := 2*k, 2*k+1
		blocks = append(blocks,
			block{state, state, 1, s.Jacobian}, block{adjoint, adjoint, 1, s.Jacobian.Transpose()}, block{adjoint, state, 1, s.Curvature})
	}
	if d.control.Stiffness != nil {
		return append(blocks, d.controlBlocks(p)...)
	}
	coupling := d.control.coupling(d.control.shares(p))
	for k := range samples {
		for l := range samples {
			blocks = append(blocks, block{2 * k, 2*l + 1, -1 / p.Mass, coupling})
		}
	}
	return blocks
}

// controlBlocks lists what involves u. A fixed entry keeps only its diagonal.
func (d *Direct) controlBlocks(p Penalty) []block {
	c, control := d.control, d.numbering.states
	// byNodes renumbers the rows of a matrix from entries to nodes.
	byNodes := func(m *batch.Sparse[float64], square bool) *batch.Sparse[float64] {
		b, entry := batch.NewBuilder(d.numbering.nodes(), d.numbering.nodes(), len(m.Values)), 0
		for node := range int32(d.numbering.nodes()) {
			if entry < len(c.Nodes) && c.Nodes[entry] == node {
				c.addRow(b, m, entry, square, p)
				entry++
			}
			b.EndRow()
		}
		return b.Matrix()
	}
	loads := byNodes(c.loads, false)
	input := loads.Transpose()
	blocks := []block{{control, control, p.Mass, byNodes(c.Mass, true)}, {control, control, p.Stiffness, byNodes(c.Stiffness, true)}}
	if p.Diagonal != nil {
		blocks = append(blocks, block{control, control, 1, byNodes(batch.Diagonal(p.Diagonal), true)})
	}
	for k := range d.Samples() {
		blocks = append(blocks, block{2 * k, control, -1, input}, block{control, 2*k + 1, -1, loads})
	}
	return blocks
}

// addRow adds the row of an entry to b. The columns of a square matrix are entries too, and become nodes.
func (c Control) addRow(b *batch.Builder, m *batch.Sparse[float64], entry int, square bool, p Penalty) {
	columns, values := m.Row(entry)
	for e, column := range columns {
		dropped := p.isFixed(entry)
		if square {
			dropped = int(column) != entry && (dropped || p.isFixed(int(column)))
			column = c.Nodes[column]
		}
		if dropped {
			b.Add(column, 0)
		} else {
			b.Add(column, values[e])
		}
	}
}

// withControl returns the solver of a system that has u among its unknowns.
func (d *Direct) withControl(p Penalty) Operator {
	x, n := batch.NewVector[float64](d.pattern.Rows(), 1), d.numbering
	return func(dst, v []float64) {
		x.Clear()
		for entry, node := range d.control.Nodes {
			if !p.isFixed(entry) {
				x.Data[n.row(node, n.states)] = v[entry]
			}
		}
		d.factors.Solve(x, factor.System{}, d.work)
		for entry, node := range d.control.Nodes {
			dst[entry] = x.Data[n.row(node, n.states)]
		}
	}
}

// withoutControl returns the solver of a system from which u is eliminated.
func (d *Direct) withoutControl(p Penalty) Operator {
	x, states := batch.NewVector[float64](d.pattern.Rows(), 1), d.numbering.states
	nodal, shares := make([]float64, d.numbering.free), d.control.shares(p)
	return func(dst, v []float64) {
		d.control.begin(dst, nodal, v, shares)
		floats.Scale(1/p.Mass, nodal)
		for node, load := range nodal {
			for row := node * states; row < (node+1)*states; row += 2 {
				x.Data[row], x.Data[row+1] = load, 0
			}
		}
		d.factors.Solve(x, factor.System{}, d.work)
		clear(nodal)
		for node := range nodal {
			for row := node * states; row < (node+1)*states; row += 2 {
				nodal[node] += x.Data[row+1]
			}
		}
		d.control.finish(dst, nodal, shares, p.Mass)
	}
}
