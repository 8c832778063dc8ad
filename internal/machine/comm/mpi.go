//go:build mpi

package comm

/*
#include <mpi.h>
#include <unistd.h>

// Farewells have a communicator of their own, so that one never meets a sum.
static MPI_Comm farewell;
static MPI_Request leaving;
static int first_failure;

static int start(int *rank, int *size, int *local_size, int *allows_threads) {
	int provided;
	MPI_Comm local;
	MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
	*allows_threads = provided >= MPI_THREAD_FUNNELED; // the standard orders the levels
	MPI_Comm_rank(MPI_COMM_WORLD, rank);
	MPI_Comm_size(MPI_COMM_WORLD, size);
	MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &local);
	MPI_Comm_size(local, local_size);
	MPI_Comm_free(&local);
	MPI_Comm_dup(MPI_COMM_WORLD, &farewell);
	return sysconf(_SC_NPROCESSORS_ONLN);
}

static void sum(double *values, int count) {
	MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
}

static void exchange(void *words, int *counts, int *starts) {
	MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_DATATYPE_NULL, words, counts, starts, MPI_UINT64_T, MPI_COMM_WORLD);
}

static void begin_leaving(int failure) {
	first_failure = failure;
	MPI_Iallreduce(MPI_IN_PLACE, &first_failure, 1, MPI_INT, MPI_MIN, farewell, &leaving);
}

static int all_have_left(int *failure) {
	int done;
	MPI_Test(&leaving, &done, MPI_STATUS_IGNORE);
	*failure = first_failure;
	return done;
}

static void abort_all(int status) { MPI_Abort(MPI_COMM_WORLD, status); }
*/
import "C"

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"time"
	"unsafe"

	"github.com/riskgrid/riskgrid/internal/machine/memory"
)

// MPI is called from the main thread only, and the main goroutine stays on it.
func init() { runtime.LockOSThread() }

var joined bool

// Join makes this process one of the ranks that a launcher has started, if one has.
// It must be called from the main goroutine, which must also run the solves.
func Join() error {
	if joined || !slices.ContainsFunc(os.Environ(), isLauncherSign) {
		return nil
	}
	skipNetworkSearch()
	var rank, size, localSize, allowsThreads C.int
	cores := C.start(&rank, &size, &localSize, &allowsThreads)
	if _, launched := launchedAs(); size == 1 && launched > 1 {
		C.MPI_Finalize()
		return fmt.Errorf("the launcher started %d ranks, but MPI sees each alone: "+
			"use the launcher of the MPI that this program was built with", launched)
	}
	joined, world.rank, world.size = true, int(rank), int(size)
	memory.ShareAmong(int(localSize))
	world.sum = func(values []float64) { C.sum((*C.double)(&values[0]), C.int(len(values))) }
	world.exchange, world.spread = exchange, localSize < size
	if os.Getenv("GOMAXPROCS") == "" { // ranks that are not bound to cores share them
		runtime.GOMAXPROCS(min(runtime.GOMAXPROCS(0), max(int(cores/localSize), 1)))
	}
	if Any(allowsThreads == 0) {
		return errors.New("this MPI library allows no threads beside it (MPI_THREAD_FUNNELED), " +
			"and a Go program always has some: use one that is built with thread support")
	}
	return nil
}

// skipNetworkSearch has Open MPI use shared memory at once if all ranks are on one machine, unless the user has chosen.
// Its search for network adapters can take longer than a solve.
func skipNetworkSearch() {
	size := os.Getenv("OMPI_COMM_WORLD_SIZE")
	chosen := os.Getenv("OMPI_MCA_pml") != "" || os.Getenv("OMPI_MCA_mtl") != ""
	if size != "" && size == os.Getenv("OMPI_COMM_WORLD_LOCAL_SIZE") && !chosen {
		_ = os.Setenv("OMPI_MCA_pml", "ob1") // without it the start is only slower
	}
}

func exchange(words []float64, starts []int) {
	counts, firsts := make([]C.int, len(starts)-1), make([]C.int, len(starts)-1)
	for rank := range counts {
		counts[rank], firsts[rank] = C.int(starts[rank+1]-starts[rank]), C.int(starts[rank])
	}
	C.exchange(unsafe.Pointer(&words[0]), &counts[0], &firsts[0])
}

// Leave ends this process's part in the job. A rank that has failed passes the function
// that reports why, and of all ranks' reports one is called. If the others do not
// come to leave too, they wait for this rank in vain, and are ended with the given exit status.
func Leave(report func(), status int) {
	if !joined {
		leaveAlone(report)
		return
	}
	failure := C.int(world.size)
	if report != nil {
		failure = C.int(world.rank)
	}
	C.begin_leaving(failure)
	// Higher ranks wait longer, so that of several that fail alone the first ends the job.
	deadline := time.Now().Add(2*time.Second + time.Duration(min(world.rank, 40))*time.Second/2)
	for C.all_have_left(&failure) == 0 {
		if report != nil && time.Now().After(deadline) {
			report()
			C.abort_all(C.int(status))
		}
		time.Sleep(200 * time.Microsecond)
	}
	if int(failure) == world.rank {
		report()
	}
	C.MPI_Finalize()
	joined = false
}
