package comm

import (
	"encoding/binary"
	"sync/atomic"
	"unsafe"

	"github.com/riskgrid/riskgrid/internal/machine/memory"
)

// together is set while all ranks run the same code on the same data, and loops counts the loops under way meanwhile.
var (
	together bool
	loops    atomic.Int32
)

// Together runs work, which must do the very same on all ranks, and lets [Threads.Divide] share it among them. It is collective.
func Together(work func()) {
	if world.size > 1 && !together {
		together = true
		defer func() { together = false }()
	}
	work()
}

// leastDivided is the number of ranges below which a message costs more than it saves.
const leastDivided = 16

// Divide is [Threads.Ranges] for work whose results do not depend on the rank. Within [Together], and outside other
// loops of threads, each rank works on its share of the ranges only. Then all get the others' results: carry must name
// those of a range, by [Carry] and [CarryInto]. It is called to pack them on one rank, and to unpack them on all.
func (t Threads) Divide(n, size int, work func(worker, lo, hi int), carry func(c *Cargo, lo, hi int)) {
	ranges := (n + size - 1) / size
	if !together || world.size == 1 || loops.Load() > 0 || ranges < leastDivided {
		t.Ranges(n, size, work)
		return
	}
	workOn := func(first, end int) {
		t.Each(end-first, func(worker, k int) { work(worker, (first+k)*size, min((first+k+1)*size, n)) })
	}
	carryAll := func(c *Cargo, first, end int) {
		for k := first; k < end; k++ {
			carry(c, k*size, min((k+1)*size, n))
		}
	}
	first, end := world.rank*ranges/world.size, (world.rank+1)*ranges/world.size
	workOn(first, end)

	cargo, counts := &Cargo{stage: measuring}, make([]float64, world.size)
	carryAll(cargo, first, end)
	counts[world.rank] = float64(cargo.at / wordBytes)
	Sum(counts)
	starts := make([]int, world.size+1)
	for rank, count := range counts {
		starts[rank+1] = starts[rank] + int(count)
	}
	if starts[world.size] > maxCount { // too much for one message
		workOn(0, first)
		workOn(end, ranges)
		return
	}
	words := memory.Zeros[float64](starts[world.size] + 1)
	cargo.bytes = bytesOf(words)
	cargo.stage, cargo.at = packing, wordBytes*starts[world.rank]
	carryAll(cargo, first, end)
	world.exchange(words, starts)
	world.traffic.Sums++
	world.traffic.Bytes += wordBytes * int(counts[world.rank])
	cargo.stage, cargo.at = unpacking, 0
	carryAll(cargo, 0, ranges)
}

// Cargo is the results of all ranks, as lists one after another. Each has its length in front, and fills whole words.
type Cargo struct {
	stage stage
	bytes []byte
	at    int
}

type stage int

const (
	measuring stage = iota
	packing
	unpacking
)

const wordBytes = 8

// Number is what a [Cargo] can carry.
type Number interface{ int32 | float64 }

// Carry carries a list that the work has made. Unpacking points it into the cargo, or makes it nil if it is empty.
func Carry[T Number](c *Cargo, list *[]T) {
	if c.stage != unpacking {
		c.put(bytesOf(*list))
		return
	}
	*list = nil
	if bytes := c.take(); len(bytes) > 0 {
		*list = unsafe.Slice((*T)(unsafe.Pointer(&bytes[0])), len(bytes)/int(unsafe.Sizeof(T(0))))
	}
}

// CarryInto carries a list that every rank has, and that the work has filled.
func CarryInto[T Number](c *Cargo, list []T) {
	if c.stage != unpacking {
		c.put(bytesOf(list))
		return
	}
	copy(bytesOf(list), c.take())
}

func (c *Cargo) put(bytes []byte) {
	if c.stage == packing {
		binary.NativeEndian.PutUint64(c.bytes[c.at:], uint64(len(bytes)))
		copy(c.bytes[c.at+wordBytes:], bytes)
	}
	c.skip(len(bytes))
}

func (c *Cargo) take() []byte {
	length := int(binary.NativeEndian.Uint64(c.bytes[c.at:]))
	bytes := c.bytes[c.at+wordBytes:][:length]
	c.skip(length)
	return bytes
}

func (c *Cargo) skip(length int) { c.at += wordBytes + (length+wordBytes-1)/wordBytes*wordBytes }

func bytesOf[T Number](list []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(list))), len(list)*int(unsafe.Sizeof(T(0))))
}
