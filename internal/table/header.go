package table

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// header is a line read as column names, with one choice of delimiter.
type header struct {
	names     []string
	delimiter byte
	line      int
	commented bool
	body      cursor // what follows it
	missing   []string
}

// findHeader returns the line above the first row of numbers that names the
// required columns. A title or comment may name them too, so of several such
// lines it takes the one that best fits the first row, and of those the last.
func findHeader(content string, required []string) (*header, error) {
	var candidates []*header
	var nearest *header // the line that misses the fewest columns
	at := cursor{rest: content, line: 1}
	for ; at.rest != "" && at.line <= maxPreamble+1; at.skipLine() {
		line := at.peek()
		if len(line) > maxLine {
			return nil, fmt.Errorf("line %d is longer than the limit of %d MiB", at.line, maxLine>>20)
		}
		if isFiller(line) {
			continue
		}
		_, commented := uncomment(line)
		if !commented && slices.ContainsFunc(candidates, func(h *header) bool { return h.fit(line) > looksLikeText }) {
			break
		}
		for _, delimiter := range delimiters {
			switch h := readHeader(at, delimiter, required); {
			case h == nil:
			case len(h.missing) == 0:
				candidates = append(candidates, h)
			case nearest == nil || h.nearerThan(nearest):
				nearest = h
			}
		}
	}
	if len(candidates) == 0 {
		return nil, noHeader(nearest, required, at.rest != "")
	}
	best, firstRow := candidates[0], at.peek()
	for _, h := range candidates[1:] {
		gain := h.fit(firstRow) - best.fit(firstRow)
		if gain > 0 || gain == 0 && h.line > best.line && (best.commented || !h.commented) {
			best = h
		}
	}
	return best, best.checkPreamble(content)
}

// readHeader reads the line at the cursor as names. It returns nil if the delimiter does not suit.
func readHeader(at cursor, delimiter byte, required []string) *header {
	line, commented := uncomment(at.peek())
	cells := splitLine(line, delimiter)
	if len(cells) == 0 || len(cells) == 1 && delimiter != blanks {
		return nil
	}
	h := &header{delimiter: delimiter, line: at.line, commented: commented, body: at}
	h.body.skipLine()
	present := map[string]bool{}
	for _, c := range cells[:width(cells)] {
		if _, _, err := parseNumber(c.text); err != nil {
			present[strings.ToLower(c.text)] = true
		}
		h.names = append(h.names, c.text)
	}
	if len(present) == 0 {
		return nil
	}
	for _, name := range required {
		if !present[strings.ToLower(name)] {
			h.missing = append(h.missing, name)
		}
	}
	return h
}

func (h *header) nearerThan(other *header) bool {
	if len(h.missing) != len(other.missing) {
		return len(h.missing) < len(other.missing)
	}
	return h.fitsBody() && !other.fitsBody()
}

func (h *header) fitsBody() bool { return h.fit(h.body.peek()) == sameWidth }

// How well a line serves as the first row under a header.
const (
	looksLikeText = iota
	hasNumbers
	hasRowName // one cell more than the header, as R writes
	sameWidth
)

func (h *header) fit(line string) int {
	cells := splitLine(line, h.delimiter)
	if cells == nil { // a quoted cell may go on in the next line
		cells = splitLine(line+`"`, h.delimiter)
	}
	switch {
	case !slices.ContainsFunc(cells, isNumber):
		return looksLikeText
	case width(cells) <= len(h.names) && len(h.names) <= len(cells):
		return sameWidth
	case width(cells) == len(h.names)+1:
		return hasRowName
	}
	return hasNumbers
}

func isNumber(c cell) bool {
	_, _, err := parseNumber(c.text)
	return err == nil
}

// checkPreamble refuses rows of numbers above the header, which would be lost.
func (h *header) checkPreamble(content string) error {
	for at := (cursor{rest: content, line: 1}); at.line < h.line; at.skipLine() {
		cells := splitLine(at.peek(), h.delimiter)
		if width(cells) == len(h.names) && !slices.ContainsFunc(cells[:len(h.names)], func(c cell) bool { return !isNumber(c) }) {
			return fmt.Errorf("line %d is a row of numbers above the header on line %d; move the header up", at.line, h.line)
		}
	}
	return nil
}

func noHeader(nearest *header, required []string, gaveUp bool) error {
	switch {
	case nearest != nil && (len(nearest.missing) < len(required) || nearest.fitsBody()):
		return fmt.Errorf("line %d: no column %s; the header has %s", nearest.line, Quote(nearest.missing...), Quote(nearest.names...))
	case gaveUp:
		return fmt.Errorf("none of the first %d lines is a header that names the columns %s", maxPreamble, Quote(required...))
	}
	return fmt.Errorf("no line is a header that names the columns %s; add one above the numbers", Quote(required...))
}

var errNoColumn = errors.New("no column")

// locator finds columns by name: exactly if it can, or else in another letter case.
type locator struct {
	header  *header
	byLower map[string][]int
	wanted  map[string]bool
	taken   map[int]bool
}

func newLocator(h *header, wanted []string) *locator {
	l := &locator{header: h, byLower: map[string][]int{}, wanted: map[string]bool{}, taken: map[int]bool{}}
	for column, name := range h.names {
		lower := strings.ToLower(name)
		l.byLower[lower] = append(l.byLower[lower], column)
	}
	for _, name := range wanted {
		l.wanted[name] = true
	}
	return l
}

func (l *locator) take(name string) (column int, err error) {
	var exact, loose []int
	for _, column := range l.byLower[strings.ToLower(name)] {
		if found := l.header.names[column]; found == name {
			exact = append(exact, column)
		} else if !l.wanted[found] {
			loose = append(loose, column)
		}
	}
	matches := exact
	if len(exact) == 0 {
		matches = loose
	}
	switch {
	case len(matches) == 0:
		return 0, fmt.Errorf("line %d: %w %s; the header has %s", l.header.line, errNoColumn, Quote(name), Quote(l.header.names...))
	case len(matches) > 1:
		return 0, fmt.Errorf("line %d: columns %d and %d are both named %s", l.header.line, matches[0]+1, matches[1]+1, Quote(name))
	case l.taken[matches[0]]:
		return 0, fmt.Errorf("line %d, column %d: %s fits two names that differ in letter case only; spell it as one of them",
			l.header.line, matches[0]+1, Quote(l.header.names[matches[0]]))
	}
	l.taken[matches[0]] = true
	return matches[0], nil
}
