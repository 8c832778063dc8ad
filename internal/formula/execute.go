package formula

import "github.com/riskgrid/riskgrid/internal/kernel"

// execute runs one instruction on rows × lanes values.
func (f *frame) execute(step *instruction, rows, lanes int) {
	dst := f.operand(step.dst).Data[:rows*lanes]
	a := f.operand(step.args[0])
	op := step.op
	if op == exponential {
		kernel.Exp(dst, a.Data[:len(dst)])
		return
	}
	if op.unary != nil {
		for i, value := range a.Data[:len(dst)] {
			dst[i] = op.unary(value)
		}
		return
	}
	b := f.operand(step.args[1])
	if op == choose {
		chooseAll(dst, rows, lanes, a, b, f.operand(step.args[2]))
		return
	}
	switch op {
	case add:
		kernel.Map(kernel.Add, dst, rows, lanes, a, b)
	case subtract:
		kernel.Map(kernel.Sub, dst, rows, lanes, a, b)
	case multiply:
		kernel.Map(kernel.Mul, dst, rows, lanes, a, b)
	case divide:
		kernel.Map(kernel.Div, dst, rows, lanes, a, b)
	default:
		for i := range rows {
			x, dx := rowOf(a, i, lanes)
			y, dy := rowOf(b, i, lanes)
			for j := range lanes {
				dst[i*lanes+j] = op.binary(x[j*dx], y[j*dy])
			}
		}
	}
}

// rowOf returns row i of an operand, whose lane j is values[j*stride].
func rowOf(o kernel.Operand, i, lanes int) (values []float64, stride int) {
	switch {
	case o.PerRow && o.PerLane:
		return o.Data[i*lanes:], 1
	case o.PerRow:
		return o.Data[i:], 0
	case o.PerLane:
		return o.Data, 1
	}
	return o.Data, 0
}

// chooseAll sets dst to condition ? a : b.
func chooseAll(dst []float64, rows, lanes int, condition, a, b kernel.Operand) {
	for i := range rows {
		row := dst[i*lanes:][:lanes]
		c, dc := rowOf(condition, i, lanes)
		x, dx := rowOf(a, i, lanes)
		y, dy := rowOf(b, i, lanes)
		switch {
		case dc == 0 && c[0] == 1:
			copyRow(row, x, dx)
		case dc == 0 && c[0] == 0:
			copyRow(row, y, dy)
		default:
			for j := range row {
				row[j] = pick(c[j*dc], x[j*dx], y[j*dy])
			}
		}
	}
}

// spread repeats an operand over the rows and lanes of dst that it does not vary with.
func spread(dst []float64, lanes int, o kernel.Operand) {
	for i := range len(dst) / lanes {
		values, stride := rowOf(o, i, lanes)
		copyRow(dst[i*lanes:][:lanes], values, stride)
	}
}

func copyRow(dst, values []float64, stride int) {
	if stride == 1 {
		copy(dst, values)
		return
	}
	value := values[0]
	for j := range dst {
		dst[j] = value
	}
}
