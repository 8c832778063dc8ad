package multigrid

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// This file interpolates from algebraic coarse levels, by the formula "extended+i" of De Sterck, Falgout,
// Nolting and Yang. A fine unknown's own equation gives its value from those of its neighbours. Each neighbour
// that is no parent is first replaced by a mean of the parents and the unknown itself, weighted by its conductances.

const (
	// maxParents is the most coarse unknowns that a fine one is interpolated from.
	maxParents = 4
	// leastWeight is the part of a row's largest weight below which weights are dropped.
	leastWeight = 0.15
)

// algebraicProlongation coarsens the symmetric part of a matrix with one lane. It returns nil if that gains nothing.
func algebraicProlongation(a batch.Matrix[float64], team comm.Threads) *batch.Sparse[float64] {
	c := newCouplings(a, team)
	strong := c.graphOf(c.strongLanes(), 0)
	coarse := chooseCoarse(strong)
	if !slices.Contains(coarse, false) {
		return nil
	}
	candidates := candidateParents(strong, coarse, team)
	candidates.Values = c.weights(candidates).Data
	return numberColumns(truncate(candidates, maxParents), coarse)
}

// candidateParents lists for each fine unknown the coarse ones that one or two strong couplings lead to, with no
// coarse one in between. A coarse unknown is its own parent. Columns have the numbers of the fine level.
func candidateParents(strong *batch.Sparse[float64], coarse []bool, team comm.Threads) *batch.Sparse[float64] {
	n := len(coarse)
	parts := make([]*batch.Sparse[float64], (n+rowsTogether-1)/rowsTogether)
	team.Ranges(n, rowsTogether, func(_, lo, hi int) {
		b := batch.NewBuilder(n, hi-lo, 4*(hi-lo))
		var follow func(i int32, steps int)
		follow = func(i int32, steps int) {
			if coarse[i] {
				b.Add(i, 0)
				return
			}
			neighbours, _ := strong.Row(int(i))
			for _, k := range neighbours {
				if coarse[k] || steps > 1 {
					follow(k, steps-1)
				}
			}
		}
		for i := lo; i < hi; i++ {
			follow(int32(i), 2)
			b.EndRow()
		}
		parts[lo/rowsTogether] = b.Matrix()
	})
	return batch.Stack(n, parts)
}

// truncate keeps the largest weights of each row, and scales them so that the row's sum stays the same.
func truncate(p *batch.Sparse[float64], most int) *batch.Sparse[float64] {
	b := batch.NewBuilder(p.Cols, p.Rows(), 3*p.Rows())
	var kept []int
	for i := range p.Rows() {
		columns, weights := p.Row(i)
		kept = kept[:0]
		least, whole := 0.0, floats.Sum(weights)
		if len(weights) > 0 {
			least = max(leastWeight*floats.Max(weights), 0)
		}
		for e, weight := range weights {
			if weight > least {
				kept = append(kept, e)
			}
		}
		if len(kept) > most {
			slices.SortStableFunc(kept, func(e, f int) int { return cmp.Compare(weights[f], weights[e]) })
			kept = kept[:most]
		}
		sum := 0.0
		for _, e := range kept {
			sum += weights[e]
		}
		for _, e := range kept {
			b.Add(columns[e], weights[e]*whole/sum)
		}
		b.EndRow()
	}
	return b.Matrix()
}

// numberColumns gives the columns of a prolongation the numbers of the coarse level.
func numberColumns(p *batch.Sparse[float64], coarse []bool) *batch.Sparse[float64] {
	number, count := make([]int32, len(coarse)), int32(0)
	for i, is := range coarse {
		if is {
			number[i] = count
			count++
		}
	}
	index := make([]int32, len(p.Index))
	for e, k := range p.Index {
		index[e] = number[k]
	}
	return &batch.Sparse[float64]{Cols: int(count), Start: p.Start, Index: index, Values: p.Values}
}

// weights returns the weight of each entry of parents, in each lane. Columns have the numbers of the fine level.
func (c *couplings) weights(parents *batch.Sparse[float64]) batch.Vector[float64] {
	weights := batch.NewVector[float64](len(parents.Index), c.ground.Lanes)
	c.eachWeights(parents, func(first int, row batch.Vector[float64]) { copy(weights.Data[first*row.Lanes:], row.Data) })
	return weights
}

// eachWeights calls visit with the weights of each row of parents, whose entries start at first.
func (c *couplings) eachWeights(parents *batch.Sparse[float64], visit func(first int, weights batch.Vector[float64])) {
	n, lanes := c.ground.Rows, c.ground.Lanes
	interpolators := make([]*interpolator, c.team.Count())
	c.team.For(16*n*lanes).Ranges(n, rowsTogether/4, func(worker, lo, hi int) {
		if interpolators[worker] == nil {
			interpolators[worker] = &interpolator{
				couplings: c, place: make([]int32, n), total: make([]float64, lanes), share: make([]float64, lanes),
			}
		}
		var room []float64
		for i := lo; i < hi; i++ {
			columns := parents.Index[parents.Start[i]:parents.Start[i+1]]
			room = append(room[:0], make([]float64, len(columns)*lanes)...)
			weights := batch.View(room, len(columns), lanes)
			interpolators[worker].weigh(weights, int32(i), columns)
			visit(int(parents.Start[i]), weights)
		}
	})
}

// interpolator is one worker's room for the weights of a row.
type interpolator struct {
	*couplings
	place        []int32   // of each unknown among the row's parents, plus one
	total, share []float64 // one for each lane
	common       []int32   // a neighbour's entries in the columns of the parents
}

// weigh sets the weights of unknown i, which are zero before.
func (w *interpolator) weigh(weights batch.Vector[float64], i int32, parents []int32) {
	if len(parents) == 1 && parents[0] == i {
		weights.Copy(batch.View([]float64{1}, 1, 1))
		return
	}
	for at, k := range parents {
		w.place[k] = int32(at + 1)
	}
	// First the weights are conductances to the parents, and total is that to the ground.
	copy(w.total, w.ground.Row(int(i)))
	for e, end := w.entries(int(i)); e < end; e++ {
		k := w.a.Index[e]
		if w.place[k] > 0 {
			direct := weights.Row(int(w.place[k] - 1))
			for j, entry := range w.values(e) {
				direct[j] -= entry
			}
		} else if k != i {
			w.distribute(weights, e)
		}
	}
	for at, k := range parents {
		w.place[k] = 0
		row := weights.Row(at)
		for j, conductance := range row {
			row[j] = positive(conductance)
			w.total[j] += row[j]
		}
	}
	for j, total := range w.total {
		w.share[j] = 0
		if total > 0 {
			w.share[j] = 1 / total
		}
	}
	for at := range parents {
		row := weights.Row(at)
		for j, share := range w.share {
			row[j] *= share
		}
	}
}

// distribute passes the conductance of an entry on to the parents and the ground, as its column is tied to them.
func (w *interpolator) distribute(weights batch.Vector[float64], entry int32) {
	k := int(w.a.Index[entry])
	ground, share := w.ground.Row(k), w.share
	for j, value := range w.values(entry) {
		share[j] = ground[j] + positive(-value)
	}
	w.common = w.common[:0]
	for e, end := w.entries(k); e < end; e++ {
		if w.place[w.a.Index[e]] > 0 {
			w.common = append(w.common, e)
			for j, value := range w.values(e) {
				share[j] += positive(-value)
			}
		}
	}
	for j, value := range w.values(entry) {
		if share[j] > 0 {
			share[j] = -value / share[j]
		}
		w.total[j] += positive(share[j]) * ground[j]
	}
	for _, e := range w.common {
		row := weights.Row(int(w.place[w.a.Index[e]] - 1))
		for j, value := range w.values(e) {
			row[j] += share[j] * positive(-value)
		}
	}
}
