// Package e2e tests the services and the Go client together, against real NATS
// servers on loopback. It has no code but its tests.
package e2e
