package fem

import (
	"fmt"
	"slices"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/mesh/batch"
	"gonum.org/v1/gonum/spatial/r3"
)

// Form is a bilinear form in a trial function w and a test function v.
type Form int

// The forms. On facets, derivatives are taken along the facet.
const (
	Mass       Form = iota // ∫ w v
	Stiffness              // ∫ ∇w·∇v
	AdvectionX             // ∫ ∂w/∂x v
	AdvectionY             // ∫ ∂w/∂y v
	AdvectionZ             // ∫ ∂w/∂z v

	// The components of a symmetric diffusion tensor.
	StiffnessXX // ∫ ∂w/∂x ∂v/∂x
	StiffnessYY // ∫ ∂w/∂y ∂v/∂y
	StiffnessZZ // ∫ ∂w/∂z ∂v/∂z
	StiffnessXY // ∫ ∂w/∂x ∂v/∂y + ∂w/∂y ∂v/∂x
	StiffnessXZ // ∫ ∂w/∂x ∂v/∂z + ∂w/∂z ∂v/∂x
	StiffnessYZ // ∫ ∂w/∂y ∂v/∂z + ∂w/∂z ∂v/∂y

	LumpedMass // ∫ w v by the vertex rule
)

// isSymmetric lists every form, and says whether it stays the same when w and v change places.
var isSymmetric = map[Form]bool{
	Mass: true, Stiffness: true, AdvectionX: false, AdvectionY: false, AdvectionZ: false,
	StiffnessXX: true, StiffnessYY: true, StiffnessZZ: true, StiffnessXY: true, StiffnessXZ: true, StiffnessYZ: true,
	LumpedMass: true,
}

// check refuses a number that is none of the forms.
func (f Form) check() error {
	if _, known := isSymmetric[f]; !known {
		return fmt.Errorf("fem: %d is not a form", f)
	}
	return nil
}

// entry returns the form of the basis functions of corners test and trial, and
// false where that is zero for reasons of geometry, as it is opposite a right angle.
func (f Form) entry(g *geometry, corners, test, trial int) (float64, bool) {
	switch f {
	case Mass:
		value := g.measure / float64(corners*(corners+1))
		if test == trial {
			value *= 2
		}
		return value, true
	case LumpedMass:
		if test != trial {
			return 0, false
		}
		return g.measure / float64(corners), true
	case Stiffness:
		a, b := g.gradients[test], g.gradients[trial]
		dot := r3.Dot(a, b)
		return g.measure * dot, test == trial || dot*dot > 1e-28*(r3.Norm2(a)*r3.Norm2(b))
	case AdvectionX:
		return g.gradients[trial].X * g.measure / float64(corners), true
	case AdvectionY:
		return g.gradients[trial].Y * g.measure / float64(corners), true
	case AdvectionZ:
		return g.gradients[trial].Z * g.measure / float64(corners), true
	}
	a, b := g.gradients[test], g.gradients[trial]
	product := f.component(a, b)
	return g.measure * product, test == trial || product*product > 1e-28*(r3.Norm2(a)*r3.Norm2(b))
}

// component returns the product of two gradients that a tensor's component multiplies.
// The conversions keep products from being fused, so that a and b can change places exactly.
func (f Form) component(a, b r3.Vec) float64 {
	switch f {
	case StiffnessXX:
		return a.X * b.X
	case StiffnessYY:
		return a.Y * b.Y
	case StiffnessZZ:
		return a.Z * b.Z
	case StiffnessXY:
		return float64(a.X*b.Y) + float64(a.Y*b.X)
	case StiffnessXZ:
		return float64(a.X*b.Z) + float64(a.Z*b.X)
	case StiffnessYZ:
		return float64(a.Y*b.Z) + float64(a.Z*b.Y)
	}
	panic(f.check())
}

// blockRows is the number of rows that are assembled together.
const blockRows = 256

// patch is the elements that touch a block of rows, with their geometry.
type patch struct {
	Elements
	incidence
	position []int32 // of an element in members, plus one
	members  []int32
	shapes   []geometry
}

func newPatch(e Elements, in incidence) *patch {
	return &patch{Elements: e, incidence: in, position: make([]int32, e.Len())}
}

// cover moves the patch to rows lo to hi-1.
func (p *patch) cover(lo, hi int) {
	for _, k := range p.members {
		p.position[k] = 0
	}
	p.members, p.shapes = p.members[:0], p.shapes[:0]
	for _, place := range p.places[p.start[lo]:p.start[hi]] {
		if k := place / int32(p.Corners); p.position[k] == 0 {
			p.members, p.shapes = append(p.members, k), append(p.shapes, geometry{})
			p.position[k] = int32(len(p.members))
			p.geometry(&p.shapes[len(p.shapes)-1], int(k))
		}
	}
}

// contribution is what one element adds to one entry of a row, for a coefficient of one.
type contribution struct {
	column, member int32
	value          float64
}

// row appends the contributions to row i, which the patch covers.
func (p *patch) row(dst []contribution, form Form, i int) []contribution {
	for _, place := range p.places[p.start[i]:p.start[i+1]] {
		k, test := int(place/int32(p.Corners)), int(place%int32(p.Corners))
		member := p.position[k] - 1
		for trial, column := range p.Element(k) {
			if value, nonzero := form.entry(&p.shapes[member], p.Corners, test, trial); nonzero {
				dst = append(dst, contribution{column, member, value})
			}
		}
	}
	return dst
}

// entryOf gives, for each column of the row last appended, its entry. Other values are stale.
type entryOf []int32

// appendRow adds to s a row of zeros in the columns of some contributions.
func (entry entryOf) appendRow(s *batch.Sparse[float64], rows ...[]contribution) {
	first, index := len(s.Index), s.Index
	for _, row := range rows {
		for _, c := range row {
			if e := int(entry[c.column]); e < first || e >= len(index) || index[e] != c.column {
				entry[c.column], index = int32(len(index)), append(index, c.column)
			}
		}
	}
	slices.Sort(index[first:])
	for e := first; e < len(index); e++ {
		entry[index[e]], s.Values = int32(e), append(s.Values, 0)
	}
	s.Index, s.Start = index, append(s.Start, int32(len(index)))
}

// Matrix returns the matrix of a form over the elements, with a row and a column
// for each of their Points. It uses the given number of threads, or all cores if that is zero.
func Matrix(form Form, e Elements, threads int) *batch.Sparse[float64] {
	n, in, team := len(e.Points), e.incidence(), comm.Threads(threads).For(16*len(e.Nodes))
	parts := make([]*batch.Sparse[float64], (n+blockRows-1)/blockRows)
	patches, entries := make([]*patch, team.Count()), make([]entryOf, team.Count())
	team.Divide(n, blockRows, func(worker, lo, hi int) {
		if patches[worker] == nil {
			patches[worker], entries[worker] = newPatch(e, in), make(entryOf, n)
		}
		p := patches[worker]
		p.cover(lo, hi)
		part := batch.NewBuilder(n, hi-lo, min(int(in.start[hi]-in.start[lo])*e.Corners, (hi-lo)<<e.Corners)).Matrix()
		var row []contribution
		for i := lo; i < hi; i++ {
			row = p.row(row[:0], form, i)
			entries[worker].appendRow(part, row)
			for _, c := range row {
				part.Values[entries[worker][c.column]] += c.value
			}
		}
		parts[lo/blockRows] = part
	}, func(c *comm.Cargo, lo, _ int) { carrySparse(c, &parts[lo/blockRows]) })
	return batch.Stack(n, parts)
}

// carrySparse carries the entries of a matrix between ranks, and makes the matrix if it is nil.
func carrySparse(c *comm.Cargo, s **batch.Sparse[float64]) {
	if *s == nil {
		*s = new(batch.Sparse[float64])
	}
	comm.Carry(c, &(*s).Start)
	comm.Carry(c, &(*s).Index)
	comm.Carry(c, &(*s).Values)
}
