// Package batch stores vectors and sparse matrices for many samples at once.
//
// All samples of a random PDE share one sparsity pattern. A batch keeps that
// pattern once and, for each node and each nonzero, the samples' values side by
// side. A sample is then a lane of the processor's vector registers on any mesh,
// and index work is paid once for all samples.
//
// A [Vector] is a view: slicing it copies nothing, and views may overlap. Lanes
// past the last sample are padding (see [PaddedLanes]); they hold a copy of a real
// sample, so that they stay finite, and have weight zero.
//
// Columns of [Sparse] and [Pattern] ascend within each row and do not repeat.
package batch
