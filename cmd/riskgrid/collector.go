package main

import (
	"os"
	"runtime"
	"runtime/debug"
)

// tuneCollector spares a small solve all collections up to a heap of 16 MiB, and
// from then on keeps the peak near what is in use. The large arrays hold no
// pointers, so frequent collections cost little.
func tuneCollector() {
	if os.Getenv("GOGC") != "" {
		return
	}
	debug.SetGCPercent(400) // the first collection is at 4 MiB times this share
	runtime.AddCleanup(new([64]byte), func(percent int) { debug.SetGCPercent(percent) }, 25)
}
