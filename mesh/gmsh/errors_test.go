package gmsh

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/riskgrid/riskgrid/mesh"
)

func TestErrorsNameFilePlaceAndCause(t *testing.T) {
	version41 := string((&encoder{version: "4.1"}).encode(shape(t, mesh.Square, 0)))
	path := filepath.Join(t.TempDir(), "bad.msh")
	for _, c := range []struct{ file, want string }{
		{"", "the file is empty"},
		{"Point(1) = {0, 0, 0};\n", "not a Gmsh mesh"},
		{strings.Repeat("\x89PNG", 5000), "not a Gmsh mesh"},
		{"$NOD\n1\n", "line 1: MSH version 1 is not supported"},
		{edited("2.2 0 8", "3 0 8"), "line 2, in $MeshFormat: MSH version 3 is not supported"},
		{edited("2.2 0 8", "2.2 2 8"), "the file type is 2"},
		{edited("2.2 0 8", "2.2 1 8"), "must end with the number 1"},
		{edited("2.2 0 8", "4.1 1 2"), "data size of 2"},
		{edited(`"plate"`, `"plate`), "line 7, in $PhysicalNames: expected a name in quotes"},
		{edited("3 1 1 0", "3 1 1,5 0"), `line 13, in $Nodes: expected a number, found "1,5"`},
		{edited("3 1 1 0", "3 1 nan 0"), "line 13, in $Nodes: node 3 has the coordinate NaN"},
		{edited("3 1 1 0", "3 1 1e999 0"), "line 13, in $Nodes: node 3 has the coordinate +Inf"},
		{edited("3 1 1 0", "3 1 1"), "line 13, in $Nodes: the line has too few or too many numbers"},
		{edited("3 1 1 0", "2 1 1 0"), "line 13, in $Nodes: node 2 is defined twice"},
		{edited("4\n1 0", "5\n1 0"), `line 15, in $Nodes: expected a whole number, found "$EndNodes"`},
		{edited("4\n1 0", "3\n1 0"), `line 14, in $Nodes: expected $EndNodes, found "4"`},
		{edited("4\n1 0", "-4\n1 0"), "line 10, in $Nodes: the number of nodes is -4"},
		{edited("1 1 2 3\n", "1 1 2\n"), "line 19, in $Elements: the line has too few or too many numbers"},
		{edited("1 1 3 4", "1 1 3 9"), "line 20, in $Elements: element 3 refers to node 9"},
		{edited("1 1 3 4", "1 1 3 3"), "line 20: element 3 is degenerate"},
		{edited("4 0 1 0", "4 0.3 0.3 0"), "line 20: element 3 is degenerate: its corners (0, 0) "},
		{edited("1 1 3 4", "1 1 2 4"), "is at an overlap: two cells lie on the same side of the facet (0, 0) (1, 0)"},
		{edited("3 2 2 2 1 1 3 4", "3 5 2 2 1 1 2 3 4 1 2 3 4"), "line 20, in $Elements: the mesh has hexahedra"},
		{edited("3 2 2 2 1", "3 6 2 2 1"), "prisms"},
		{edited("3 2 2 2 1", "3 7 2 2 1"), "pyramids"},
		{edited("3 2 2 2 1", "3 999 2 2 1"), "element type 999 is not supported"},
		{edited("4 0 1 0", "4 0 1 0.1"), "line 20: element 3 leaves z = 0: the mesh is a surface in 3D"},
		{edited("3\n1 1 2", "1\n1 1 2", "2 2 2 2 1 1 2 3\n3 2 2 2 1 1 3 4\n", ""), "Physical Surface"},
		{square[:strings.Index(square, "$Elements")], "no $Elements section has"},
		{square[:len(square)-16], "line 20, in $Elements: the file ends too early"},
		{square + "$NodeData\n1\n", `the file ends before "$EndNodeData"`},
		{edited("$Nodes\n", ""), `line 14: expected the start of a section, found "$EndNodes"`},
		{strings.Replace(version41, "1 4 1 4", "1 5 1 5", 1), "5 nodes are announced, but the blocks hold 4"},
		{strings.Replace(version41, "1 4 1 4", "1 3 1 3", 1), "a block has 4 nodes, but only 3"},
	} {
		if err := os.WriteFile(path, []byte(c.file), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := ReadFile(path); err == nil || !strings.HasPrefix(err.Error(), path+": ") || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v\nwant %s", err, c.want)
		}
	}
	if _, err := ReadFile(t.TempDir()); err == nil || !strings.Contains(err.Error(), "directory") {
		t.Errorf("a directory: %v", err)
	}
}

func TestEveryTruncationIsRefused(t *testing.T) {
	for _, e := range encoders() {
		file := bytes.TrimSpace(e.encode(shape(t, mesh.Square, 0)))
		for n := len("$MeshFormat"); n < len(file); n++ {
			if _, err := Read(bytes.NewReader(file[:n])); err == nil || !strings.Contains(err.Error(), "truncated") {
				t.Errorf("%v, %d of %d bytes: %v", e, n, len(file), err)
			}
		}
	}
}

func TestHugeCountsAreRefusedWithoutAllocating(t *testing.T) {
	const one, billion = "\x01\x00\x00\x00\x00\x00\x00\x00", "\x00\xca\x9a\x3b\x00\x00\x00\x00"
	for _, file := range []string{
		edited("4\n1 0", "1000000000\n1 0"),
		edited("3\n1 1 2", "1000000000\n1 1 2"),
		edited("1 1 2 1 1 4 1", "1 1 1000000000 1 1 4 1"),
		"$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Entities\n1000000000 0 0 0\n",
		"$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 1000000000 1 1000000000\n2 1 0 1000000000\n1\n",
		"$MeshFormat\n4.1 1 8\n" + one[:4] + "\n$EndMeshFormat\n$Nodes\n" + one + billion + one + billion,
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := Read(strings.NewReader(file))
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; err == nil || !strings.Contains(err.Error(), "1000000000") || used > 1<<20 {
			t.Errorf("allocated %d bytes, error %v", used, err)
		}
	}
}

func TestTooManyMemberships(t *testing.T) {
	var tags strings.Builder
	for tag := range 5000 {
		tags.WriteString(" " + strconv.Itoa(tag+1))
	}
	file := string((&encoder{version: "4.1"}).encode(shape(t, mesh.Square, 5)))
	_, err := Read(strings.NewReader(strings.ReplaceAll(file, " 1 5 0\n", " 5000"+tags.String()+" 0\n")))
	if err == nil || !strings.Contains(err.Error(), "more than 64 physical groups") {
		t.Errorf("got %v", err)
	}
}

// FuzzRead checks that any file gives an error, or a mesh that refines to the same measure.
func FuzzRead(f *testing.F) {
	f.Add([]byte(square))
	for i, e := range encoders() {
		f.Add(e.encode(shape(f, []mesh.ShapeKind{mesh.Interval, mesh.Square, mesh.Cube}[i%3], 0)))
	}
	paths, _ := filepath.Glob("testdata/*.msh")
	for _, path := range paths {
		file, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(file)
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		m, err := Read(bytes.NewReader(file))
		if err != nil {
			return
		}
		h, err := m.Build(1)
		if err != nil {
			t.Fatal(err)
		}
		if coarse, fine := m.Measure(), h.Mesh.Measure(); !(coarse > 0 && math.Abs(fine-coarse) < coarse/2) {
			t.Fatalf("measure %v, refined %v", coarse, fine)
		}
	})
}
