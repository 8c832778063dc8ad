package runtable

import (
	"fmt"
	"testing"
)

func TestAbscissaSuitsTheValues(t *testing.T) {
	for want, values := range map[string][]string{
		"{key true false} [0.0001 0.001 0.01]": {"1e-2", "1e-4", "1e-3"},
		"{key false true} [2 3]":               {"3", "2"},
		"bars for one value":                   {"2"},
		"bars for text":                        {"1", "x"},
		"bars for infinity":                    {"1", "inf"},
	} {
		line := Line{Fit: Fit{Key: "key"}}
		for _, value := range values {
			line.Points = append(line.Points, Point{Run: &Run{Values: []string{value}}})
		}
		x, numeric := chooseAbscissa([]Line{line}, 0)
		if numeric != (want[0] == '{') {
			t.Fatalf("%q: numeric is %v, want %s", values, numeric, want)
		}
		if !numeric {
			continue
		}
		got := fmt.Sprint(x.axis, Column(x.sorted(line), x.position))
		if got != want {
			t.Errorf("%q: got %s, want %s", values, got, want)
		}
	}
}
