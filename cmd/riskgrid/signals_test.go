//go:build unix

package main

import (
	"context"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/riskgrid/riskgrid/model"
)

// selfSignal, in the environment, makes the test binary act as a slow command
// that sends itself a signal once the folder in its last argument has a checkpoint.
const selfSignal = "RISKGRID_TEST_SIGNAL"

func init() {
	signal, err := strconv.Atoi(os.Getenv(selfSignal))
	if err != nil {
		return
	}
	out := newConsole(os.Stdout, io.Discard)
	out.columns = func() int {
		if _, err := os.Stat(filepath.Join(os.Args[len(os.Args)-1], "checkpoint.bin")); err == nil && signal != 0 {
			_ = syscall.Kill(os.Getpid(), syscall.Signal(signal))
			signal = 0
		}
		time.Sleep(260 * time.Millisecond)
		return 80
	}
	os.Exit(run(context.Background(), out, os.Args[1:]))
}

func TestSignalledSolveResumes(t *testing.T) {
	if testing.Short() {
		t.Skip("it waits for a checkpoint")
	}
	const problem = "solve cvar --json --set risk.level=0.7 --set risk.eps=1e-5" + small
	stdout, _ := execute(t, 0, problem)
	want := decode[model.Result](t, stdout).Objective
	for signal, status := range map[syscall.Signal]int{syscall.SIGINT: 130, syscall.SIGTERM: 130, syscall.SIGKILL: -1} {
		dir := t.TempDir()
		var output strings.Builder
		child := exec.Command(os.Args[0], append(strings.Fields(problem), "--out", dir)...)
		child.Stdout, child.Env = &output, append(os.Environ(), selfSignal+"="+strconv.Itoa(int(signal)))
		if err := child.Start(); err != nil {
			t.Fatal(err)
		}
		t.Run(signal.String(), func(t *testing.T) {
			t.Parallel()
			_ = child.Wait()
			if got := child.ProcessState.ExitCode(); got != status || status > 0 && decode[model.Result](t, output.String()).Status != model.Interrupted {
				t.Fatalf("exit status %d with %s", got, &output)
			}
			stdout, stderr := execute(t, 0, problem+" --resume --out", dir)
			if got := decode[model.Result](t, stdout).Objective; math.Abs(got-want) > 1e-8*want || stderr != "" {
				t.Errorf("objective %v, want %v\n%s", got, want, stderr)
			}
		})
	}
}
