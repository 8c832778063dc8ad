package gmsh

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const (
	bufferSize = 64 << 10
	maxWord    = 256  // bytes in a number or a section's name
	maxLine    = 4096 // bytes in a group's name
)

// scanner reads a file through a small window: touching fresh memory for all of it would take as
// long as parsing it. The first error sticks, and after it every read gives zero.
type scanner struct {
	source  io.Reader
	size    int64  // of the file
	window  []byte // window[pos:] is unread
	pos     int
	offset  int64 // of window[0] in the file
	drained bool  // the source has no more

	binary    bool
	bigEndian bool
	sizeWidth int // bytes in a binary count

	section string
	line    int
	ragged  int // the section's first line that held more or less than one record

	err       error
	errOffset int64
}

// newScanner skips a byte-order mark and decodes UTF-16, as editors and shells on Windows write them.
func newScanner(source io.ReaderAt, size int64) scanner {
	s := scanner{source: io.NewSectionReader(source, 0, size), size: size, window: make([]byte, 0, min(bufferSize, size+maxLine)), line: 1}
	head := s.peek(3)
	var order unicode.Endianness
	switch {
	case bytes.HasPrefix(head, []byte("\xef\xbb\xbf")):
		s.pos += 3
		return s
	case len(head) < 3:
		return s
	case head[0] == 0xff && head[1] == 0xfe, head[0] != 0 && head[1] == 0:
		order = unicode.LittleEndian
	case head[0] == 0xfe && head[1] == 0xff, head[0] == 0 && head[1] != 0:
		order = unicode.BigEndian
	default:
		return s
	}
	s.source = transform.NewReader(io.NewSectionReader(source, 0, size), unicode.UTF16(order, unicode.UseBOM).NewDecoder())
	s.window, s.drained = s.window[:0], false
	return s
}

// peek returns the unread bytes in the window: at least n, unless the file ends first.
func (s *scanner) peek(n int) []byte {
	if len(s.window)-s.pos < n {
		s.refill()
	}
	return s.window[s.pos:]
}

func (s *scanner) refill() {
	if s.drained {
		return
	}
	kept := copy(s.window, s.window[s.pos:])
	n, err := io.ReadFull(s.source, s.window[kept:cap(s.window)])
	s.window, s.offset, s.pos = s.window[:kept+n], s.offset+int64(s.pos), 0
	s.drained = err != nil
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		s.fail("%w", err)
	}
}

func (s *scanner) remaining() int64 { return s.size - s.offset - int64(s.pos) }

// fail records the first error with its place, and ends the input.
func (s *scanner) fail(format string, args ...any) {
	if s.err != nil {
		return
	}
	s.errOffset = s.offset + int64(s.pos)
	place, cause := fmt.Sprintf("line %d", s.line), fmt.Errorf(format, args...)
	if s.binary {
		place = fmt.Sprintf("byte %d", s.errOffset)
	} else if s.ragged > 0 {
		// Gmsh ignores line breaks, so an odd line is a fault only if something goes wrong after it.
		place, cause = fmt.Sprintf("line %d", s.ragged), errors.New("the line has too few or too many numbers")
	}
	if s.section != "" {
		place += ", in $" + s.section
	}
	s.err = fmt.Errorf("%s: %w", place, cause)
	s.pos, s.drained = len(s.window), true
}

func (s *scanner) failTruncated() { s.fail("the file ends too early: it is truncated") }

// failExpected reports that a word is not what should stand there.
func (s *scanner) failExpected(want string, got []byte) {
	switch {
	case len(got) == 0, s.drained && s.pos == len(s.window) && !bytes.Equal(got, []byte("$End"+s.section)):
		s.failTruncated()
	case got[0] == '$' && s.section != "":
		s.fail("expected %s, found %.40q: the section is incomplete, or its counts are wrong", want, got)
	default:
		s.fail("expected %s, found %.40q", want, got)
	}
}

// skipSpace moves to the next word. Control characters count as space.
func (s *scanner) skipSpace() {
	for rest := s.peek(1); len(rest) > 0; rest = s.peek(1) {
		for _, c := range rest {
			if c > ' ' {
				return
			}
			if c == '\n' {
				s.line++
			}
			s.pos++
		}
	}
}

// word returns the next word, which is valid until the next read, or nothing at the end of the file.
func (s *scanner) word() []byte {
	s.skipSpace()
	rest := s.peek(maxWord)
	n := 0
	for n < len(rest) && n < maxWord && rest[n] > ' ' {
		n++
	}
	if n == maxWord {
		s.fail("%.20q... is not a number or a section's name: it has %d characters or more", rest, maxWord)
		return nil
	}
	s.pos += n
	return rest[:n]
}

// restOfLine returns the text up to the next line break, without the space around it.
func (s *scanner) restOfLine() []byte {
	rest := s.peek(maxLine)
	n := bytes.IndexAny(rest, "\r\n")
	if n < 0 {
		n = len(rest)
	}
	if n >= maxLine {
		s.fail("the line has %d characters or more", maxLine)
		return nil
	}
	s.pos += n
	return bytes.TrimSpace(rest[:n])
}

// beginData moves past the line break that comes before binary data.
func (s *scanner) beginData() {
	if s.binary {
		s.restOfLine()
		if bytes.HasPrefix(s.peek(2), []byte("\r\n")) {
			s.pos++
		}
		s.take(1)
	}
}

// endRecord notes whether a node or an element that began on the given line filled just that line.
func (s *scanner) endRecord(line int) {
	if s.binary || s.ragged > 0 {
		return
	}
	rest := s.peek(maxWord)
	for len(rest) > 0 && (rest[0] == ' ' || rest[0] == '\t') {
		rest = rest[1:]
	}
	if line != s.line || len(rest) > 0 && rest[0] > ' ' {
		s.ragged = line
	}
}

func (s *scanner) endSection() {
	end := "$End" + s.section
	if got := s.word(); string(got) != end {
		s.failExpected(end, got)
	}
	s.section, s.ragged = "", 0
}

// skipSection moves past the end of a section, whatever it holds.
func (s *scanner) skipSection() {
	end := []byte("$End" + s.section)
	for {
		rest := s.peek(len(end))
		if len(rest) < len(end) {
			s.fail("the file ends before %q: it is truncated", end)
			return
		}
		n := bytes.Index(rest, end)
		found := n >= 0
		if !found {
			n = len(rest) - len(end) + 1
		}
		s.line += bytes.Count(rest[:n], []byte("\n"))
		s.pos += n
		if found {
			s.pos += len(end)
			s.section = ""
			return
		}
	}
}
