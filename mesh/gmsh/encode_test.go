package gmsh

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/riskgrid/riskgrid/mesh"
)

// encoder writes the variants of the format that today's Gmsh no longer does, and large files.
type encoder struct {
	version   string
	order     binary.AppendByteOrder // nil for ASCII
	sizeWidth int
	nodeTag   func(node int32) int
	out       []byte
}

func (e *encoder) String() string { return fmt.Sprint(e.version, " ", e.order, " ", e.sizeWidth) }

func encoders() (all []*encoder) {
	for _, version := range []string{"2.2", "4", "4.1"} {
		all = append(all, &encoder{version: version, sizeWidth: 8})
		for _, order := range []binary.AppendByteOrder{binary.LittleEndian, binary.BigEndian} {
			all = append(all, &encoder{version: version, order: order, sizeWidth: 8})
			if version != "2.2" {
				all = append(all, &encoder{version: version, order: order, sizeWidth: 4})
			}
		}
	}
	return all
}

func (e *encoder) text(format string, args ...any) { e.out = fmt.Appendf(e.out, format, args...) }

func (e *encoder) numbers(width int, values ...int) {
	for _, v := range values {
		switch {
		case e.order == nil:
			e.text("%d ", v)
		case width == 4:
			e.out = e.order.AppendUint32(e.out, uint32(v))
		default:
			e.out = e.order.AppendUint64(e.out, uint64(v))
		}
	}
}

func (e *encoder) ints(values ...int) { e.numbers(4, values...) }

func (e *encoder) sizes(values ...int) { e.numbers(e.sizeWidth, values...) }

func (e *encoder) tag(tag int) {
	if e.version == "4.1" {
		e.sizes(tag)
	} else {
		e.ints(tag)
	}
}

func (e *encoder) point(p mesh.Point) {
	if e.order == nil {
		e.text("%.16g %.16g %.16g ", p[0], p[1], p[2])
		return
	}
	for _, x := range p {
		e.out = e.order.AppendUint64(e.out, math.Float64bits(x))
	}
}

func (e *encoder) endLine() {
	if e.order == nil {
		e.out = append(bytes.TrimRight(e.out, " "), '\n')
	}
}

func (e *encoder) section(name string, body func()) {
	e.text("$%s\n", name)
	body()
	if e.order != nil {
		e.text("\n")
	}
	e.text("$End%s\n", name)
}

// blocks starts a section of MSH 4.
func (e *encoder) blocks(blocks, total int) {
	e.sizes(blocks, total)
	if e.version == "4.1" {
		e.sizes(1, total)
	}
	e.endLine()
}

func (e *encoder) block(dim, kind, n int) {
	if e.version == "4.1" {
		e.ints(dim, 7, kind)
	} else {
		e.ints(7, dim, kind)
	}
	e.sizes(n)
	e.endLine()
}

// encode writes the cells as group 5, and the facets of the first group as "the side", also 5.
func (e *encoder) encode(m *mesh.Mesh) []byte {
	e.out = nil
	if e.nodeTag == nil {
		e.nodeTag = func(node int32) int { return int(node) + 1 }
	}
	e.section("MeshFormat", func() {
		switch {
		case e.order == nil:
			e.text("%s 0 8\n", e.version)
			return
		case e.version == "4.1":
			e.text("4.1 1 %d\n", e.sizeWidth)
		default:
			e.text("%s 1 8\n", e.version)
		}
		e.ints(1)
	})
	e.text("$PhysicalNames\n1\n%d 5 \"the side\"\n$EndPhysicalNames\n", m.Dim-1)
	if e.version != "2.2" {
		e.section("Entities", func() { e.entities(m.Dim) })
	}
	e.section("Nodes", func() { e.nodes(m) })
	e.section("Elements", func() { e.elements(m) })
	return e.out
}

func (e *encoder) entities(meshDim int) {
	var counts [4]int
	counts[meshDim-1], counts[meshDim] = 1, 1
	e.sizes(counts[:]...)
	e.endLine()
	for _, dim := range []int{meshDim - 1, meshDim} {
		e.ints(7)
		e.point(mesh.Point{})
		if dim > 0 || e.version == "4" {
			e.point(mesh.Point{1, 1, 1})
		}
		e.sizes(1)
		e.ints(5)
		if dim > 0 {
			e.sizes(0)
		}
		e.endLine()
	}
}

func (e *encoder) nodes(m *mesh.Mesh) {
	if e.version == "2.2" {
		e.text("%d\n", len(m.Points))
	} else {
		e.blocks(1, len(m.Points))
		e.block(m.Dim, 0, len(m.Points))
	}
	for node := int32(0); int(node) < len(m.Points) && e.version == "4.1"; node++ {
		e.tag(e.nodeTag(node))
		e.endLine()
	}
	for node, p := range m.Points {
		if e.version != "4.1" {
			e.tag(e.nodeTag(int32(node)))
		}
		e.point(p)
		e.endLine()
	}
}

func (e *encoder) elements(m *mesh.Mesh) {
	facets := m.Groups[0].Facets
	if total := m.NumCells() + len(facets)/m.Dim; e.version == "2.2" {
		e.text("%d\n", total)
	} else {
		e.blocks(2, total)
	}
	tag := 0
	for i, simplices := range [][]int32{facets, m.Cells} {
		dim := m.Dim - 1 + i
		kind, n := []int{15, 1, 2, 4}[dim], len(simplices)/(dim+1)
		if e.version != "2.2" {
			e.block(dim, kind, n)
		} else if e.order != nil {
			e.ints(kind, n, 2)
		}
		for simplex := range slices.Chunk(simplices, dim+1) {
			tag++
			e.tag(tag)
			if e.version == "2.2" {
				if e.order == nil {
					e.ints(kind, 2)
				}
				e.ints(5, 7)
			}
			for _, node := range simplex {
				e.tag(e.nodeTag(node))
			}
			e.endLine()
		}
	}
}
