// Package bench measures the services as real processes on loopback, for
// docs/scaling.md. Each benchmark does a fixed amount of work, so run it with
// -benchtime 1x. It has no code of its own.
package bench
