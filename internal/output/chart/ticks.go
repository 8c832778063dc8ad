package chart

import (
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
)

const tickLength = 7

// ticks returns round values for a scale of some length. Those of package plot take no
// account of the length, and give several ticks one label if a range is narrow.
func (s scale) ticks(length vg.Length) (ticks []plot.Tick) {
	if s.Log {
		return s.logTicks()
	}
	room := max(2, min(7, float64(length)/45))
	step := roundUp((s.hi - s.lo) / room)
	if 2*step > s.hi-s.lo { // a short scale, such as the colour bar of a flat picture, still needs two ticks
		step = roundUp((s.hi - s.lo) / 5)
	}
	if s.Integer {
		step = max(step, 1)
	}
	for k := math.Ceil(s.lo/step - 1e-9); k <= s.hi/step+1e-9; k++ {
		ticks = append(ticks, plot.Tick{Value: min(max(k*step, s.lo), s.hi), Label: label(k * step)})
	}
	return ticks
}

func (s scale) logTicks() (ticks []plot.Tick) {
	multiples := []float64{1}
	switch decades := s.hi - s.lo; {
	case decades < 0.8:
		multiples = []float64{1, 1.5, 2, 3, 5, 7}
	case decades < 2:
		multiples = []float64{1, 2, 5}
	}
	stride := math.Ceil((s.hi - s.lo) / 7)
	for decade := stride * math.Floor(s.lo/stride); decade <= s.hi; decade += stride {
		for _, m := range multiples {
			at, v := decade+math.Log10(m), m*math.Pow(10, decade)
			if s.lo <= at && at <= s.hi && s.shows(v) {
				ticks = append(ticks, plot.Tick{Value: at, Label: label(v)})
			}
		}
	}
	return ticks
}

func (s scale) horizontalTicks(length vg.Length) []plot.Tick {
	const gap = 8
	return s.spaced(length, func(label string) vg.Length { return textWidth(label) + gap })
}

func (s scale) verticalTicks(length vg.Length) []plot.Tick {
	return s.spaced(length, func(string) vg.Length { return lineHeight })
}

// spaced returns ticks with a label at each, or at every second or third and so on, so that labels of some extent stay apart.
func (s scale) spaced(length vg.Length, extent func(label string) vg.Length) []plot.Tick {
	ticks, stride := s.ticks(length), 1
	for k := 0; k+stride < len(ticks); {
		a, b := ticks[k], ticks[k+stride]
		k += stride
		distance := length * vg.Length(s.share(b.Value)-s.share(a.Value))
		if distance < (extent(a.Label)+extent(b.Label))/2 {
			k, stride = 0, stride+1
		}
	}
	for k := range ticks {
		if k%stride != 0 {
			ticks[k].Label = ""
		}
	}
	return ticks
}

func widestLabel(ticks []plot.Tick) (widest vg.Length) {
	for _, t := range ticks {
		widest = max(widest, textWidth(t.Label))
	}
	return widest
}

// roundUp returns the least of 1, 2, 5, 10, 20, ... (and their tenths) that is at least v.
func roundUp(v float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(v)))
	for _, m := range []float64{1, 2, 5} {
		if m*unit >= v {
			return m * unit
		}
	}
	return 10 * unit
}

// label writes a tick's value shortly: 0.25, 300, 1e-6.
func label(v float64) string {
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'e', 11, 64), 64) // drops rounding errors of k*step
	if size := math.Abs(v); size == 0 {
		return "0"
	} else if size >= 1e-3 && size < 1e5 {
		return strconv.FormatFloat(v, 'f', -1, 64)
	}
	mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(v, 'e', -1, 64), "e")
	power, _ := strconv.Atoi(exponent)
	return mantissa + "e" + strconv.Itoa(power)
}
