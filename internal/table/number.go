package table

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

var (
	// spelling maps minus signs, exponent letters and separators of thousands to one form each.
	spelling = strings.NewReplacer("−", "-", "–", "-", "D", "e", "d", "e", "E", "e",
		"\u00a0", " ", "\u202f", " ", "\u2009", " ", "'", " ", "’", " ")
	// grouped matches numbers whose separator of thousands cannot be a decimal mark.
	grouped = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(?:( )\d{3}(?: \d{3})*(?:[.,]\d+)?|` +
		`(,)\d{3}(?:(?:,\d{3})*\.\d+|(?:,\d{3})+)|(\.)\d{3}(?:(?:\.\d{3})*,\d+|(?:\.\d{3})+))$`)
	// bareExponent matches Fortran's way with exponents of three digits, 0.1-100.
	bareExponent = regexp.MustCompile(`^([-+]?\d?\.\d+)([-+]\d{3})$`)
	// maybeThousands matches numbers whose only mark could separate thousands.
	maybeThousands = regexp.MustCompile(`^[-+−]?[1-9]\d{0,2}[.,]\d{3}$`)
)

// parseNumber returns the finite number in a cell and its decimal mark: '.', ',' or 0.
func parseNumber(cell string) (value float64, mark byte, err error) {
	if cell == "" {
		return 0, 0, errors.New("the cell is empty")
	}
	s, percent := cell, false
	if !isPlain(s) {
		s, percent = strings.CutSuffix(spelling.Replace(s), "%")
		s = strings.TrimRight(s, " ")
		if m := grouped.FindStringSubmatch(s); m != nil {
			s = strings.ReplaceAll(s, m[1]+m[2]+m[3], "")
		}
	}
	if strings.IndexByte(s, '.') >= 0 {
		mark = '.'
	} else if strings.IndexByte(s, ',') >= 0 {
		mark, s = ',', strings.Replace(s, ",", ".", 1)
	}
	if !isPlain(s) { // ParseFloat would also take NaN, Inf, 0x1p0 and 1_0
		return 0, 0, notNumber(cell)
	}
	value, err = strconv.ParseFloat(s, 64)
	if errors.Is(err, strconv.ErrSyntax) {
		value, err = strconv.ParseFloat(bareExponent.ReplaceAllString(s, "${1}e${2}"), 64)
	}
	switch {
	case errors.Is(err, strconv.ErrRange):
		return 0, 0, fmt.Errorf("%s is too large", Quote(cell))
	case err != nil:
		return 0, 0, notNumber(cell)
	case percent:
		value /= 100
	}
	return value, mark, nil
}

// notNumber is the error for a cell that holds no number.
type notNumber string

func (cell notNumber) Error() string { return Quote(string(cell)) + " is not a finite number" }

// isPlain reports whether s has only digits, signs, exponent letters and at most one point.
func isPlain(s string) bool {
	points := 0
	for i := range len(s) {
		if c := s[i]; c == '.' {
			points++
		} else if (c < '0' || c > '9') && c != '-' && c != '+' && c != 'e' && c != 'E' {
			return false
		}
	}
	return points <= 1
}

// decimalMarks follows the decimal marks of a table, which must agree.
type decimalMarks struct {
	mark    byte
	first   place // the first cell with a mark
	certain bool  // in some cell the mark cannot separate thousands
}

func (d *decimalMarks) note(mark byte, at place) error {
	switch {
	case mark == 0:
		return nil
	case d.mark == 0:
		d.mark, d.first = mark, at
	case mark != d.mark:
		return fmt.Errorf("%v: %s and %s on line %d mix the comma and the point; use one decimal mark and no separator of thousands",
			at, Quote(at.text), Quote(d.first.text), d.first.line)
	}
	d.certain = d.certain || !maybeThousands.MatchString(at.text)
	return nil
}

// verdict judges a table in which every mark could separate thousands, as in 1,234.
// The delimiter settles it where it implies the mark: a semicolon the comma, any other the point.
func (d *decimalMarks) verdict(delimiter byte) (warning string, err error) {
	switch {
	case d.mark == 0 || d.certain || (d.mark == ',') == (delimiter == ';'):
		return "", nil
	case d.mark == '.':
		return fmt.Sprintf("%v: the point in %s is read as a decimal mark, not as a separator of thousands", d.first, Quote(d.first.text)), nil
	}
	return "", fmt.Errorf("%v: the comma in %s may be a decimal mark or separate thousands; use a decimal point and no separator of thousands",
		d.first, Quote(d.first.text))
}
