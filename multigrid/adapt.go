package multigrid

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/linear/factor"
	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// This file coarsens a batch whose samples have their jumps in different places, so that no one prolongation
// suits them all. The samples then share the coarse unknowns and each unknown's parents, but have their own weights.

const (
	// slowLaneRate is the contraction from which weights for each lane pay.
	slowLaneRate = 0.7
	// usualShare of the lanes must find a coupling strong, for it to count in the first choice of coarse unknowns.
	usualShare = 0.25
	// A fine unknown is an orphan if in some lane two steps of relaxation pass it less than leastTie of the coarse values.
	leastTie = 0.1
	// adoptionRounds is how often orphans are made coarse.
	adoptionRounds = 3
	// maxLaneParents is maxParents for all lanes together.
	maxLaneParents = 6
	// A level must have at most leastGain of the unknowns of the one above.
	leastGain = 0.85
)

// ranks says whether the lanes of all ranks form one batch. All that takes it is then collective.
type ranks bool

const thisRank, allRanks ranks = false, true

func (r ranks) sum(values []float64) {
	if r == allRanks {
		comm.Sum(values)
	}
}

func (r ranks) any(holds bool) bool {
	if r == allRanks {
		return comm.Any(holds)
	}
	return holds
}

// adaptedTo returns h if it serves the lanes of a. Otherwise it returns a hierarchy with weights for each lane,
// if there is one, and memory for it.
func (h *Hierarchy) adaptedTo(a batch.Matrix[float64], over ranks, team comm.Threads) *Hierarchy {
	if !over.any(h.failsALane(a, team)) || !available(h.cycleBytes(a, laneWise), bool(over)) {
		return h
	}
	adapted := h.withoutCoarseLevels()
	// On very coarse levels the lanes' inclusions merge, each in its own way. So the direct solve comes early.
	for adapted.coarsestRows() > cheapActing {
		g := adapted.grids[len(adapted.grids)-1]
		c := newCouplings(a, team)
		prolong, coarse := c.laneProlongation(over)
		if prolong == nil {
			break
		}
		pattern, order := g.connect(prolong, team)
		g.algebraic, g.origins = true, permuted(coarse, order)
		adapted.grids = append(adapted.grids, newGrid(pattern, g.coarsenPoints(), g.dim))
		a = g.laneGalerkin(pattern, a, c.weights(g.parents()), team)
	}
	if adapted.coarsestRows() > maxActing {
		return h
	}
	return adapted
}

// failsALane reports whether cycles are slow for the lanes around the one that is least like the mean.
func (h *Hierarchy) failsALane(a batch.Matrix[float64], team comm.Threads) bool {
	if len(h.grids) == 1 || h.options.Levels > 0 { // whoever sets the levels means the usual ones
		return false
	}
	mismatches := h.mismatches(a)
	worst := floats.MaxIdx(mismatches)
	if mismatches[worst] == 0 {
		return false
	}
	first := worst - worst%factor.Lanes
	a.Values = a.Values.SliceLanes(first, min(first+factor.Lanes, a.Values.Lanes))
	operators := []batch.Matrix[float64]{a}
	for l, coarse := range h.grids[1:] {
		operators = append(operators, galerkinProduct(h.grids[l].galerkin, coarse.pattern, operators[l].Values, team))
	}
	rate := contraction(h.grids, operators)
	return rate > slowLaneRate && isSlow(rate)
}

// mismatches counts in each lane the couplings that are strong there and weak in the mean, or the reverse.
// It looks at enough random rows to meet an interface that crosses a part of the domain.
func (h *Hierarchy) mismatches(a batch.Matrix[float64]) []float64 {
	const strong, weak = 0.1, 0.005 // of the diagonal
	n, mean := a.Rows(), h.mean.Values.Data
	counts, random := make([]float64, a.Values.Lanes), rand.New(rand.NewPCG(1, 2))
	for range 4 * int(math.Sqrt(float64(n))) {
		i := random.IntN(n)
		diagonal := a.Values.Row(int(a.Diagonal[i]))
		for e := a.Start[i]; e < a.Start[i+1]; e++ {
			usual := -(mean[a.Slot[e]] + mean[a.Mirror[e]]) / (2 * mean[a.Diagonal[i]])
			if usual > weak && usual < strong || int(a.Index[e]) == i {
				continue
			}
			sign, limit := -0.5, strong // a mismatch is sign (forth + back) > limit diagonal
			if usual >= strong {
				sign, limit = 0.5, -weak
			}
			back := a.Values.Row(int(a.Mirror[e]))
			for j, forth := range a.Values.Row(int(a.Slot[e])) {
				if sign*(forth+back[j]) > limit*diagonal[j] {
					counts[j]++
				}
			}
		}
	}
	return counts
}

// laneProlongation returns the mean of the lanes' prolongations, and the fine unknown of each of its columns.
// It returns nil if the lanes have too little in common for a coarser level.
func (c *couplings) laneProlongation(over ranks) (*batch.Sparse[float64], []int32) {
	counts := append(c.strongLanes(), float64(c.ground.Lanes))
	over.sum(counts)
	lanes := counts[len(counts)-1]
	coarse := chooseCoarse(c.graphOf(counts, usualShare*lanes))
	strong := c.graphOf(counts, 0)
	for range adoptionRounds {
		if !c.adoptOrphans(coarse, strong, over) {
			break
		}
	}
	var origins []int32
	for i, is := range coarse {
		if is {
			origins = append(origins, int32(i))
		}
	}
	if float64(len(origins)) > leastGain*float64(len(coarse)) {
		return nil, nil
	}
	// A high norm over the lanes keeps a parent that only a few of them need.
	candidates := candidateParents(strong, coarse, c.team)
	candidates.Values = c.weightSums(candidates, func(w float64) float64 { return (w * w) * (w * w) }, over)
	for e, sum := range candidates.Values {
		candidates.Values[e] = math.Sqrt(math.Sqrt(sum))
	}
	parents := truncate(candidates, maxLaneParents)
	parents.Values = c.weightSums(parents, func(w float64) float64 { return w/lanes + 1e-12 }, over)
	return numberColumns(parents, coarse), origins
}

// weightSums returns for each entry of parents the sum over the lanes of a function of its weight.
func (c *couplings) weightSums(parents *batch.Sparse[float64], f func(float64) float64, over ranks) []float64 {
	sums := make([]float64, len(parents.Index))
	c.eachWeights(parents, func(first int, weights batch.Vector[float64]) {
		for e := range weights.Rows {
			for _, weight := range weights.Row(e) {
				sums[first+e] += f(weight)
			}
		}
	})
	over.sum(sums)
	return sums
}

// adoptOrphans makes some orphans coarse, of which no two depend on each other. It reports whether there were any.
func (c *couplings) adoptOrphans(coarse []bool, strong *batch.Sparse[float64], over ranks) bool {
	ties := c.relaxTies(coarse, c.relaxTies(coarse, batch.Repeat(make([]float64, c.ground.Lanes), len(coarse))))
	orphaned := make([]float64, len(coarse)) // in so many lanes
	for i := range orphaned {
		for _, tie := range ties.Row(i) {
			if tie < leastTie {
				orphaned[i]++
			}
		}
	}
	over.sum(orphaned)
	adopted := make([]bool, len(coarse))
	for i, lanes := range orphaned {
		neighbours, _ := strong.Row(i)
		if lanes > 0 && !slices.ContainsFunc(neighbours, func(k int32) bool { return adopted[k] }) {
			adopted[i], coarse[i] = true, true
		}
	}
	return slices.Contains(adopted, true)
}

// relaxTies returns one step of Jacobi's method from the given values, with the coarse unknowns and the ground held at one.
func (c *couplings) relaxTies(coarse []bool, before batch.Vector[float64]) batch.Vector[float64] {
	after := batch.NewVector[float64](len(coarse), c.ground.Lanes)
	eachBlock(c.team, after, func(_, lo, hi int) {
		total, ones := make([]float64, after.Lanes), slices.Repeat([]float64{1}, after.Lanes)
		for i := lo; i < hi; i++ {
			tie := after.Row(i)
			if coarse[i] {
				copy(tie, ones)
				continue
			}
			copy(tie, c.ground.Row(i))
			copy(total, tie)
			for e, end := c.entries(i); e < end; e++ {
				other := before.Row(int(c.a.Index[e]))
				if coarse[c.a.Index[e]] {
					other = ones
				}
				for j, entry := range c.values(e) {
					tie[j] += positive(-entry) * other[j]
					total[j] += positive(-entry)
				}
			}
			floats.Div(tie, total) // a row that nothing holds is no orphan
		}
	})
	return after
}
