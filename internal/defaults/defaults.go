// Package defaults gives a configuration the values in its fields' default tags. The
// same tags make its flags, so a default is written once, beside its field.
package defaults

import (
	"errors"
	"reflect"

	"github.com/alecthomas/kong"
)

// State is embedded in a configuration where 0 can be meant, as for a limit that is
// lifted.
type State struct {
	// Filled says that each zero field is meant, and is not to take its default.
	Filled bool `kong:"-"`
}

// AfterApply is called by kong, which has given every absent flag its default.
func (s *State) AfterApply() error {
	s.Filled = true
	return nil
}

func (s *State) state() *State { return s }

// Fill gives each zero field its default, and calls the Validate methods. It does
// nothing to a configuration that is already Filled.
func Fill[Config any](config *Config) error {
	if embeds, ok := any(config).(interface{ state() *State }); ok {
		if embeds.state().Filled {
			return nil
		}
		embeds.state().Filled = true
	}
	return kong.ApplyDefaults(config, Secrets)
}

// Secrets lets kong read the fields that are tagged type:"secret". They are strings
// whose errors do not quote them.
var Secrets = kong.NamedMapper("secret", kong.MapperFunc(func(ctx *kong.DecodeContext, target reflect.Value) error {
	var secret string
	if ctx.Scan.PopValueInto("secret", &secret) != nil {
		return errors.New("expected a value; write one that begins with - after =")
	}
	target.SetString(secret)
	return nil
}))
