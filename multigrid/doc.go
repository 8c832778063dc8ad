// Package multigrid solves the sparse systems of a whole batch of samples at once.
//
// A [KKT] solver applies the collective multigrid method of Ciaramella, Nobile and Vanzan
// to the saddle-point system that couples all samples through one control. A [Solver]
// handles the samples' independent systems A x = b. Both rest on a [Hierarchy], which
// depends on the sparsity pattern alone and so serves any number of batches.
//
// Coarse operators are Galerkin products with one prolongation for all samples. The
// prolongations come from nested meshes as far as there are any, and from algebraic
// coarsening of the mean operator below that. If a few trial cycles show that the meshes'
// levels serve the operator badly, all levels are algebraic. Levels on which advection
// dominates get artificial diffusion.
//
// By default cycles run in single precision, as the preconditioner of flexible GMRES,
// inside iterative refinement on residuals in double precision.
//
// Any numbering of the unknowns gives a correct result. A fast one keeps neighbours
// close, and has runs of some tens of consecutive unknowns that are not neighbours.
// Results do not depend on the number of threads.
package multigrid
