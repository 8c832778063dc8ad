package kernel

import (
	"bytes"
	"unsafe"
)

// SameBits reports whether two lists are the same bit for bit. It is several times as fast as comparing their values.
func SameBits(a, b []float64) bool {
	bytesOf := func(list []float64) []byte { return unsafe.Slice((*byte)(pointer(list)), 8*len(list)) }
	return bytes.Equal(bytesOf(a), bytesOf(b))
}
