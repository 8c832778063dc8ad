package memory

import (
	"strings"
	"unsafe"
)

// leastLazy is the size in bytes from which [Zeros] leaves untouched pages to the system.
const leastLazy = 4 << 20

// Zeros is [Make] for long lists of numbers.
//
// If any part of a new list has been used before, the runtime clears all of it, on one thread and before it can get
// huge pages. Zeros clears only the pages that the process holds. The system clears the others, on the threads that touch them.
func Zeros[T float32 | float64](n int) []T {
	size := n * int(unsafe.Sizeof(T(0)))
	if size < leastLazy || !clearsLazily {
		return Make[T](n)
	}
	// A builder is the one way to memory that the runtime has not cleared. So long a buffer starts on a page.
	var b strings.Builder
	b.Grow(size)
	b.WriteByte(0)
	start := unsafe.Pointer(unsafe.StringData(b.String()))
	adviseHuge(start, size)
	clearLazily(unsafe.Slice((*byte)(start), size))
	return unsafe.Slice((*T)(start), n)
}
