package main

import (
	"os"
	"runtime/debug"
)

// tuneCollector keeps the peak of memory near what a solve needs. The large
// arrays hold no pointers, so frequent collections cost little.
func tuneCollector() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(25)
	}
}
