// Package mesh holds nested simplex meshes in one, two and three dimensions.
//
// A [Domain] is a built-in [Shape] or a [Mesh] of your own. Building it at a level of uniform
// refinement gives a [Hierarchy]: the finest mesh, and how each level's nodes derive from those of
// the next coarser one.
//
// Indices are int32 and start at zero. Cells and facets are flat lists of node indices, Dim+1 to a
// cell and Dim to a facet. Cells may have either orientation; those of built-in shapes are positive.
//
// Nothing in this package changes a mesh, so one mesh may serve many goroutines. In return, treat
// the meshes and slices that it hands out as read-only: they may share memory with each other.
package mesh
