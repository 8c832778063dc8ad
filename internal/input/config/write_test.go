package config

import (
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestWrittenStringsKeepTheirLines(t *testing.T) {
	letters := rapid.SampledFrom([]rune("x \n\r\t\"'\\\x1bé"))
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.StringOf(letters).Draw(t, "text")
		written := tomlString(text)
		root, faults := parseTOML("v = { w = [" + written + "] }")
		if len(faults) > 0 || root.fields["v"].fields["w"].items[0].text != text {
			t.Fatalf("%s is not read back: %v", written, faults)
		}
		if strings.Contains(written, `\n`) || strings.Contains(written, `\u000a`) || strings.Contains(written, `\u0009`) {
			t.Fatalf("%s has an escaped line break or tab", written)
		}
	})
}
