// Package vtu writes meshes and nodal fields as VTK XML unstructured grids, for
// ParaView, VisIt and meshio.
//
// Arrays are stored inline in base64, so a file is well-formed XML and keeps
// every bit of its values.
package vtu

import (
	"bufio"
	"encoding/base64"
	"encoding/binary"
	"encoding/xml"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/riskgrid/riskgrid/mesh"
)

// Field is a named scalar with one value for each node of a mesh.
type Field struct {
	Name   string
	Values []float64
}

// cellTypes holds the VTK codes of the line, the triangle and the tetrahedron, by dimension.
var cellTypes = [...]byte{1: 3, 2: 5, 3: 10}

var order = binary.LittleEndian

// Write writes the mesh and its fields to w.
func Write(w io.Writer, m *mesh.Mesh, fields ...Field) error {
	if m.Dim < 1 || m.Dim > 3 {
		return fmt.Errorf("vtu: a mesh of dimension %d cannot be written", m.Dim)
	}
	for _, f := range fields {
		if len(f.Values) != len(m.Points) {
			return fmt.Errorf("vtu: field %q has %d values for %d nodes", f.Name, len(f.Values), len(m.Points))
		}
	}
	out := writer{bufio.NewWriterSize(w, 1<<16)}
	cells, corners := m.NumCells(), m.Dim+1
	out.printf("%s<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"LittleEndian\" header_type=\"UInt64\">\n", xml.Header)
	out.printf("<UnstructuredGrid>\n<Piece NumberOfPoints=\"%d\" NumberOfCells=\"%d\">\n<Points>\n", len(m.Points), cells)
	out.array(`type="Float64" NumberOfComponents="3"`, "Points", len(m.Points), 24, func(b []byte, i int) []byte {
		for _, x := range m.Points[i] {
			b = order.AppendUint64(b, math.Float64bits(x))
		}
		return b
	})
	out.printf("</Points>\n<Cells>\n")
	out.array(`type="Int32"`, "connectivity", cells, 4*corners, func(b []byte, c int) []byte {
		nodes := oriented(m, c)
		for _, node := range nodes[:corners] {
			b = order.AppendUint32(b, uint32(node))
		}
		return b
	})
	out.array(`type="Int64"`, "offsets", cells, 8, func(b []byte, c int) []byte {
		return order.AppendUint64(b, uint64((c+1)*corners))
	})
	out.array(`type="UInt8"`, "types", cells, 1, func(b []byte, _ int) []byte {
		return append(b, cellTypes[m.Dim])
	})
	out.printf("</Cells>\n<PointData>\n")
	for _, f := range fields {
		out.array(`type="Float64"`, f.Name, len(f.Values), 8, func(b []byte, i int) []byte {
			return order.AppendUint64(b, math.Float64bits(f.Values[i]))
		})
	}
	out.printf("</PointData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")
	return out.Flush()
}

// oriented returns a cell's nodes, in the order that gives a tetrahedron the positive volume VTK expects.
func oriented(m *mesh.Mesh, c int) (nodes [4]int32) {
	copy(nodes[:], m.Cell(c))
	if m.Dim < 3 {
		return nodes
	}
	var e [3]mesh.Point
	for k := range e {
		for axis := range 3 {
			e[k][axis] = m.Points[nodes[k+1]][axis] - m.Points[nodes[0]][axis]
		}
	}
	volume := e[0][0]*(e[1][1]*e[2][2]-e[1][2]*e[2][1]) +
		e[0][1]*(e[1][2]*e[2][0]-e[1][0]*e[2][2]) +
		e[0][2]*(e[1][0]*e[2][1]-e[1][1]*e[2][0])
	if volume < 0 {
		slices.Reverse(nodes[2:])
	}
	return nodes
}

// writer leaves errors to Flush, which returns the first.
type writer struct{ *bufio.Writer }

func (w writer) printf(format string, args ...any) { _, _ = fmt.Fprintf(w, format, args...) }

// array writes a DataArray of count items of size bytes each, led by its length in bytes.
func (w writer) array(attributes, name string, count, size int, appendItem func(b []byte, i int) []byte) {
	w.printf(`<DataArray %s format="binary" Name="`, attributes)
	_ = xml.EscapeText(w, []byte(name))
	w.printf(`">`)
	encoder := base64.NewEncoder(base64.StdEncoding, w)
	chunk := order.AppendUint64(nil, uint64(count*size))
	for i := range count {
		if chunk = appendItem(chunk, i); len(chunk) >= 1<<14 {
			_, _ = encoder.Write(chunk)
			chunk = chunk[:0]
		}
	}
	_, _ = encoder.Write(chunk)
	_ = encoder.Close()
	w.printf("</DataArray>\n")
}
