// Package rom minimizes a risk measure of the tail, such as CVaR, with full solves of
// few samples. A reduced basis, built from those solves, bounds the costs of all others.
//
// The optimizer is the trust-region Newton-CG method of package reduced, with inexact
// values. The pruning is Approach 1 of M. Heinkenschloss and M. Markowski.
package rom
