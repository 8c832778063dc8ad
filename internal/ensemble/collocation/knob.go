package collocation

import (
	"os"
	"strconv"
)

var knobs = func() map[string]float64 {
	m := map[string]float64{}
	for _, k := range []string{"W", "F", "R", "G", "D", "C", "S", "T"} {
		if v, err := strconv.ParseFloat(os.Getenv("K"+k), 64); err == nil {
			m[k] = v
		}
	}
	return m
}()

func knob(name string, d float64) float64 {
	if v, ok := knobs[name]; ok {
		return v
	}
	return d
}
