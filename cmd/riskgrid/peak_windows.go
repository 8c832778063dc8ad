package main

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

// peakMemory returns the largest working set of this process in bytes, or 0 if it is not known.
func peakMemory() float64 {
	var counters struct { // PROCESS_MEMORY_COUNTERS
		_, _           uint32
		peakWorkingSet uintptr
		_              [7]uintptr
	}
	query := windows.NewLazySystemDLL("kernel32.dll").NewProc("K32GetProcessMemoryInfo")
	_, _, _ = query.Call(uintptr(windows.CurrentProcess()), uintptr(unsafe.Pointer(&counters)), unsafe.Sizeof(counters))
	return float64(counters.peakWorkingSet)
}
