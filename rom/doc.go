// Package rom minimizes with full solves of few samples. A reduced basis, built from those
// solves, either replaces all others or rules them out of the risk measure's tail.
//
// The optimizer is the trust-region Newton-CG method of package reduced. Pruning and replacing are
// Approaches 1 and 2 of M. Heinkenschloss's tutorial, and the latter follows M. Zahr, K. Carlberg and D. Kouri.
package rom
