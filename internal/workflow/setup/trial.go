package setup

import (
	"context"
	"errors"
)

// ErrSlowStart ends a solve on trial whose first iterations show that another method would be faster.
var ErrSlowStart = errors.New("the method made a slow start")

type trialKey struct{}

// WithTrial returns the context of a solve that may end with [ErrSlowStart], since its caller has another method at hand.
func WithTrial(ctx context.Context) context.Context { return context.WithValue(ctx, trialKey{}, true) }

// OnTrial reports whether a context comes from [WithTrial].
func OnTrial(ctx context.Context) bool { return ctx.Value(trialKey{}) != nil }
