package web

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/metric"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/stored"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/match"
)

// operands are what find and related have in common.
type operands struct {
	Collection string  `json:"collection"`
	Query      operand `json:"query"`
	// Targets, when nil, is the whole collection.
	Targets []operand `json:"targets"`
	K       *int      `json:"k"`
	MaxGap  *int      `json:"max_gap"`
}

// operand is a stored series, or one given in place, or a range of either.
type operand struct {
	ID string `json:"id"`
	messages.Metadata
	messages.Data
	From numberOrText `json:"from"`
	To   numberOrText `json:"to"`
}

// numberOrText is what a flag takes as either, such as an offset or a time.
type numberOrText string

func (n *numberOrText) UnmarshalJSON(data []byte) error {
	if jsontext.Value(data).Kind() == '0' {
		*n = numberOrText(data)
		return nil
	}
	if json.Unmarshal(data, (*string)(n)) != nil {
		return errors.New("it must be a number or a string")
	}
	return nil
}

// check also fills in the collection and the gap.
func (o *operands) check(maxGap int) error {
	o.Collection, o.MaxGap = cmp.Or(o.Collection, messages.Default), cmp.Or(o.MaxGap, &maxGap)
	switch {
	case o.K != nil && *o.K < 1:
		return invalidf("k must be at least 1")
	case *o.MaxGap < 1:
		return invalidf("max_gap must be at least 1")
	}
	return invalid(messages.ValidateToken("collection", o.Collection))
}

func (o *operand) inPlace() bool { return o.Values != nil || o.Channels != nil }

// load returns an operand's series. One that is given in place without an id takes name.
func (s *server) load(ctx context.Context, collection string, o *operand, name string) (dataset.Series, error) {
	now := time.Now()
	from, badFrom := dataset.ParseInstant(string(o.From), now)
	to, badTo := dataset.ParseInstant(string(o.To), now)
	whole := dataset.Series{ID: cmp.Or(o.ID, name), Labels: o.Labels, Channels: o.Samples()}
	var err error
	switch {
	case badFrom != nil || badTo != nil:
		err = cmp.Or(badFrom, badTo)
	case o.inPlace():
		if err = o.checkInPlace(whole.ID); err == nil {
			whole.Times = metric.StoredTimes(o.Start, time.Duration(o.Step), 0, len(whole.Channels[0]))
			whole, err = whole.Cut(from, to)
		}
	case o.ID == "":
		err = errors.New("id, values or channels is needed")
	case o.Labels != nil || !o.Start.IsZero() || o.Step != 0:
		err = errors.New("labels, start and step go with values or channels; a stored series has its own")
	default:
		part, err := stored.Load(ctx, s.Store, collection, o.ID, from, to)
		switch {
		case errors.Is(err, store.ErrNotFound):
			err = messages.Errorf(messages.UnknownSeries, "no series %q is stored", o.ID)
		case errors.As(err, new(stored.RangeError)):
			err = invalid(err)
		}
		return part, err
	}
	if refusal, ok := errors.AsType[*messages.Error](invalid(err)); ok {
		return whole, messages.Errorf(refusal.Code, "series %q: %s", whole.ID, refusal.Message)
	}
	return whole, nil
}

func (o *operand) checkInPlace(id string) error {
	if err := (&messages.Series{ID: id, Metadata: o.Metadata, Data: o.Data}).Validate(); err != nil {
		return err
	}
	prepared, err := match.Prepare(o.Samples()...)
	switch {
	case err != nil:
		return err
	case o.Start.IsZero() != (o.Step == 0):
		return errors.New("start and step go together")
	case float64(o.Step)*float64(prepared.Trimmed()+prepared.Len()) > 1<<62:
		return fmt.Errorf("a step of %v makes it longer than 146 years", time.Duration(o.Step))
	}
	return nil
}

// eachTarget loads the targets that a request lists. One without an id is named by its index.
func (s *server) eachTarget(ctx context.Context, o *operands, each func(dataset.Series) error) error {
	for i := range o.Targets {
		target, err := s.load(ctx, o.Collection, &o.Targets[i], strconv.Itoa(i))
		if err == nil {
			err = each(target)
		}
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}
