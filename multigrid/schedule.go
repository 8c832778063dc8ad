package multigrid

import (
	"math/bits"
	"slices"

	"github.com/riskgrid/riskgrid/internal/linear/ordering"
)

// graph is the structure of a sparse matrix in compressed rows.
type graph struct{ start, index []int32 }

// schedule is the order of a sweep. The rows are cut into tiles, and tiles of one
// colour share no edge, so they can be relaxed in any order or at once. A tile is
// cut into runs of rows that share no edge, and so need one sum over samples together.
type schedule struct {
	tiles   []tile    // by colour
	colours []int     // colour c has the tiles colours[c] to colours[c+1]-1
	before  [][]int32 // each tile's neighbours of earlier colours
}

// tile is some consecutive rows.
type tile struct {
	runs []int32 // run r is the rows runs[r] to runs[r+1]-1
	// The rows are divided twice. Earlier tiles read the lent ones, and none of the others.
	lent, unread []span
	// The pending ones have a neighbour in a later tile. The others' residuals are final once this tile is swept.
	pending, settled []span
}

// span is the rows lo to hi-1.
type span struct{ lo, hi int32 }

// tileRows depends on the size alone, so that neither threads nor ranks change the order of a sweep.
func tileRows(rows int) int {
	return ordering.Window * min(max(rows/(32*ordering.Window), 1), 8)
}

// newSchedule orders a Gauss-Seidel sweep over the union of some graphs.
// Without a graph it orders a Jacobi sweep: one colour, and one run a tile.
func newSchedule(rows int, graphs ...graph) *schedule {
	size := tileRows(rows)
	count := (rows + size - 1) / size
	tiles, neighbours, colour := make([][]int32, count), make([][]int32, count), make([]int, count)
	for t := range tiles {
		lo, hi := int32(t*size), int32(min((t+1)*size, rows))
		tiles[t] = []int32{lo}
		for i := lo; i < hi; i++ {
			for _, g := range graphs {
				for _, k := range g.index[g.start[i]:g.start[i+1]] {
					if k >= i {
						break
					}
					if k >= tiles[t][len(tiles[t])-1] {
						tiles[t] = append(tiles[t], i)
					} else if k < lo && !slices.Contains(neighbours[t], k/int32(size)) {
						neighbours[t] = append(neighbours[t], k/int32(size))
					}
				}
			}
		}
		tiles[t], colour[t] = append(tiles[t], hi), freeColour(neighbours[t], colour)
	}

	order := ordering.Identity(count)
	slices.SortStableFunc(order, func(a, b int32) int { return colour[a] - colour[b] })
	position := ordering.Inverse(order, count)
	s := &schedule{before: make([][]int32, count)}
	for at, t := range order {
		if colour[t] == len(s.colours) {
			s.colours = append(s.colours, at)
		}
		s.tiles = append(s.tiles, tile{runs: tiles[t]})
		for _, other := range neighbours[t] {
			early, late := min(position[other], int32(at)), max(position[other], int32(at))
			s.before[late] = append(s.before[late], early)
		}
	}
	s.colours = append(s.colours, count)
	s.divideTiles(rows, position, graphs)
	return s
}

// divideTiles finds the rows that meet other tiles. The t-th tile in the order of the rows is swept at position[t].
func (s *schedule) divideTiles(rows int, position []int32, graphs []graph) {
	size := int32(tileRows(rows))
	lent, pending := make([]bool, rows), make([]bool, rows)
	for i := range int32(rows) {
		own := i / size
		for _, g := range graphs {
			for _, k := range g.index[g.start[i]:g.start[i+1]] {
				if k >= own*size {
					break
				}
				if position[k/size] < position[own] {
					lent[i], pending[k] = true, true
				} else {
					lent[k], pending[i] = true, true
				}
			}
		}
	}
	for at := range s.tiles {
		t := &s.tiles[at]
		t.lent, t.unread = divide(t.rows(), lent)
		t.pending, t.settled = divide(t.rows(), pending)
	}
}

// divide returns the spans of the marked rows, and those of the others.
func divide(rows span, marks []bool) (marked, others []span) {
	for lo := rows.lo; lo < rows.hi; {
		hi := lo + 1
		for hi < rows.hi && marks[hi] == marks[lo] {
			hi++
		}
		if marks[lo] {
			marked = append(marked, span{lo, hi})
		} else {
			others = append(others, span{lo, hi})
		}
		lo = hi
	}
	return marked, others
}

// freeColour returns the least colour that none of the neighbours has.
func freeColour(neighbours []int32, colour []int) int {
	for base := 0; ; base += 64 {
		var taken uint64
		for _, t := range neighbours {
			if c := colour[t] - base; c >= 0 && c < 64 {
				taken |= 1 << c
			}
		}
		if free := bits.TrailingZeros64(^taken); free < 64 {
			return base + free
		}
	}
}

func (t *tile) rows() span { return span{t.runs[0], t.runs[len(t.runs)-1]} }

// run returns the tile's r-th run. It is empty past the tile's ends.
func (t *tile) run(r int) (lo, hi int) {
	if r < 0 || r >= len(t.runs)-1 {
		return 0, 0
	}
	return int(t.runs[r]), int(t.runs[r+1])
}
