package batch_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/riskgrid/riskgrid/mesh/batch"
)

func TestBuilderSortsAndMerges(t *testing.T) {
	b := batch.NewBuilder(3, 0, 0)
	b.Add(1, 1)
	b.Add(0, 5)
	b.Add(1, 2)
	b.EndRow()
	b.EndRow()
	b.Add(2, 7)
	b.EndRow()
	s := b.Matrix()
	if !slices.Equal(s.Start, []int32{0, 2, 2, 3}) || !slices.Equal(s.Index, []int32{0, 1, 2}) || !slices.Equal(s.Values, []float64{5, 3, 7}) {
		t.Errorf("got %+v", s)
	}
	transposed := s.Transpose()
	for i := range 3 {
		for k := range 3 {
			if transposed.At(k, i) != s.At(i, k) {
				t.Errorf("the transpose differs at (%d, %d)", k, i)
			}
		}
	}
}

func TestPatternPairsEveryEntryWithItsTranspose(t *testing.T) {
	const rows, cols = 30, 34
	source := rand.New(rand.NewPCG(1, 1))
	var present [cols][cols]bool
	for range 100 {
		i, k := source.IntN(rows), source.IntN(cols)
		present[i][k], present[k][i] = true, true
	}
	b := batch.NewBuilder(cols, 0, 0)
	for i := range rows {
		for k := range cols {
			if present[i][k] || k == i {
				b.Add(int32(k), 0)
			}
		}
		b.EndRow()
	}
	for _, symmetric := range []bool{true, false} {
		p, err := batch.NewPattern(b.Matrix().Start, b.Matrix().Index, cols, symmetric)
		if err != nil {
			t.Fatal(err)
		}
		uses := make([]int, p.Slots)
		for i := range rows {
			for at, k := range p.Columns(i) {
				e := int(p.Start[i]) + at
				if !symmetric || int(k) >= i {
					uses[p.Slot[e]]++
				}
				if k >= rows {
					continue
				}
				pair := int(p.Start[k]) + slices.Index(p.Columns(int(k)), int32(i))
				if p.Mirror[e] != p.Slot[pair] || symmetric && p.Slot[e] != p.Slot[pair] || int(k) == i && p.Slot[e] != p.Diagonal[i] {
					t.Fatalf("symmetric %t: entry (%d, %d) has the wrong slots", symmetric, i, k)
				}
			}
		}
		if slices.Min(uses) != 1 || slices.Max(uses) != 1 {
			t.Errorf("symmetric %t: slots are shared or unused: %v", symmetric, uses)
		}
	}
}

func TestNewPatternRefuses(t *testing.T) {
	for name, index := range map[string][]int32{
		"one-sided entry": {0, 1, 1}, "no diagonal": {0, 1, 0}, "unsorted row": {1, 0, 1}, "column outside": {0, 2, 1},
	} {
		if _, err := batch.NewPattern([]int32{0, 2, 3}, index, 2, false); err == nil {
			t.Errorf("%s is accepted", name)
		}
	}
}

func TestCopyFillsLanesAndKeepsToTheView(t *testing.T) {
	v := batch.NewVector[float32](2, 7)
	v.SliceLanes(1, 6).Copy(batch.View([]float32{3, 4}, 2, 1))
	if want := []float32{0, 3, 3, 3, 3, 3, 0, 0, 4, 4, 4, 4, 4, 0}; !slices.Equal(v.Data, want) {
		t.Errorf("got %v", v.Data)
	}
}
