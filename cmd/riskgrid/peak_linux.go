package main

import (
	"fmt"
	"os"
	"strings"
)

// peakMemory returns the largest resident size of this process in bytes, or 0 if it is not known.
// The figure of getrusage would include the parent's size at the fork.
func peakMemory() float64 {
	status, _ := os.ReadFile("/proc/self/status")
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kibibytes float64
	_, _ = fmt.Sscan(rest, &kibibytes)
	return 1024 * kibibytes
}
