package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/riskgrid/riskgrid/model"
)

const (
	// patience is how long a command gets to stop by itself while it has no iterate to save.
	patience = 700 * time.Millisecond
	// echo is the time within which a second signal is a copy of the first, as
	// when a wrapper passes on one that its whole process group received.
	echo = 300 * time.Millisecond
)

// watchSignals returns a context that Ctrl-C or SIGTERM cancels. The process
// ends without waiting for the command at a second signal, or if there is nothing to save.
func (c *console) watchSignals(parent context.Context) context.Context {
	ctx, cancel := context.WithCancel(parent)
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		<-signals
		cancel()
		time.Sleep(echo)
		select {
		case <-signals:
		default:
		}
		select {
		case <-signals:
		case <-time.After(patience - echo):
			if c.iterating.Load() {
				c.say("stopping; interrupt again to quit without saving")
				<-signals
			}
		}
		c.fail(model.Interrupted, ctx.Err())
		os.Exit(exitStatus(model.Interrupted))
	}()
	return ctx
}
