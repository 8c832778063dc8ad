// Package replace gives an optimizer the costs and derivatives of all samples from a reduced model.
//
// This is Approach 2 of Heinkenschloss's tutorial. The optimizer has the model refined as its steps
// demand, and confirmed by full solves where its bounds cannot prove the result.
// Any call may give a reduction.ErrExhausted, after which the caller goes on with full solves.
package replace
