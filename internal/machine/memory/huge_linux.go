package memory

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

func adviseHuge(start unsafe.Pointer, size int) {
	const hugePage = 2 << 20
	if size < hugePage {
		return
	}
	skip := int(-uintptr(start) % uintptr(os.Getpagesize()))
	_ = unix.Madvise(unsafe.Slice((*byte)(start), size)[skip:], unix.MADV_HUGEPAGE) // only advice
}

const clearsLazily = true

// clearLazily sets bytes to zero, without touching the pages that are not in memory.
func clearLazily(bytes []byte) {
	page := os.Getpagesize()
	skip := min(int(-uintptr(unsafe.Pointer(&bytes[0]))%uintptr(page)), len(bytes))
	held := make([]byte, (len(bytes)-skip)/page+1) // for each page, in the lowest bit
	pages := bytes[skip:][:(len(held)-1)*page]
	_, _, failure := unix.Syscall(unix.SYS_MINCORE,
		uintptr(unsafe.Pointer(unsafe.SliceData(pages))), uintptr(len(pages)), uintptr(unsafe.Pointer(&held[0])))
	if failure != 0 {
		clear(bytes)
		return
	}
	clear(bytes[:skip])
	clear(bytes[skip+len(pages):])
	for lo, hi := 0, 0; lo < len(held)-1; lo = hi {
		for hi < len(held)-1 && held[hi]&1 == held[lo]&1 {
			hi++
		}
		// A page that is not in memory may be in swap space, so it is dropped.
		run := pages[lo*page : hi*page]
		if held[lo]&1 == 1 || unix.Madvise(run, unix.MADV_DONTNEED) != nil {
			clear(run)
		}
	}
}
