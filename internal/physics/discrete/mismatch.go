package discrete

import (
	"math"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/optimize/monitor"
	"github.com/riskgrid/riskgrid/mesh/batch"
	"github.com/riskgrid/riskgrid/mesh/fem"
	"github.com/riskgrid/riskgrid/model"
	"gonum.org/v1/gonum/floats"
)

const (
	// mismatchSamples bounds the states that a check asks for, since a method may have to solve for them.
	mismatchSamples = 16
	// visibleMismatch is the share of the state's range above which a mismatch draws a warning.
	visibleMismatch = 0.01
	// stateNoise is the share of the state's size that an iterative solve may leave as error.
	stateNoise = 1e-6
)

// Mismatch measures how far the state lies from a Dirichlet control on the control's side.
type Mismatch struct {
	// Weights has an entry for each sample. It is zero for those whose states are not needed.
	Weights []float64

	control *Control
	u       []float64
	mass    *batch.Sparse[float64] // of the side, on all nodes
	// The weighted sums over samples of three squares: the mismatch, the state's range and its size.
	squares, ranges, sizes float64
}

// NewMismatch starts a check of the control u on some of the samples with the given weights.
// It returns nil unless the control is of the kind Dirichlet.
func (d *Problem) NewMismatch(u, weights []float64) *Mismatch {
	if d.Problem.Control.Kind != model.Dirichlet {
		return nil
	}
	var likely []int
	for j, weight := range weights {
		if weight != 0 {
			likely = append(likely, j)
		}
	}
	chosen := make([]float64, len(weights))
	for k := 0; k < mismatchSamples && len(likely) > 0; k++ {
		j := likely[k*(len(likely)-1)/(mismatchSamples-1)]
		chosen[j] = math.Abs(weights[j])
	}
	mass := d.massOf(d.Control.elements)
	if d.penaltyForm() == fem.LumpedMass {
		mass = batch.Diagonal(mass.RowSums())
	}
	return &Mismatch{Weights: chosen, control: d.Control, u: u, mass: mass}
}

// Add takes a sample's state from a lane of states, if it is needed.
func (m *Mismatch) Add(sample int, states batch.Vector[float64], lane int) {
	weight := m.Weights[sample]
	if weight == 0 {
		return
	}
	y := make([]float64, len(m.control.d.Node))
	least, most := math.Inf(1), math.Inf(-1)
	for i := range y {
		y[i] = states.Row(i)[lane]
		least, most = min(least, y[i]), max(most, y[i])
	}
	m.squares += weight * m.meanSquare(y)
	m.ranges += weight * (most - least) * (most - least)
	m.sizes += weight * max(least*least, most*most)
}

// meanSquare returns the mean of (u - y)² over the side. It averages u - y against each free node's
// basis function, as the equation does. That leaves out what no penalty would cure, such as the
// difference at a node that a boundary condition fixes.
func (m *Mismatch) meanSquare(y []float64) float64 {
	c := m.control
	sum, side := 0.0, 0.0
	for k, i := range c.Nodes {
		if int(i) < c.d.Free {
			integral := c.B.RowDot(int(i), m.u)/c.Gain - m.mass.RowDot(int(i), y)
			sum += integral * integral / c.Measures[k]
			side += c.Measures[k]
		}
	}
	return sum / side
}

// Warn warns if the mismatch in all ranks' samples is visible. It is collective.
func (m *Mismatch) Warn(to *monitor.Monitor) {
	sums := []float64{m.squares, m.ranges, m.sizes}
	comm.Sum(sums)
	total := floats.Sum(m.Weights)
	mismatch, span, size := math.Sqrt(sums[0]/total), math.Sqrt(sums[1]/total), math.Sqrt(sums[2]/total)
	if !(mismatch > max(visibleMismatch*span, stateNoise*size)) {
		return
	}
	// The mismatch is the penalty times the flux, and the state's range grows with the flux too.
	penalty := 1 / m.control.Gain
	cure := penalty * model.DefaultPenalty * max(span/mismatch, model.DefaultPenalty)
	to.Warnf("the state differs from the Dirichlet control by about %.3g on the control's side, while it spans %.3g "+
		"in the domain: control.penalty = %.3g is too large to impose the control's values; lower it to about %.0e",
		mismatch, span, penalty, cure)
}
