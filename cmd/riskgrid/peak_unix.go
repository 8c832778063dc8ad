//go:build unix && !linux

package main

import (
	"runtime"
	"syscall"
)

// peakMemory returns the largest resident size of this process in bytes, or 0 if it is not known.
func peakMemory() float64 {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
	if runtime.GOOS == "darwin" {
		return float64(usage.Maxrss)
	}
	return 1024 * float64(usage.Maxrss)
}
