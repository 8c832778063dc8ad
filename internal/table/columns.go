package table

import (
	"errors"
	"fmt"
	"strings"
)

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
