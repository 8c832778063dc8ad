package config

import (
	"fmt"
	"slices"
	"strconv"
)

type kind uint8

const (
	tableKind kind = iota
	listKind
	stringKind
	numberKind
	boolKind
	dateKind
)

// origin says where a value was given. The zero origin is the file as a whole.
type origin struct {
	line     int
	override string // KEY=VALUE
}

// value is a node of a TOML or JSON document. Unlike a map, it keeps the order and the lines of keys.
type value struct {
	origin
	kind   kind
	text   string // a string's contents, or the spelling of a number, boolean or date
	number float64
	items  []*value
	keys   []string
	fields map[string]*value
}

func newTable(at origin) *value { return &value{origin: at, fields: map[string]*value{}} }

func newList(items ...*value) *value { return &value{kind: listKind, items: items} }

func newString(text string) *value { return &value{kind: stringKind, text: text} }

func newNumber(x float64) *value {
	return &value{kind: numberKind, number: x, text: strconv.FormatFloat(x, 'g', -1, 64)}
}

func newInteger(n int64) *value {
	return &value{kind: numberKind, number: float64(n), text: strconv.FormatInt(n, 10)}
}

// set gives a table's key a value. A key that exists keeps its position.
func (v *value) set(key string, field *value) {
	if v.fields[key] == nil {
		v.keys = append(v.keys, key)
	}
	v.fields[key] = field
}

func (v *value) remove(key string) {
	v.keys = slices.DeleteFunc(v.keys, func(k string) bool { return k == key })
	delete(v.fields, key)
}

// asList returns a list's items, and any other value as the one item of a list.
func (v *value) asList() []*value {
	if v.kind == listKind {
		return v.items
	}
	return []*value{v}
}

// copied returns a deep copy, with every value in it passed through edit.
func (v *value) copied(edit func(*value)) *value {
	c := *v
	c.items, c.keys, c.fields = nil, nil, map[string]*value{}
	for _, item := range v.items {
		c.items = append(c.items, item.copied(edit))
	}
	for _, key := range v.keys {
		c.set(key, v.fields[key].copied(edit))
	}
	edit(&c)
	return &c
}

// String describes the value in a message.
func (v *value) String() string {
	switch v.kind {
	case tableKind:
		return "a table"
	case listKind:
		return "a list"
	case stringKind:
		return fmt.Sprintf("%.60q", oneLine(v.text))
	}
	return fmt.Sprintf("%.60s", v.text)
}
