package affine

import "github.com/riskgrid/riskgrid/mesh/batch"

// Jacobian is Matrix without the row sums, which take another assembly.
func (t linearized) Jacobian() batch.Matrix[float64] { return t.operators.A }
