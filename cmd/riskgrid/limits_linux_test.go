package main

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/riskgrid/riskgrid/internal/machine/testsize"
)

// underLimit runs a command line in a process with the given MiB for data, and reports whether it was
// refused for its memory. Any other failure ends the test; the runtime's own has the status 2 as well.
func underLimit(t *testing.T, mebibytes int, input io.Reader, args ...string) (refused bool) {
	t.Helper()
	script := fmt.Sprintf(`ulimit -d %d; exec "$@" --quiet`, mebibytes<<10)
	command := exec.Command("sh", append([]string{"-c", script, "sh", os.Args[0]}, args...)...)
	var stderr strings.Builder
	command.Stdin, command.Stderr = input, &stderr
	command.Env = append(os.Environ(), "GOMAXPROCS=2")
	err := command.Run()
	message := stderr.String()
	refused = command.ProcessState.ExitCode() == 2 && strings.HasPrefix(message, "riskgrid: ") &&
		strings.Contains(message, "ulimit -d") && strings.Count(message, "\n") == 1
	if err != nil && !refused {
		t.Fatalf("%v under %d MiB: %v\n%.500s", args, mebibytes, err, message)
	}
	return refused
}

// lineMesh returns a Gmsh file of an interval with the given number of cells.
func lineMesh(cells int) string {
	text := fmt.Appendf(nil, "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n%d\n", cells+1)
	for node := 1; node <= cells+1; node++ {
		text = fmt.Appendf(text, "%d %d 0 0\n", node, node)
	}
	text = fmt.Appendf(text, "$EndNodes\n$Elements\n%d\n", cells)
	for cell := 1; cell <= cells; cell++ {
		text = fmt.Appendf(text, "%d 1 0 %d %d\n", cell, cell, cell+1)
	}
	return string(text) + "$EndElements\n"
}

func TestLargeInputsAreReadOrRefused(t *testing.T) {
	testsize.SkipUnlessLarge(t) // never with -short, since the race detector cannot start under a limit
	dir, meshText := t.TempDir(), lineMesh(1_000_000)
	table, mesh := filepath.Join(dir, "samples.csv"), filepath.Join(dir, "line.msh")
	row := "0.25000000000000000000000000000,0.25000000000000000000000000\r\n"
	for path, content := range map[string]string{table: "k,s\r\n" + strings.Repeat(row, 1_500_000), mesh: meshText} {
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	solve := []string{"solve", "advection", "--level", "0", "--samples", "10", "--set", "sampling.file=" + table}
	for name, args := range map[string][]string{
		"table":        solve,
		"stored table": append(solve[:len(solve):len(solve)], "--out", filepath.Join(dir, "results")),
		"mesh":         {"mesh", mesh},
		"pipe":         {"mesh", "/dev/stdin"},
	} {
		const least, step, most = 160, 110, 600
		limit := least
		for limit <= most && underLimit(t, limit, strings.NewReader(meshText), args...) {
			limit += step
		}
		if limit == least || limit > most {
			t.Errorf("%s: the refusals end at %d MiB, want above %d and up to %d", name, limit, least, most)
		}
	}
}
