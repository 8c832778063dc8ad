//go:build !linux

package memory

// AdviseHuge does nothing: only Linux takes the advice.
func AdviseHuge[T float32 | float64]([]T) {}
