package model

// Stabilization selects what is added to the equation where advection dominates.
type Stabilization string

// The stabilizations. The zero value is Unstabilized.
const (
	Unstabilized Stabilization = "none"
	// Streamline adds τ (b·∇state)(b·∇v) on each cell. Here v is the test function, b the velocity,
	// h the cell's longest edge, κ the diffusion along b, Pe = |b| h/(2κ) and τ = h/(2|b|) (coth Pe - 1/Pe).
	Streamline Stabilization = "streamline"
)

// DiagonalTensor returns the DiffusionTensor of a [PDE] with the given diffusion along each axis.
func DiagonalTensor(diagonal ...Coefficient) [][]Coefficient {
	rows := make([][]Coefficient, len(diagonal))
	for i, c := range diagonal {
		rows[i] = make([]Coefficient, len(diagonal))
		rows[i][i] = c
	}
	return rows
}

// validateDiffusion takes the mesh's dimension, which is zero if it is not known.
func (pde *PDE) validateDiffusion(f *faults, dim int) {
	const key = "pde.diffusion"
	constant, isConstant := pde.Diffusion.(Constant)
	switch {
	case len(pde.DiffusionTensor) > 0 && pde.Diffusion != nil:
		f.addf(key, "give either Diffusion or DiffusionTensor, not both")
	case len(pde.DiffusionTensor) > 0:
		pde.validateTensor(f, dim)
	case pde.Diffusion == nil:
		f.addf(key, "a positive diffusion is needed")
	case isConstant && !(constant > 0):
		f.addf(key, "must be positive, but is %g", constant)
	}
}

func (pde *PDE) validateTensor(f *faults, dim int) {
	const key = "pde.diffusion"
	size := len(pde.DiffusionTensor)
	if dim > 0 && size != dim {
		f.addf(key, "is a tensor of dimension %d, but the mesh has dimension %d", size, dim)
		return
	}
	for i, row := range pde.DiffusionTensor {
		if len(row) != size {
			f.addf(key, "each of the tensor's rows must have length %d, but row %d has length %d", size, i+1, len(row))
			return
		}
	}
}

func (pde *PDE) validateStabilization(f *faults) {
	const key = "pde.stabilize"
	switch pde.Stabilize {
	case "", Unstabilized:
	case Streamline:
		if pde.Model == Burgers && len(pde.Velocity) == 0 {
			f.addf(key, "streamline diffusion acts along pde.velocity, and does not stabilize Burgers' term state * d(state)/dx")
		}
	default:
		f.addf(key, "unknown stabilization %q: use %s or %s", pde.Stabilize, Unstabilized, Streamline)
	}
}
