package config

import (
	"fmt"
	"regexp"
	"strings"
)

// slips are the usual reasons why a line is not TOML, in the order in which to try them.
var slips = []struct {
	line   *regexp.Regexp
	advice string
}{
	{regexp.MustCompile(`^[^#]*[“”„‘’«»]`), `typographic quotes are not TOML; use straight ones (")`},
	{regexp.MustCompile(`^[^#]*"[^"]*\\`), `a backslash in double quotes starts an escape; write a path with forward slashes or in single quotes, as 'C:\data\plate.msh'`},
	{regexp.MustCompile(`^[^#"'\[]*=\s*[-+]?\d+,\d`), "write decimals with a point, as 0.5, and no separator of thousands"},
	{regexp.MustCompile(`^[^#"']*[−–]`), "a typographic minus is not TOML; use a hyphen (-)"},
	{regexp.MustCompile(`^\s*[\pL\d_.]*[^\x00-\x7f][\pL\d_.]*\s*=`), "a name with letters beyond A to Z goes in quotes"},
	{regexp.MustCompile("^```"), "this line is a fence of Markdown; remove it"},
	{regexp.MustCompile(`^\s*(//|;|%|!)`), "a comment starts with #"},
	{regexp.MustCompile(`^[^#=]*=\s*(#.*)?$`), "the value is missing"},
	{regexp.MustCompile(`^[^#"']*[=,\[]\s*[-+]?(\.\d|\d+\.(\D|$))`), "a decimal point needs a digit on each side, as in 0.5 and 5.0"},
	{regexp.MustCompile(`^[^#"']*=\s*[-+]?[\d.]+[dD][-+]?\d`), "write an exponent with e, as 1.0e-3"},
	{regexp.MustCompile(`^[^#=]*=\s*(True|False|TRUE|FALSE)\b`), "write true and false in lower case"},
	{regexp.MustCompile(`^[^#=]*=\s*("[^"]*|'[^']*)$`), `the closing quote is missing; a formula of several lines goes between """ and """`},
	{regexp.MustCompile(`^[^#=]*=[^#]*;\s*(#.*)?$`), "a line does not end with a semicolon"},
	{regexp.MustCompile(`^[^#=]*=\s*[^"'\s{][^"'#]*(#.*)?$`), `words and formulas go in quotes, as "square" or "2*pi", and lists in brackets`},
	{regexp.MustCompile(`^\s*[\w.]+\s*(:|\s[^=\s])`), "write key = value"},
}

var leadingKey = regexp.MustCompile(`^\s*([\w-]+)\s*=`)

// syntaxFault explains the parser's error on a line of the table at path.
func syntaxFault(text string, line int, path string, err error) fault {
	content := strings.TrimSpace(strings.Split(text, "\n")[line-1])
	f := fault{origin: origin{line: line}}
	if match := leadingKey.FindStringSubmatch(content); match != nil {
		f.key = joinKey(path, match[1])
	}
	for _, slip := range slips {
		if slip.line.MatchString(content) {
			f.err = fmt.Errorf("cannot read %#.80q: %s", content, slip.advice)
			return f
		}
	}
	f.err = fmt.Errorf("cannot read %#.80q as TOML: %w", content, err)
	return f
}
