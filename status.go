package riskgrid

import (
	"context"
	"errors"

	"github.com/riskgrid/riskgrid/model"
)

// The statuses of a [Run] that has no result, beside [model.Interrupted].
const (
	Refused model.Status = "refused" // its input is wrong, too large, or not for its method
	Failed  model.Status = "failed"
)

// StatusOf classifies an error of this package as [model.Interrupted], [Refused] or [Failed].
func StatusOf(err error) model.Status {
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return model.Interrupted
	}
	if _, refused := errors.AsType[*model.InputError](err); refused {
		return Refused
	}
	return Failed
}
