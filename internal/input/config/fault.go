package config

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/riskgrid/riskgrid/model"
)

// maxFaults is the most errors that are reported of one file.
const maxFaults = 50

// fault is something wrong with a key. The key is empty if it is the file's.
type fault struct {
	origin
	key string
	err error
}

// locatedError is an input error with its file and line in front.
type locatedError struct {
	place string
	err   error
}

func (e *locatedError) Error() string { return e.place + ": " + e.err.Error() }

func (e *locatedError) Unwrap() error { return e.err }

// in returns "file:line", or the file and the override.
func (o origin) in(file string) string {
	switch {
	case o.override != "":
		return fmt.Sprintf("%s with %#.80q", file, shownOverride(o.override))
	case o.line > 0:
		return fmt.Sprintf("%s:%d", file, o.line)
	}
	return file
}

// shownOverride returns KEY=VALUE as it was typed, except that a formula of several lines becomes one line.
func shownOverride(setting string) string {
	key, text, _ := strings.Cut(setting, "=")
	if len(text) <= MaxSize {
		v := parseLoosely(strings.TrimSpace(text), 0)
		if v.kind == stringKind && strings.Contains(v.text, "\n") {
			return oneLine(key) + "=" + oneLine(v.text)
		}
	}
	return oneLine(setting)
}

// joinFaults returns the faults as one error, in the order of their lines.
func joinFaults(file string, faults []fault) error {
	slices.SortStableFunc(faults, func(a, b fault) int { return cmp.Compare(a.line, b.line) })
	if len(faults) > maxFaults {
		faults = append(faults[:maxFaults], fault{err: fmt.Errorf("there are more than %d errors", maxFaults)})
	}
	errs := make([]error, len(faults))
	for i, f := range faults {
		errs[i] = &locatedError{f.in(file), &model.InputError{Key: f.key, Err: f.err}}
	}
	return errors.Join(errs...)
}

// Locate puts the file and line in front of each [model.InputError] in err that has
// only a key, as those of the solvers do. Other errors stay as they are.
func (c *Config) Locate(err error) error {
	if _, joined := err.(interface{ Unwrap() []error }); joined {
		parts := leaves(err)
		for i, part := range parts {
			parts[i] = c.Locate(part)
		}
		return errors.Join(parts...)
	}
	input, isInput := errors.AsType[*model.InputError](err)
	if _, located := errors.AsType[*locatedError](err); located || !isInput {
		return err
	}
	return &locatedError{c.document.originOf(input.Key).in(c.Name), err}
}

// leaves returns the errors that errors.Join has put together in err.
func leaves(err error) []error {
	if err == nil {
		return nil
	}
	joined, isJoined := err.(interface{ Unwrap() []error })
	if !isJoined {
		return []error{err}
	}
	var parts []error
	for _, part := range joined.Unwrap() {
		parts = append(parts, leaves(part)...)
	}
	return parts
}

func joinKey(path, key string) string {
	const shown = 100 // keeps messages short, and the paths in a file's tables from growing with its square
	if len(key) > shown {
		key = strings.ToValidUTF8(key[:shown], "") + "..."
	}
	if quoted := strconv.Quote(key); quoted != `"`+key+`"` || key == "" {
		key = quoted
	}
	if path == "" {
		return key
	}
	return path + "." + key
}

// itemKey names a list's item as users count them, from 1.
func itemKey(path string, index int) string { return fmt.Sprintf("%s[%d]", path, index+1) }

var bracketedIndex = regexp.MustCompile(`\[\s*(-?\d+)\s*\]`)

// splitKey returns the parts of a key such as boundary[2].on, indices among them.
func splitKey(key string) []string {
	parts := strings.Split(bracketedIndex.ReplaceAllString(key, ".$1"), ".")
	return mapped(parts, func(part string) string { return strings.Trim(part, ` "'`) })
}

// originOf returns the origin of a key or, if it is not given, of the nearest table around it that is.
func (v *value) originOf(key string) origin {
	at := origin{}
	for _, part := range splitKey(key) {
		if n, err := strconv.Atoi(part); err == nil && 1 <= n && n <= len(v.asList()) {
			v = v.asList()[n-1]
		} else if v = v.fields[part]; v == nil {
			break
		}
		at = v.origin
	}
	return at
}
