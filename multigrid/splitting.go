package multigrid

import (
	"slices"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// This file chooses the unknowns of an algebraic coarse level, after Ruge and Stüben.

const (
	// strongShare is the part of a row's largest conductance from which one is strong.
	strongShare = 0.25
	// groundShare is the part of the conductance to the ground that competes for being the largest.
	groundShare = 0.25
)

// couplings views the symmetric part of a matrix as a network. The conductance of an edge is minus its entry,
// and what is left of the diagonal ties a node to the ground, where errors are zero.
type couplings struct {
	a      batch.Matrix[float64]
	ground batch.Vector[float64] // the sums of the rows of the square block, where these are positive
	team   comm.Threads
}

func newCouplings(a batch.Matrix[float64], team comm.Threads) *couplings {
	c := &couplings{a: symmetricPart(a, team), ground: batch.NewVector[float64](a.Rows(), a.Values.Lanes), team: team}
	eachBlock(team, c.ground, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			ground := c.ground.Row(i)
			for e, end := c.entries(i); e < end; e++ {
				for j, entry := range c.values(e) {
					ground[j] += entry
				}
			}
			for j, sum := range ground {
				ground[j] = positive(sum)
			}
		}
	})
	return c
}

// symmetricPart returns (A + A')/2 in the pattern of A.
func symmetricPart(a batch.Matrix[float64], team comm.Threads) batch.Matrix[float64] {
	if a.Symmetric {
		return a
	}
	values := batch.NewVector[float64](a.Slots, a.Values.Lanes)
	eachBlock(team, batch.Vector[float64]{Rows: a.Rows(), Lanes: values.Lanes}, func(_, lo, hi int) {
		for e := a.Start[lo]; e < a.Start[hi]; e++ {
			mean, back := values.Row(int(a.Slot[e])), a.Values.Row(int(a.Mirror[e]))
			for j, forth := range a.Values.Row(int(a.Slot[e])) {
				mean[j] = (forth + back[j]) / 2
			}
		}
	})
	return batch.Matrix[float64]{Pattern: a.Pattern, Values: values}
}

func positive(x float64) float64 {
	if x > 0 {
		return x
	}
	return 0
}

// entries returns the range of row i's entries in the square block.
func (c *couplings) entries(i int) (first, end int32) {
	first, end = c.a.Start[i], c.a.Start[i+1]
	for int(c.a.Index[end-1]) >= len(c.a.Diagonal) {
		end--
	}
	return first, end
}

func (c *couplings) values(e int32) []float64 { return c.a.Values.Row(int(c.a.Slot[e])) }

// strongLanes returns for each entry the number of lanes in which its row depends strongly on its column.
func (c *couplings) strongLanes() []float64 {
	counts := make([]float64, len(c.a.Index))
	eachBlock(c.team, c.ground, func(_, lo, hi int) {
		largest := make([]float64, c.ground.Lanes)
		for i := lo; i < hi; i++ {
			first, end := c.entries(i)
			for j, ground := range c.ground.Row(i) {
				largest[j] = ground * groundShare
			}
			for e := first; e < end; e++ {
				for j, entry := range c.values(e) {
					if -entry > largest[j] {
						largest[j] = -entry
					}
				}
			}
			for e := first; e < end; e++ {
				for j, entry := range c.values(e) {
					if -entry > strongShare*largest[j] && int(c.a.Index[e]) != i {
						counts[e]++
					}
				}
			}
		}
	})
	return counts
}

// graphOf returns the entries whose count passes the least, as a matrix of ones.
func (c *couplings) graphOf(counts []float64, least float64) *batch.Sparse[float64] {
	n := c.a.Rows()
	g := batch.NewBuilder(n, n, len(counts)).Matrix()
	for i := range n {
		for e, end := c.entries(i); e < end; e++ {
			if counts[e] > least {
				g.Index, g.Values = append(g.Index, c.a.Index[e]), append(g.Values, 1)
			}
		}
		g.Start = append(g.Start, int32(len(g.Index)))
	}
	return g
}

// chooseCoarse marks coarse unknowns so that every other one depends strongly on one of them, or on nothing.
// It always takes next the unknown that serves most others, where those that are already fine count twice.
func chooseCoarse(depends *batch.Sparse[float64]) []bool {
	serves, n := depends.Transpose(), depends.Rows()
	coarse, decided := make([]bool, n), make([]bool, n)
	queue := meritQueue{merit: make([]int32, n)}
	for i := range int32(n) {
		queue.change(i, serves.Start[i+1]-serves.Start[i])
	}
	changeMerits := func(dependent, by int32) {
		columns, _ := depends.Row(int(dependent))
		for _, k := range columns {
			if !decided[k] {
				queue.change(k, by)
			}
		}
	}
	for i := queue.pop(); i >= 0; i = queue.pop() {
		if decided[i] {
			continue
		}
		decided[i] = true
		if queue.merit[i] == 0 && depends.Start[i] == depends.Start[i+1] {
			continue
		}
		coarse[i] = true
		dependents, _ := serves.Row(int(i))
		for _, k := range dependents {
			if !decided[k] {
				decided[k] = true
				changeMerits(k, 1)
			}
		}
		changeMerits(i, -1)
	}
	if !slices.Contains(coarse, true) { // one unknown always stays, for the sake of the coarsest level
		coarse[n-1] = true
	}
	return coarse
}

// meritQueue hands out unknowns by falling merit, and those of one merit in the order in which they reached it.
type meritQueue struct {
	merit   []int32
	buckets [][]int32 // by merit; they keep unknowns whose merit has changed since
}

func (q *meritQueue) change(i, by int32) {
	q.merit[i] += by
	merit := int(q.merit[i])
	for len(q.buckets) <= merit {
		q.buckets = append(q.buckets, nil)
	}
	q.buckets[merit] = append(q.buckets[merit], i)
}

// pop returns -1 if the queue is empty.
func (q *meritQueue) pop() int32 {
	for len(q.buckets) > 0 {
		top := len(q.buckets) - 1
		if len(q.buckets[top]) == 0 {
			q.buckets = q.buckets[:top]
			continue
		}
		i := q.buckets[top][0]
		q.buckets[top] = q.buckets[top][1:]
		if int(q.merit[i]) == top {
			return i
		}
	}
	return -1
}
