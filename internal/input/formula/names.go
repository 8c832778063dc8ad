package formula

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/riskgrid/riskgrid/internal/input/suggest"
	"github.com/riskgrid/riskgrid/internal/input/symbolic"
)

// Axes are the names of the coordinates.
var Axes = [3]string{"x", "y", "z"}

// State is the name of the state in a nonlinear term. It is not reserved: a constant or an input may have it.
const State = "state"

var builtinConstants = map[string]float64{"pi": math.Pi, "π": math.Pi, "inf": math.Inf(1)}

// geometryNames are the built-in names that a user's own may hide.
var geometryNames = []string{"identity", "normal", "cell_size"}

func isNameStart(r rune) bool { return r == '_' || unicode.IsLetter(r) }

func isNamePart(r rune) bool { return isNameStart(r) || unicode.IsDigit(r) || '₀' <= r && r <= '₉' }

func isKeyword(name string) bool { return name == "and" || name == "or" || name == "not" }

// CheckName returns an error if formulas could not refer to a constant or random input of this name.
func CheckName(name string) error {
	if _, builtin := builtinConstants[name]; builtin || isKeyword(name) || slices.Contains(Axes[:], name) {
		return fmt.Errorf("the name %q is reserved in formulas; choose another", name)
	}
	if strings.IndexFunc(name, isNameStart) != 0 || strings.TrimLeftFunc(name, isNamePart) != "" {
		return errors.New("a name starts with a letter and holds only letters, digits and _")
	}
	return nil
}

// Names lists the names that text uses, other than those of functions, up to its first fault.
func Names(text string) []string {
	tokens, _ := scan(text)
	var names []string
	for i, t := range tokens {
		if t.kind == nameToken && (i+1 == len(tokens) || tokens[i+1].text != "(") {
			names = append(names, t.text)
		}
	}
	return names
}

// Regions lists the groups that text itself names in region(...), up to its first fault.
func Regions(text string) []string {
	tokens, _ := scan(text)
	var groups []string
	for i := 2; i < len(tokens); i++ {
		if group, ok := groupOf(tokens[i]); ok && tokens[i-2].text == "region" && tokens[i-1].text == "(" {
			groups = append(groups, group)
		}
	}
	return groups
}

// groupOf returns the group that a name in quotes or a whole number stands for.
func groupOf(word token) (group string, ok bool) {
	if word.kind == quotedToken {
		return word.text[1 : len(word.text)-1], true
	}
	return strconv.FormatFloat(word.value, 'f', 0, 64), word.kind == numberToken && word.value == math.Trunc(word.value)
}

func functionNames() []string {
	names := slices.AppendSeq([]string{"region", "test", "dt"}, maps.Keys(symbolic.Functions))
	return slices.Sorted(slices.Values(slices.AppendSeq(names, maps.Keys(tensorFunctions))))
}

func isFunction(name string) bool {
	_, ofTensors := tensorFunctions[name]
	return ofTensors || symbolic.Functions[name] != nil || name == "region" || name == "test" || name == "dt"
}

// unknownNames lists the unknowns of the given kinds that the formula may use.
func (c Context) unknownNames(kinds symbolic.Kind) []string {
	var names []string
	for _, u := range c.Unknowns {
		if u.Kind&kinds != 0 && u.Refusal == nil {
			names = append(names, u.Name)
		}
	}
	return names
}

func (c Context) unknownName(name string) error {
	if name == TimeName {
		return errors.New(`unknown name "t": there is a time only in a problem with [time], and not in its constants`)
	}
	if isFunction(name) {
		return fmt.Errorf("%s is a function: write %s(...)", name, name)
	}
	if name == State && c.Role == AsCoefficient {
		return errors.New("the state may be used only in pde.nonlinear and boundary.nonlinear, and in integrands; " +
			"a nonlinear term stands on the left-hand side, so a source or a flux changes its sign there")
	}
	unknowns := c.unknownNames(symbolic.Unknown)
	known := slices.Concat(unknowns, slices.Sorted(maps.Keys(c.Scope)), Axes[:], []string{"pi"})
	if c.Role != AsCoefficient {
		known = append(known, geometryNames...)
	}
	nearest, _ := suggest.Nearest(name, known)
	hint := ""
	switch fields := c.unknownNames(symbolic.State); {
	case name == "e":
		hint = "; Euler's number is exp(1)"
	case slices.Contains(unknowns, State) && nearest != State:
		hint = fmt.Sprintf(", and the state is called %q", State)
	case name == State:
		hint = ", and the fields are called " + strings.Join(fields, ", ")
	case c.Role != AsCoefficient && (name == "dx" || name == "ds"):
		hint = "; write only the integrand, without " + name
	case c.Role != AsCoefficient && name == "I":
		hint = "; the unit matrix is identity"
	}
	return fmt.Errorf("unknown name %q; the nearest known name is %q%s", name, nearest, hint)
}

func (c Context) unknownField(name string) error {
	if u, known := c.unknown(name); known && u.Kind == symbolic.Control {
		return fmt.Errorf("%q is the control, and only the fields of [state] have test functions", name)
	}
	nearest, _ := suggest.Nearest(name, c.unknownNames(symbolic.State))
	return fmt.Errorf("unknown field %q; the nearest known field is %q", name, nearest)
}

// hiddenName is the error for a formula that needs a built-in name which the user has given to a symbol.
func hiddenName(name string, symbol Symbol) error {
	return fmt.Errorf("the %s %q hides the built-in name that this formula needs; rename the %[1]s", symbol.Noun(), name)
}

func (c Context) unknownFunction(name string) error {
	_, isSymbol := c.Scope[name]
	_, isUnknown := c.unknown(name)
	if isSymbol || isUnknown || CheckName(name) != nil {
		return fmt.Errorf("%s is not a function; a product is written %s*(...)", name, name)
	}
	nearest, _ := suggest.Nearest(name, functionNames())
	return fmt.Errorf("unknown function %q; the nearest known function is %q", name, nearest)
}
