// Package comm spreads work over threads and samples over MPI ranks.
//
// Work is cut in pieces that do not depend on the thread count and is summed in
// a fixed order, so results have the same bits on any number of threads.
//
// Rank r of P owns samples r, r+P, r+2P, ..., which spreads a tail evenly. Every
// sum over samples ends in [Sum]. Sum, Gather and Agree are collective: all ranks
// must call them in the same order, from the goroutine that runs the solve, and
// all get the same bits. Without the build tag mpi, or before [Join], there is one rank.
package comm

import (
	"context"
	"slices"
)

// world is this process's place among the ranks.
var world = struct {
	rank, size int
	sum        func(values []float64)
	// exchange gives all ranks the words that rank r has from starts[r] to starts[r+1]-1.
	exchange func(words []float64, starts []int)
	spread   bool // over several machines
	message  []float64
	traffic  Traffic
	// See Context.
	stopWanted func() error
	stop       func()
}{size: 1}

// Rank returns this process's number, from zero.
func Rank() int { return world.rank }

// Size returns the number of ranks.
func Size() int { return world.size }

// OnOneMachine reports whether all ranks share a machine, so that a sum costs little.
func OnOneMachine() bool { return !world.spread }

// Sum replaces values by their sums over all ranks.
func Sum(values []float64) {
	if world.size == 1 {
		return
	}
	wish := 0.0
	if world.stopWanted != nil && world.stopWanted() != nil {
		wish = 1
	}
	world.message = append(append(world.message[:0], values...), wish)
	inPieces(world.message, maxCount, world.sum)
	if world.message[copy(values, world.message)] > 0 && world.stop != nil {
		world.stop()
	}
	world.traffic.Sums++
	world.traffic.Bytes += 8 * len(world.message)
}

// maxCount is the most values in one call of MPI. Its counts are 32-bit, and some libraries count the bytes so too.
const maxCount = 1 << 27

// inPieces calls sum for consecutive pieces of the values, none longer than most.
func inPieces(values []float64, most int, sum func(piece []float64)) {
	for piece := range slices.Chunk(values, most) {
		sum(piece)
	}
}

// Context returns a context that is cancelled on all ranks in the same call of Sum, the
// first after parent is cancelled on any. All ranks then take the same way out of a solve.
func Context(parent context.Context) context.Context {
	if world.size == 1 {
		return parent
	}
	ctx, cancel := context.WithCancel(context.WithoutCancel(parent))
	world.stopWanted, world.stop = parent.Err, cancel
	return ctx
}

// Traffic counts the sums and other messages that went to other ranks, and the bytes that one rank put in.
type Traffic struct{ Sums, Bytes int }

// Sent returns the traffic so far.
func Sent() Traffic { return world.traffic }

// Shard returns the samples, of the given number, that this rank owns. There may be none.
// Taking them in turn, and not in blocks, spreads the tail of an ordered rule over all ranks.
func Shard(samples int) []int {
	own := make([]int, 0, samples/world.size+1)
	for j := world.rank; j < samples; j += world.size {
		own = append(own, j)
	}
	return own
}

// Gather fills all, one value for each sample, from every rank's values for its Shard.
func Gather(all, own []float64) {
	clear(all)
	for k, j := 0, world.rank; j < len(all); k, j = k+1, j+world.size {
		all[j] = own[k]
	}
	Sum(all)
}

// Scatter sets own to this rank's Shard of all, followed by zeros.
func Scatter(own, all []float64) {
	clear(own)
	for k, j := 0, world.rank; j < len(all); k, j = k+1, j+world.size {
		own[k] = all[j]
	}
}

// Max returns the largest of the ranks' values. It is collective.
func Max(value float64) float64 {
	all := make([]float64, world.size)
	all[world.rank] = value
	Sum(all)
	return slices.Max(all)
}

// Any reports whether a condition holds on any rank. It is collective.
func Any(holds bool) bool {
	count := []float64{0}
	if holds {
		count[0] = 1
	}
	Sum(count)
	return count[0] > 0
}
