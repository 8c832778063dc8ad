package store

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/riskgrid/riskgrid/internal/output/report"
)

// Fingerprint identifies a problem.
type Fingerprint struct {
	Hash string `json:"fingerprint"`
	// Keys holds the value of each key. It serves only to say how two problems differ.
	Keys map[string]string `json:"keys"`
}

// Digest returns a short hash of some content.
func Digest(content []byte) string {
	sum := sha256.Sum256(content)
	return fmt.Sprintf("%x", sum[:6])
}

// FlattenJSON returns the values in a JSON object by their dotted keys.
func FlattenJSON(object json.RawMessage) map[string]string {
	keys := map[string]string{}
	var walk func(path string, value json.RawMessage)
	walk = func(path string, value json.RawMessage) {
		var fields map[string]json.RawMessage
		var items []json.RawMessage
		switch {
		case json.Unmarshal(value, &fields) == nil:
			for key, field := range fields {
				walk(path+"."+key, field)
			}
		case json.Unmarshal(value, &items) == nil:
			for i, item := range items {
				walk(fmt.Sprintf("%s[%d]", path, i+1), item)
			}
		default:
			keys[strings.TrimPrefix(path, ".")] = string(value)
		}
	}
	walk("", object)
	return keys
}

// oneLine returns a JSON value for a message. The lines of a string are joined.
func oneLine(value string) string {
	var text string
	if json.Unmarshal([]byte(value), &text) != nil {
		return value
	}
	return strconv.Quote(report.Printable(text))
}

// Changes describes, key by key, how now differs from f.
func (f Fingerprint) Changes(now Fingerprint) []string {
	all := map[string]string{}
	maps.Copy(all, f.Keys)
	maps.Copy(all, now.Keys)
	var changes []string
	for _, key := range slices.Sorted(maps.Keys(all)) {
		was, is := cmp.Or(f.Keys[key], "unset"), cmp.Or(now.Keys[key], "unset")
		if was != is {
			changes = append(changes, fmt.Sprintf("%s was %s and is now %s", key, oneLine(was), oneLine(is)))
		}
	}
	return changes
}
