package comm

import (
	"runtime"
	"sync/atomic"
)

// Threads is a number of goroutines to work with. Zero means one for each core.
type Threads int

// Count returns the number of goroutines.
func (t Threads) Count() int {
	if t <= 0 {
		return runtime.GOMAXPROCS(0)
	}
	return int(t)
}

// minShare is the number of values below which waking another thread costs more than it saves.
const minShare = 1 << 15

// For returns the threads worth using for a pass over the given number of values.
func (t Threads) For(values int) Threads {
	return Threads(min(t.Count(), max(values/minShare, 1)))
}

// Each calls work once for each task, starting them in ascending order, and
// returns when all are done. Calls with the same worker, which is below Count, never overlap.
func (t Threads) Each(tasks int, work func(worker, task int)) {
	if together {
		loops.Add(1)
		defer loops.Add(-1)
	}
	workers := min(t.Count(), tasks)
	if workers <= 1 {
		for task := range tasks {
			work(0, task)
		}
		return
	}
	// Tasks are counted rather than workers, so that one that wakes late is not waited for.
	var started, finished atomic.Int64
	done := make(chan struct{})
	run := func(worker int) {
		for task := started.Add(1) - 1; task < int64(tasks); task = started.Add(1) - 1 {
			work(worker, int(task))
			if finished.Add(1) == int64(tasks) {
				close(done)
			}
		}
	}
	for worker := 1; worker < workers; worker++ {
		go run(worker)
	}
	run(0)
	for range spins {
		if finished.Load() == int64(tasks) {
			return
		}
	}
	<-done
}

// spins bounds a busy wait to some tens of microseconds, about the cost of sleeping and waking.
const spins = 1 << 16

// Ranges cuts 0..n-1 into ranges of the given size and calls work for each, as Each does.
func (t Threads) Ranges(n, size int, work func(worker, lo, hi int)) {
	t.Each((n+size-1)/size, func(worker, task int) {
		work(worker, task*size, min((task+1)*size, n))
	})
}

// Reduce cuts 0..n-1 into ranges of the given size and sets sum to the sum of
// what work adds to part for each. The bits do not depend on the thread count.
func (t Threads) Reduce(sum []float64, n, size int, work func(part []float64, worker, lo, hi int)) {
	span, stride := spanOf(n, size), (len(sum)+15)&^7 // parts on cache lines of their own
	parts := make([]float64, (n+span-1)/span*stride)
	t.Spans(n, size, func(worker, lo, hi int) {
		work(parts[lo/span*stride:][:len(sum)], worker, lo, hi)
	})
	clear(sum)
	for ; len(parts) > 0; parts = parts[stride:] {
		for k := range sum {
			sum[k] += parts[k]
		}
	}
}

// Ordered is Each for tasks that must wait for some earlier ones: after[task] lists them.
func (t Threads) Ordered(after [][]int32, work func(worker, task int)) {
	finished := make([]atomic.Bool, len(after))
	t.Each(len(after), func(worker, task int) {
		for _, other := range after[task] {
			for spin := 0; !finished[other].Load(); spin++ {
				if spin > spins {
					runtime.Gosched()
				}
			}
		}
		work(worker, task)
		finished[task].Store(true)
	})
}

// BlockRows returns how many rows of the given width fill a block that stays in cache.
func BlockRows(lanes int) int { return max(8192/lanes, 1) }

// Spans is Ranges for passes that stream through memory: a worker takes many consecutive ranges at a time.
func (t Threads) Spans(n, size int, work func(worker, lo, hi int)) {
	t.Ranges(n, spanOf(n, size), func(worker, first, end int) {
		for lo := first; lo < end; lo += size {
			work(worker, lo, min(lo+size, end))
		}
	})
}

// spanOf returns the multiple of size that cuts n into at most 128 spans.
func spanOf(n, size int) int { return size * max((n+size*128-1)/(size*128), 1) }
