// Package large allocates the long lists of a mesh on huge pages where the system has them. Touching
// fresh memory page by page can take longer than filling it.
package large

import (
	"unsafe"

	"github.com/riskgrid/riskgrid/internal/memory"
)

// Make is make([]T, n) for a type without pointers that is aligned to at least 4 bytes.
func Make[T any](n int) []T {
	list := make([]T, n)
	if n > 0 {
		memory.AdviseHuge(unsafe.Slice((*float32)(unsafe.Pointer(&list[0])), uintptr(n)*unsafe.Sizeof(list[0])/4))
	}
	return list
}
