package config

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
)

var bareKey = regexp.MustCompile(`^[A-Za-z0-9_-]+$`)

func tomlKey(key string) string {
	if bareKey.MatchString(key) {
		return key
	}
	return quote(key)
}

// quote returns a string that TOML and JSON read alike.
func quote(text string) string {
	var b strings.Builder
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			b.WriteString(`\` + string(r))
		case r == '\n':
			b.WriteString(`\n`)
		case unicode.IsControl(r):
			fmt.Fprintf(&b, `\u%04x`, r)
		default:
			b.WriteRune(r)
		}
	}
	return `"` + b.String() + `"`
}

// tomlString keeps the lines and tabs of a text as they are, so that a long formula reads as it was written.
func tomlString(text string) string {
	if !strings.ContainsAny(text, "\n\t") {
		return quote(text)
	}
	var b strings.Builder
	for i, r := range text {
		if r == '\n' || r == '\t' || strings.HasPrefix(text[i:], "\r\n") {
			b.WriteRune(r)
			continue
		}
		quoted := quote(string(r))
		b.WriteString(quoted[1 : len(quoted)-1])
	}
	if !strings.Contains(text, "\n") {
		return `"` + b.String() + `"`
	}
	return `"""` + "\n" + b.String() + `"""` // TOML drops a line break after the opening quotes
}

// oneLine joins the lines of a text for a message.
func oneLine(text string) string {
	if !strings.ContainsAny(text, "\n\r\t") {
		return text
	}
	return strings.Join(strings.Fields(text), " ")
}

// writeTOML writes a document whose top level holds only tables and lists of tables.
func writeTOML(root *value) string {
	var blocks []string
	for _, name := range root.keys {
		header := "[" + name + "]\n"
		if root.fields[name].kind == listKind {
			header = "[[" + name + "]]\n"
		}
		for _, table := range root.fields[name].asList() {
			blocks = append(blocks, header+strings.Join(tomlPairs(table), "\n")+"\n")
		}
	}
	return strings.Join(blocks, "\n")
}

func tomlPairs(table *value) []string {
	pairs := make([]string, len(table.keys))
	for i, key := range table.keys {
		pairs[i] = tomlKey(key) + " = " + tomlValue(table.fields[key])
	}
	return pairs
}

func tomlValue(v *value) string {
	const lineWidth = 80
	switch v.kind {
	case tableKind:
		return "{ " + strings.Join(tomlPairs(v), ", ") + " }"
	case listKind:
		items := mapped(v.items, tomlValue)
		if line := strings.Join(items, ", "); len(line) <= lineWidth {
			return "[" + line + "]"
		}
		return "[\n  " + strings.Join(items, ",\n  ") + ",\n]"
	case stringKind:
		return tomlString(v.text)
	}
	return v.text
}

func writeJSON(v *value) string {
	switch v.kind {
	case tableKind:
		pairs := mapped(v.keys, func(key string) string { return quote(key) + ":" + writeJSON(v.fields[key]) })
		return "{" + strings.Join(pairs, ",") + "}"
	case listKind:
		return "[" + strings.Join(mapped(v.items, writeJSON), ",") + "]"
	case stringKind:
		return quote(v.text)
	}
	return v.text
}

func mapped[T any](items []T, text func(T) string) []string {
	texts := make([]string, 0, len(items))
	for _, item := range items {
		texts = append(texts, text(item))
	}
	return texts
}
