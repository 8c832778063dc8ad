// Package surrogate is a reduced-basis model of every sample's cost, with an interval
// that holds the true one.
//
// Offline, empirical interpolation (Barrault, Maday, Nguyen and Patera) writes each
// random coefficient as a short sum of fixed functions, and one pass over the samples
// records each one's weights, its exact remainder and a lower bound α of its coercivity.
// Online, the Galerkin state y_r and its residual r cost nothing that grows with the mesh, and
//
//	|√(2Q) - √(2Q_r)|  ≤  |y - y_r|_W  ≤  C |r|_X⁻¹ / α,
//
// where W is the observation, X an energy that all samples share, and W ≤ C² X.
//
// A [Model] gives only those intervals, for pruning. A [Galerkin] adds adjoints to the basis, and so gives
// derivatives too, and bounds that are of second order in the residuals.
//
// A rank surveys and evaluates the samples of its comm.Shard, and all ranks hold the same
// basis. Functions that take a context are collective. No result depends on the number of threads.
package surrogate
