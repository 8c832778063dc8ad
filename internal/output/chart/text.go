package chart

import (
	"image/color"
	"math"
	"slices"
	"strings"
	"unicode"

	xfont "golang.org/x/image/font"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

const (
	fontSize   = 14
	lineHeight = 19
	centring   = 2 // raises a line that package plot has centred, so that its digits are centred
)

// sans has the widths of Helvetica and Arial, one of which most viewers have.
var sans = font.Font{Typeface: "Liberation", Variant: "Sans", Size: fontSize}

func textStyle(across text.XAlignment, up text.YAlignment) text.Style {
	return text.Style{Color: color.Gray{34}, Font: sans, XAlign: across, YAlign: up, Handler: lettering{text.Plain{Fonts: font.DefaultCache}}}
}

func titleStyle() text.Style {
	style := textStyle(text.XCenter, text.YCenter)
	style.Font.Size, style.Font.Weight = fontSize+1, xfont.WeightBold
	return style
}

func textWidth(line string) vg.Length { return textStyle(text.XLeft, text.YBottom).Width(line) }

// lettering sets plain text. It leaves room for characters that the font lacks, such as Chinese, which the viewer takes from another.
type lettering struct{ text.Plain }

// shortfall returns how much wider a line may be than the font says.
func (l lettering) shortfall(line string, f font.Font) (missing vg.Length) {
	face := l.Fonts.Lookup(f, f.Size)
	for _, r := range line {
		glyph, _ := face.Face.GlyphIndex(nil, r) // zero also on an error
		if glyph != 0 {
			continue
		}
		width := 1.05 * f.Size
		if unicode.IsSymbol(r) {
			width = 1.3 * f.Size // a pictograph
		}
		missing += width - face.Width(string(r))
	}
	return missing
}

func (l lettering) Box(line string, f font.Font) (width, height, depth vg.Length) {
	width, height, depth = l.Plain.Box(line, f)
	return width + l.shortfall(line, f), height, depth
}

func (l lettering) Draw(c vg.Canvas, line string, style text.Style, at vg.Point) {
	sin, cos := math.Sincos(style.Rotation)
	shift := vg.Length(style.XAlign) * l.shortfall(line, style.Font)
	l.Plain.Draw(c, line, style, at.Add(vg.Point{X: vg.Length(cos), Y: vg.Length(sin)}.Scale(shift)))
}

// printable returns a text as one line of characters that XML allows.
func printable(line string) []rune {
	return []rune(strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case unicode.IsControl(r), r == 0xfffe, r == 0xffff:
			return unicode.ReplacementChar
		}
		return r
	}, line))
}

// fitting returns how many of the first characters fit into a width.
func fitting(runes []rune, room vg.Length) int {
	for k, r := range runes {
		room -= textWidth(string(r))
		if room < 0 {
			return k
		}
	}
	return len(runes)
}

// shorten leaves out the middle of a text that is too wide. Paths and formulas tend to differ at their ends.
func shorten(line string, room vg.Length) string {
	runes := printable(line)
	if fitting(runes, room) == len(runes) {
		return string(runes)
	}
	half := (room - textWidth("…")) / 2
	backwards := slices.Clone(runes)
	slices.Reverse(backwards)
	return string(runes[:fitting(runes, half)]) + "…" + string(runes[len(runes)-fitting(backwards, half):])
}

// wrap breaks a text into lines of some width, after spaces and slashes where it can. It shortens a text of more than a few lines.
func wrap(long string, room vg.Length) (lines []string) {
	const mostLines = 4
	runes := []rune(shorten(long, mostLines*room))
	for len(runes) > 0 {
		end := max(1, fitting(runes, room))
		if end < len(runes) {
			end = breakBefore(runes, end)
		}
		lines = append(lines, strings.TrimSpace(string(runes[:end])))
		runes = runes[end:]
	}
	return lines
}

// breakBefore returns where to end a line that has room for so many characters.
func breakBefore(runes []rune, most int) int {
	for end := most; end > most/2; end-- {
		if strings.ContainsRune(` /\`, runes[end-1]) {
			return end
		}
	}
	return most
}
