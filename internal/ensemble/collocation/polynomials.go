package collocation

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// mostDegree limits the degree in one variable.
const mostDegree = 64

// family holds the polynomials in one variable that are orthonormal on some of its values:
//
//	norm[k] p_(k+1) = (x - centre[k]) p_k - norm[k-1] p_(k-1),   with p_0 = 1.
//
// A variable with n distinct values has none of degree n.
type family struct{ centre, norm []float64 }

// newFamily follows Stieltjes' procedure.
func newFamily(values []float64) (f family) {
	const negligible = 1e-7
	n := float64(len(values))
	before, current, next := make([]float64, len(values)), slices.Repeat([]float64{1}, len(values)), make([]float64, len(values))
	if floats.Min(values) == floats.Max(values) {
		return f
	}
	for k := range mostDegree {
		centre := floats.Dot(floats.MulTo(next, values, current), current) / n
		floats.AddScaled(next, -centre, current)
		if k > 0 {
			floats.AddScaled(next, -f.norm[k-1], before)
		}
		norm := floats.Norm(next, 2) / math.Sqrt(n)
		if !(norm > 0) || k > 0 && norm <= negligible*f.norm[0] {
			break
		}
		floats.Scale(1/norm, next)
		f.centre, f.norm = append(f.centre, centre), append(f.norm, norm)
		before, current, next = current, next, before
	}
	return f
}

// powers holds a term's degree in each variable, as one byte. It is a string so that it can be the key of a map.
type powers string

// shifted returns the powers with the degree in one variable changed.
func (p powers) shifted(variable, by int) powers {
	degrees := []byte(p)
	degrees[variable] = byte(int(degrees[variable]) + by)
	return powers(degrees)
}

func (p powers) total() (sum int) {
	for _, degree := range []byte(p) {
		sum += int(degree)
	}
	return sum
}

// term is a product of one polynomial of each family. It follows from earlier terms by the recurrence of one variable.
type term struct {
	powers
	variable            int
	parent, grandparent int // the terms with one and two degrees less in that variable, or -1
}

// polynomials is a list of terms that starts with the constant, and has each term after all those of lower degrees.
type polynomials struct {
	families []family
	terms    []term
	index    map[powers]int
}

// newPolynomials takes points with a row for each variable, and returns a list without terms.
func newPolynomials(points table) *polynomials {
	p := &polynomials{index: map[powers]int{}}
	for variable := range points.Rows {
		p.families = append(p.families, newFamily(points.Row(variable)))
	}
	return p
}

// constant returns the powers of the first term.
func (p *polynomials) constant() powers { return powers(make([]byte, len(p.families))) }

// termOf takes powers whose lower terms are all in the list.
func (p *polynomials) termOf(degrees powers) term {
	t := term{powers: degrees, parent: -1, grandparent: -1}
	t.variable = slices.IndexFunc([]byte(degrees), func(degree byte) bool { return degree > 0 })
	if t.variable < 0 {
		return t
	}
	t.parent = p.index[degrees.shifted(t.variable, -1)]
	if degrees[t.variable] > 1 {
		t.grandparent = p.index[degrees.shifted(t.variable, -2)]
	}
	return t
}

func (p *polynomials) add(t term) {
	p.index[t.powers], p.terms = len(p.terms), append(p.terms, t)
}

// successors returns the terms that could not be added before the given one was, and now can.
func (p *polynomials) successors(of powers) (found []powers) {
	for variable, f := range p.families {
		next := of.shifted(variable, 1)
		if int(next[variable]) <= len(f.norm) && p.hasLowerTerms(next) {
			found = append(found, next)
		}
	}
	return found
}

func (p *polynomials) hasLowerTerms(degrees powers) bool {
	for variable, degree := range []byte(degrees) {
		if degree == 0 {
			continue
		}
		if _, listed := p.index[degrees.shifted(variable, -1)]; !listed {
			return false
		}
	}
	return true
}

// evaluate sets row k of dst to term k at the points, which have a row for each variable.
func (p *polynomials) evaluate(dst, points table) {
	for k, t := range p.terms[:dst.Rows] {
		p.evaluateTerm(dst.Row(k), t, dst, points)
	}
}

// evaluateTerm sets dst to a term at the points, given the earlier terms there.
func (p *polynomials) evaluateTerm(dst []float64, t term, earlier, points table) {
	if t.parent < 0 {
		for lane := range dst {
			dst[lane] = 1
		}
		return
	}
	f, k := p.families[t.variable], int(t.powers[t.variable])-1
	centre, scale, weight := f.centre[k], 1/f.norm[k], 0.0
	x, parent := points.Row(t.variable)[:len(dst)], earlier.Row(t.parent)[:len(dst)]
	grandparent := parent
	if t.grandparent >= 0 {
		grandparent, weight = earlier.Row(t.grandparent)[:len(dst)], f.norm[k-1]
	}
	for lane := range dst {
		dst[lane] = ((x[lane]-centre)*parent[lane] - weight*grandparent[lane]) * scale
	}
}
