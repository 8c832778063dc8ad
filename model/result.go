package model

// Status says why a solve stopped.
type Status string

// The reasons to stop.
const (
	Converged      Status = "converged"
	IterationLimit Status = "iteration_limit"
	SampleLimit    Status = "sample_limit"
	Stalled        Status = "stalled"
	Diverged       Status = "diverged"
	Infeasible     Status = "infeasible"
	Interrupted    Status = "interrupted"
)

// Result is the outcome of a solve. A solver returns one with a nil error
// whenever it has an iterate to show, so check Status. Its numbers are finite.
type Result struct {
	Status Status `json:"status"`
	Method Method `json:"method"`
	Kernel string `json:"kernel"` // avx512, avx2 or go

	Objective   float64 `json:"objective"`    // the value minimized, smoothed where smoothing is on
	Risk        float64 `json:"risk"`         // R[Q]
	ControlNorm float64 `json:"control_norm"` // as in the L2 term
	Optimality  float64 `json:"optimality"`   // the true relative first-order residual
	// Gap bounds (Objective - optimum)/Objective for the control that is returned.
	// It is nil unless the problem is convex and allows such a bound.
	Gap *float64 `json:"gap,omitempty"`
	// Local is set if the problem is not convex. A converged control is then only a local minimum.
	Local bool `json:"local_minimum,omitempty"`
	// Share is the probability without smoothing, if the measure is a risk.Chance.
	Share *float64 `json:"share,omitempty"`
	// Constraints follows Problem.Constraints.
	Constraints []ConstraintResult `json:"constraints,omitempty"`
	// Contacts has one entry for each term with kinks, if the solve has converged.
	Contacts []Contact `json:"contacts,omitempty"`
	// ObjectiveInterval is a 95% confidence interval, from methods that draw their own samples.
	// With Accuracy it is one for the true optimum, and so includes the error of the mesh.
	ObjectiveInterval *[2]float64 `json:"objective_interval,omitempty"`
	// Accuracy is set by a solve to a requested error. If it has several Levels, the control is a sum over many solves.
	// Nodes is then that of the finest mesh, Samples counts those of all levels, and there are no Costs and no Gap.
	Accuracy *Accuracy `json:"accuracy,omitempty"`

	Nodes      int        `json:"nodes"` // boundary included
	Samples    int        `json:"samples"`
	Seconds    float64    `json:"seconds"`
	Iterations Iterations `json:"iterations"`
	Solves     Solves     `json:"solves"`

	Shares   *Shares  `json:"control_shares,omitempty"` // with L1 or bounds
	Basis    *Basis   `json:"basis,omitempty"`          // from the method ROM
	Shape    *Shape   `json:"shape,omitempty"`          // of a shell
	MPI      *MPI     `json:"mpi,omitempty"`            // with more than one rank
	Warnings []string `json:"warnings,omitempty"`

	History []Step         `json:"-"`
	Control *ControlValues `json:"-"`

	// One entry for each sample. They are nil if the solve stopped before it had costs.
	Costs       []float64 `json:"-"` // Q
	Weights     []float64 `json:"-"` // probability
	RiskWeights []float64 `json:"-"` // dR/dQ

	// Draws names the random variables and gives each sample's values.
	Draws Draws `json:"-"`

	// One entry for each node of Control.Mesh, if Settings.StateStatistics is set. A weak form has Fields instead.
	StateMean []float64 `json:"-"`
	StateStd  []float64 `json:"-"`
	Target    []float64 `json:"-"` // its mean, if it is random

	// Fields follows Problem.State, if Settings.StateStatistics is set.
	Fields []FieldStatistics `json:"-"`

	// Course is set for a problem with Time, if Settings.StateStatistics is. The statistics above are then those of its end.
	Course *Course `json:"-"`
}

// Draws gives the values of the random variables behind Result.Costs.
type Draws struct {
	Names []string                        // a field g has g_1, g_2, ...
	At    func(dst []float64, sample int) // fills one value for each name
}

// Iterations counts the steps of a solve, over all its stages.
type Iterations struct {
	Outer  int `json:"outer"`  // Newton steps, or the method's own outer steps
	Linear int `json:"linear"` // multigrid cycles or CG steps
	// Newton counts the Newton steps of the method PrimalDual, whose outer steps are multiplier updates.
	Newton int `json:"newton,omitempty"`
	// Threshold counts the updates of t by the preconditioned Newton method of FullSpace.
	Threshold int `json:"threshold,omitempty"`
}

// Solves counts solves for single samples. The first three are full-order ones.
type Solves struct {
	State   int `json:"state"`
	Adjoint int `json:"adjoint"`
	Hessian int `json:"hessian"`
	ROM     int `json:"rom"`
}

// Shares are the parts of the control's place, by measure, where the control is zero or at a bound.
// They do not overlap: a part counts as Zero if the control is zero there, else as Min, and else as Max.
type Shares struct {
	Zero float64 `json:"zero"`
	Min  float64 `json:"min"`
	Max  float64 `json:"max"`
}

// Basis describes the reduced basis of a solve.
type Basis struct {
	Size        int  `json:"size"`
	Certified   bool `json:"certified"`    // the error bound is rigorous, not an estimate
	FellBack    bool `json:"fell_back"`    // the basis did not pay, and full solves took over
	SolvesSaved int  `json:"solves_saved"` // full-order state solves that the basis avoided
	// Replaced tells that the basis stood in for all samples. If not, it pruned those outside the risk region.
	Replaced bool `json:"replaced"`
	// CostBound is the most by which one of Result.Costs may be off. With pruning, those of the risk region are true.
	CostBound float64 `json:"cost_bound"`
}

// MPI counts what the ranks of a solve sent each other.
type MPI struct {
	Ranks      int `json:"ranks"`
	Reductions int `json:"reductions"`
	Bytes      int `json:"bytes"` // that one rank put into the reductions
}

// FieldStatistics holds the mean and the standard deviation of one field of a weak form.
type FieldStatistics struct {
	Name       string
	Components int // of a vector; zero means a scalar
	// Edges lists the ends of the edges at whose midpoints a field of degree 2 has values too.
	// All such fields list them in the same order.
	Edges [][2]int32
	// Mean and Std have the values at each node of the result's Control.Mesh, and then those
	// on each of the Edges. A vector's components stand side by side.
	Mean, Std []float64
}
