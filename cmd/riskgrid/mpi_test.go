//go:build mpi

package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/riskgrid/riskgrid/model"
)

// launcher runs one build of the command, on this machine's shared memory and loopback only.
type launcher struct {
	*testing.T
	binary string
	mpirun []string
}

var (
	openMPI = []string{"mpirun", "--oversubscribe", "--bind-to", "none"}
	mpich   = []string{"mpirun.mpich", "-hosts", "127.0.0.1"}
)

func (j launcher) command(ranks int, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(j.Context(), 5*time.Minute) // a hang must fail the test
	j.Cleanup(cancel)
	line := slices.Concat(j.mpirun, []string{"-n", strconv.Itoa(ranks)}, args)
	command := exec.CommandContext(ctx, line[0], line[1:]...)
	command.Cancel = func() error { return command.Process.Signal(syscall.SIGTERM) }
	command.Env = append(os.Environ(),
		"OMPI_ALLOW_RUN_AS_ROOT=1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1", "OMPI_MCA_mpi_yield_when_idle=1", "OMPI_MCA_pml=ob1",
		"OMPI_MCA_btl=self,vader", "OMPI_MCA_btl_vader_single_copy_mechanism=none", "OMPI_MCA_oob_tcp_if_include=lo",
		"UCX_TLS=self,posix")
	return command
}

// output returns what a job prints, and its exit status.
func (j launcher) output(command *exec.Cmd) (stdout []byte, stderr string, status int) {
	var errors bytes.Buffer
	command.Stderr = &errors
	stdout, err := command.Output()
	if command.ProcessState == nil {
		j.Fatal(err)
	}
	return stdout, errors.String(), command.ProcessState.ExitCode()
}

// succeed decodes the one object that a job prints. With zero ranks there is no launcher.
func succeed[T any](j launcher, ranks int, args ...string) (object T) {
	j.Helper()
	args = append(args, "--json")
	command := exec.Command(j.binary, args...)
	if ranks > 0 {
		command = j.command(ranks, append([]string{j.binary}, args...)...)
	}
	stdout, stderr, status := j.output(command)
	if err := json.Unmarshal(stdout, &object); err != nil || status != 0 {
		j.Fatalf("%v on %d ranks: exit %d, %v\n%s", args, ranks, status, err, stderr)
	}
	return object
}

func within(got, want, tolerance float64) bool {
	return math.Abs(got-want) <= tolerance*math.Abs(want)+1e-12
}

func buildWith(t *testing.T, tags string) string {
	binary := filepath.Join(t.TempDir(), "riskgrid")
	if output, err := exec.Command("go", "build", "-tags", tags, "-o", binary, ".").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return binary
}

func TestMPI(t *testing.T) {
	binary := buildWith(t, "mpi")
	for name, test := range map[string]func(launcher){
		"reference cases": referenceCasesOnRanks, "idle ranks": ranksWithoutSamples, "eval": evalOnRanks,
		"errors": errorsEndAllRanks, "killed rank": killedRankResumes, "default build": defaultBuildRefusesRanks,
		"time": timeOnRanks, "thin tail": tailOnOneRank, "basis": basisOnRanks,
		"shared set-up": setUpIsSharedByRanks,
		"workers":       workersAreNoRanks, "own limits": ranksHaveTheirOwnLimits, "thread level": tooLowThreadLevelIsRefused,
	} {
		t.Run(name, func(t *testing.T) { test(launcher{t, binary, openMPI}) })
	}
}

func TestMPICH(t *testing.T) {
	if _, err := exec.LookPath(mpich[0]); err != nil {
		t.Skip("MPICH is not installed beside Open MPI")
	}
	binary := buildWith(t, "mpi,mpich")
	for name, test := range map[string]func(launcher){
		"idle ranks": ranksWithoutSamples, "eval": evalOnRanks, "errors": errorsEndAllRanks, "workers": workersAreNoRanks,
	} {
		t.Run(name, func(t *testing.T) { test(launcher{t, binary, mpich}) })
	}
	t.Run("another MPI's launcher", func(t *testing.T) {
		j := launcher{t, binary, openMPI}
		j.failsOnce(j.command(2, binary, "solve", "lognormal"), "MPI sees each alone")
	})
}

func timeOnRanks(j launcher) {
	for _, line := range []string{"solve heat --set risk.measure=cvar --set risk.level=0.7", "solve front --set sampling.points=2"} {
		want := succeed[model.Result](j, 0, strings.Fields(line)...)
		got := succeed[model.Result](j, 3, append(strings.Fields(line), "--out", j.TempDir())...)
		if !within(got.Objective, want.Objective, 1e-7) {
			j.Errorf("%s: got %.12g, want %.12g", line, got.Objective, want.Objective)
		}
	}
}

// These meshes are large enough for the ranks to divide the matrices, the maps and the coarse levels among them.
func setUpIsSharedByRanks(j launcher) {
	for _, line := range []string{
		"solve lognormal --level 7 --samples 8 --method fullspace",
		"solve plate --level 2 --samples 4 --method fullspace",
		"solve lognormal --level 6 --samples 8 --method reduced --set pde.velocity=[3,1] --set pde.reaction=2",
	} {
		want, got := succeed[model.Result](j, 0, strings.Fields(line)...), succeed[model.Result](j, 3, strings.Fields(line)...)
		if !within(got.Objective, want.Objective, 1e-9) {
			j.Errorf("%s: got %.12g, want %.12g", line, got.Objective, want.Objective)
		}
	}
}

func workersAreNoRanks(j launcher) {
	want := succeed[model.Result](j, 0, "solve", "lognormal", "--level", "3").Objective
	for _, line := range []string{
		"compare lognormal --level 3 --methods fullspace,reduced", "study lognormal --vary level=3,3",
	} {
		runs := succeed[struct{ Runs []struct{ Objective float64 } }](j, 1, strings.Fields(line)...).Runs
		if len(runs) != 2 || !within(runs[0].Objective, want, 1e-7) || !within(runs[1].Objective, want, 1e-7) {
			j.Errorf("%s: got %+v, want %.12g twice", line, runs, want)
		}
	}
}

// Each rank has the memory that it would have alone, and not a third of it.
func ranksHaveTheirOwnLimits(j launcher) {
	pattern := regexp.MustCompile(`only (\d+) MiB is available \(ulimit -d`)
	var available [2]float64
	for k, ranks := range []int{1, 3} {
		_, stderr, status := j.output(j.command(ranks, "sh", "-c", `ulimit -d 900000; exec "$@"`, "sh",
			j.binary, "solve", "lognormal", "--level", "12"))
		found := pattern.FindStringSubmatch(stderr)
		if status != 2 || found == nil {
			j.Fatalf("%d ranks: exit %d\n%s", ranks, status, stderr)
		}
		available[k], _ = strconv.ParseFloat(found[1], 64) // it is all digits
	}
	if !within(available[1], available[0], 0.2) {
		j.Errorf("one rank has %g MiB, and each of three %g", available[0], available[1])
	}
}

// tooLowThreadLevelIsRefused makes MPI grant a single thread, through its profiling interface.
func tooLowThreadLevelIsRefused(j launcher) {
	library := filepath.Join(j.TempDir(), "single.so")
	compile := exec.Command("mpicc", "-shared", "-fPIC", "-o", library, "-x", "c", "-")
	compile.Stdin = strings.NewReader(`#include <mpi.h>
		int MPI_Init_thread(int *argc, char ***argv, int required, int *provided) {
			int status = PMPI_Init_thread(argc, argv, required, provided);
			*provided = MPI_THREAD_SINGLE;
			return status;
		}`)
	if output, err := compile.CombinedOutput(); err != nil {
		j.Fatalf("%v\n%s", err, output)
	}
	j.failsOnce(j.command(2, "env", "LD_PRELOAD="+library, j.binary, "solve", "lognormal"), "MPI_THREAD_FUNNELED")
}

func referenceCasesOnRanks(j launcher) {
	cases := filepath.Join("..", "..", "examples")
	table, err := os.ReadFile(filepath.Join(cases, "..", "testdata", "expected.tsv"))
	if err != nil {
		j.Fatal(err)
	}
	for _, line := range strings.Split(strings.TrimSpace(string(table)), "\n")[1:] {
		row := strings.Split(line, "\t")
		var objective, norm float64
		if _, err := fmt.Sscan(row[4]+" "+row[5], &objective, &norm); err != nil {
			j.Fatal(err)
		}
		for method := range strings.FieldsSeq(row[3]) {
			args := []string{"solve", filepath.Join(cases, row[1]), "--method", method}
			for setting := range strings.FieldsSeq(row[2]) {
				args = append(args, "--set", setting)
			}
			tolerances := [2]float64{1e-7, 1e-5}
			if method == string(model.PrimalDual) {
				tolerances = [2]float64{1e-6, 1e-3}
			}
			var cycles [4]int
			for ranks := 1; ranks <= 3; ranks++ {
				r := succeed[model.Result](j, ranks, args...)
				if !within(r.Objective, objective, tolerances[0]) || !within(r.ControlNorm, norm, tolerances[1]) || (r.MPI != nil) != (ranks > 1) {
					j.Errorf("%v on %d ranks: objective %.12g, norm %.9g, %+v", args, ranks, r.Objective, r.ControlNorm, r.MPI)
				}
				cycles[ranks] = r.Iterations.Linear
				if gap := cycles[ranks] - cycles[1]; method == string(model.FullSpace) && (gap < -2 || gap > 2) {
					j.Errorf("%v: %d cycles on %d ranks, and %d on one", args, cycles[ranks], ranks, cycles[1])
				}
			}
		}
	}
}

func ranksWithoutSamples(j launcher) {
	for _, method := range []string{"fullspace", "reduced", "rom"} {
		args := []string{"solve", "advection", "--samples", "2", "--method", method, "--out", j.TempDir()}
		if got, want := succeed[model.Result](j, 3, args...), succeed[model.Result](j, 0, args...); !within(got.Objective, want.Objective, 1e-9) {
			j.Errorf("%s: objective %.12g, want %.12g", method, got.Objective, want.Objective)
		}
	}
}

// basisOnRanks replaces the solves by a certified basis. With two samples, one rank has none.
func basisOnRanks(j launcher) {
	for _, samples := range []string{"2", "600"} {
		args := []string{
			"solve", "advection", "--level", "1", "--method", "rom", "--samples", samples,
			"--set", "sampling.method=mc", "--set", "risk.mix=0.5", "--set", "solver.reduction=replace",
		}
		want, got := succeed[model.Result](j, 0, args...), succeed[model.Result](j, 3, append(args, "--out", j.TempDir())...)
		if !within(got.Objective, want.Objective, 1e-9) || !got.Basis.Replaced || got.Basis.CostBound == 0 {
			j.Errorf("%s samples: objective %.12g with the basis %+v, want %.12g", samples, got.Objective, got.Basis, want.Objective)
		}
	}
}

// tailOnOneRank makes every third sample stiff, and so costly. Two ranks of three then hold no sample of the tail.
func tailOnOneRank(j launcher) {
	rows := "g_1,g_2,g_3\n"
	for k := range 10 {
		rows += fmt.Sprintf("%g,0,0\n0,0.0%d,0\n0,0,0.0%d\n", 2+0.1*float64(k), k, k)
	}
	table := filepath.Join(j.TempDir(), "samples.csv")
	if err := os.WriteFile(table, []byte(rows), 0o666); err != nil {
		j.Fatal(err)
	}
	for _, setting := range []string{"control.l1=0", "control.max=10", "pde.nonlinear=100*state^3"} {
		args := []string{
			"solve", "cvar", "--level", "3", "--method", "fullspace", "--set", "risk.eps=1e-4",
			"--set", "sampling.method=file", "--set", "sampling.file=" + table, "--set", setting,
		}
		want := succeed[model.Result](j, 0, args...)
		got := succeed[model.Result](j, 3, append(args, "--out", j.TempDir())...)
		if !within(got.Objective, want.Objective, 1e-9) || got.Iterations != want.Iterations {
			j.Errorf("%s: %.12g after %+v, want %.12g after %+v", setting, got.Objective, got.Iterations, want.Objective, want.Iterations)
		}
	}
}

func evalOnRanks(j launcher) {
	type evaluation struct {
		Controls []struct{ Mean, CVaR struct{ Value float64 } }
	}
	dir := j.TempDir()
	succeed[model.Result](j, 2, "solve", "cvar", "--level", "4", "--out", dir)
	args := []string{"eval", "cvar", "--level", "4", "--control", dir, "--samples", "1000", "--out", j.TempDir()}
	got, want := succeed[evaluation](j, 3, args...).Controls[0], succeed[evaluation](j, 0, args...).Controls[0]
	if !within(got.CVaR.Value, want.CVaR.Value, 1e-7) || !within(got.Mean.Value, want.Mean.Value, 1e-4) {
		j.Errorf("got %+v, want %+v", got, want)
	}
}

func (j launcher) failsOnce(command *exec.Cmd, message string) {
	j.Helper()
	if _, stderr, status := j.output(command); status != 2 || strings.Count(stderr, "riskgrid: ") != 1 || !strings.Contains(stderr, message) {
		j.Errorf("exit %d, want 2 and once %q:\n%s", status, message, stderr)
	}
}

func errorsEndAllRanks(j launcher) {
	dir := j.TempDir()
	table, problem := filepath.Join(dir, "samples.csv"), filepath.Join(dir, "absent.toml")
	if err := os.WriteFile(table, []byte("k,s\n0.3,0.2\n0.21,0.2\n0.3,0.3\n"), 0o666); err != nil {
		j.Fatal(err)
	}
	for _, method := range []string{"fullspace", "reduced"} {
		j.failsOnce(j.command(3, j.binary, "solve", "advection", "--method", method, "--set", "sampling.file="+table, "--set", "pde.diffusion=k - 0.25"), "sample 2")
	}
	j.failsOnce(j.command(3, j.binary, "solve", "lognormal", "--out", filepath.Join(table, "results")), "cannot create")
	j.failsOnce(j.command(3, j.binary, "study", "lognormal", "--vary", "level=3,4"), "one process")
	// Only the second rank fails to read its problem, while the first waits in a sum.
	j.failsOnce(j.command(1, j.binary, "solve", "lognormal", ":", "-n", "1", j.binary, "solve", problem), "absent.toml")
}

func defaultBuildRefusesRanks(j launcher) {
	j.failsOnce(j.command(2, buildWith(j.T, ""), "solve", "lognormal"), "-tags mpi")
}

func killedRankResumes(j launcher) {
	dir := j.TempDir()
	problem := []string{"solve", "cvar", "--level", "7", "--out", filepath.Join(dir, "results")}
	notePID := []string{"sh", "-c", `echo $$ > "$0/pid$OMPI_COMM_WORLD_RANK"; exec "$@"`, dir, j.binary}
	slow := j.command(2, append(append(notePID, problem...), "--method", "fullspace", "--set", "solver.newton=preconditioned")...)
	if err := slow.Start(); err != nil {
		j.Fatal(err)
	}
	ended := make(chan error, 1)
	go func() { ended <- slow.Wait() }()
	for saved := false; !saved; {
		select {
		case err := <-ended:
			j.Fatalf("the job ended before its first checkpoint: %v", err)
		case <-time.After(50 * time.Millisecond):
			found, _ := filepath.Glob(filepath.Join(dir, "results", "checkpoint*"))
			saved = len(found) > 0
		}
	}
	text, _ := os.ReadFile(filepath.Join(dir, "pid1"))
	pid, err := strconv.Atoi(strings.TrimSpace(string(text)))
	if err != nil || pid <= 1 || syscall.Kill(pid, syscall.SIGKILL) != nil {
		j.Fatalf("cannot kill the second rank, %q", text)
	}
	if err := <-ended; err == nil {
		j.Error("the job exits with 0 after losing a rank")
	}
	got, want := succeed[model.Result](j, 3, append(problem, "--resume")...), succeed[model.Result](j, 0, problem[:4]...)
	if !within(got.Objective, want.Objective, 1e-9) || !within(got.ControlNorm, want.ControlNorm, 1e-5) {
		j.Errorf("resumed to %.12g, want %.12g", got.Objective, want.Objective)
	}
}
