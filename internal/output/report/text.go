// Package report presents results: as aligned text, CSV and LaTeX tables, as
// figures, and as a self-contained HTML page. It writes to no file of its own.
//
// Text that comes from users stays text in each of these forms.
package report

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
)

// Printable returns a text as one line. Line breaks and tabs become one space together with the spaces around them, so that
// a formula of several lines reads as a formula. Other characters that a terminal would act on become escapes such as \x1b.
func Printable(text string) string {
	breaks := func(r rune) bool { return r == '\n' || r == '\r' || r == '\t' }
	if !strings.ContainsFunc(text, breaks) {
		return escapeActing(text)
	}
	var lines []string
	for line := range strings.FieldsFuncSeq(text, breaks) {
		line = strings.Trim(line, " ")
		if line != "" {
			lines = append(lines, line)
		}
	}
	return escapeActing(strings.Join(lines, " "))
}

// printableLines is Printable for a text that keeps its line breaks and tabs.
func printableLines(text string) string { return escapeActing(strings.ReplaceAll(text, "\r\n", "\n")) }

// escapeActing escapes the characters that a terminal would act on, other than line feeds and tabs.
func escapeActing(text string) string {
	var b strings.Builder
	for _, r := range strings.ToValidUTF8(text, "\uFFFD") {
		if acts(r) && r != '\n' && r != '\t' {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// SpreadsheetText leads a text with an apostrophe if a spreadsheet would run it as a formula.
func SpreadsheetText(text string) string {
	text = Printable(text)
	if _, err := strconv.ParseFloat(text, 64); err != nil && strings.IndexAny(strings.TrimSpace(text), "=+-@") == 0 {
		return "'" + text
	}
	return text
}

// Count writes a whole number with its thousands set apart.
func Count(n int) string {
	digits := strconv.Itoa(n)
	for at := len(digits) - 3; at > 0 && digits[at-1] != '-'; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	return digits
}

// Seconds writes a duration.
func Seconds(s float64) string {
	if s >= 100 {
		return fmt.Sprintf("%.0f s", s)
	}
	return fmt.Sprintf("%.3g s", s)
}

// Plural writes a count with its noun.
func Plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Count(n) + " " + noun
}

// PrintableJSON escapes the characters that encoding/json leaves raw and a terminal would act on.
func PrintableJSON(encoded string) string {
	var b strings.Builder
	for _, r := range encoded {
		if r != '\n' && acts(r) {
			fmt.Fprintf(&b, `\u%04x`, r)
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// acts reports whether a character moves the cursor, or changes how other text is shown.
func acts(r rune) bool {
	return unicode.IsControl(r) || unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}
