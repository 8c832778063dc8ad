package model

import "fmt"

// InputError reports a problem that is wrong, too large or refused by a method,
// as opposed to a solve that failed. Several may be joined with errors.Join.
type InputError struct {
	Key string // the problem-file key at fault, such as "pde.diffusion" or "boundary[2].on"; may be empty
	Err error
}

// InputErrorf returns an [InputError] with a formatted cause.
func InputErrorf(key, format string, args ...any) error {
	return &InputError{Key: key, Err: fmt.Errorf(format, args...)}
}

func (e *InputError) Error() string {
	if e.Key == "" {
		return e.Err.Error()
	}
	return e.Key + ": " + e.Err.Error()
}

func (e *InputError) Unwrap() error { return e.Err }
