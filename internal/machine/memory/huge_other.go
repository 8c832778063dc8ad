//go:build !linux

package memory

import "unsafe"

// Only Linux takes the advice.
func adviseHuge(unsafe.Pointer, int) {}

const clearsLazily = false

func clearLazily(bytes []byte) { clear(bytes) }
