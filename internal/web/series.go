package web

import (
	"cmp"
	"context"
	"errors"

	"github.com/sdtw/sdtw/messages"
)

var errObject = invalidf("object has no effect over HTTP: send the whole message")

// change answers a request that stores or deletes something.
type change struct {
	Revision uint64 `json:"revision"`
}

func (s *server) putSeries(ctx context.Context, r request) (change, error) {
	if err := s.Limits.Body(r.body, s.RequestLimits); err != nil {
		return change{}, err
	}
	var series messages.Series
	if err := series.Decode(r.body); err != nil {
		return change{}, err
	}
	if series.Object != "" {
		return change{}, errObject
	}
	return s.put(ctx, series)
}

func (s *server) put(ctx context.Context, series messages.Series) (change, error) {
	revisions, err := s.client.Put(ctx, series)
	if err != nil {
		return change{}, err
	}
	return change{revisions[0]}, nil
}

type seriesList struct {
	Series []messages.Summary `json:"series"`
}

func (s *server) listSeries(ctx context.Context, r request) (seriesList, error) {
	all, err := s.client.List(ctx, r.parameters.Get("collection"))
	return seriesList{all}, err
}

func (s *server) getSeries(ctx context.Context, r request) (*messages.Features, error) {
	return s.client.Get(ctx, r.parameters.Get("collection"), r.id)
}

func (s *server) deleteSeries(ctx context.Context, r request) (change, error) {
	// Any other error is no reason to keep a series.
	_, err := s.getSeries(ctx, r)
	if refusal, ok := errors.AsType[*messages.Error](err); ok && refusal.Code == messages.UnknownSeries {
		return change{}, err
	}
	return s.put(ctx, messages.Series{ID: r.id, Collection: r.parameters.Get("collection"), Delete: true})
}

func (s *server) compare(ctx context.Context, r request) (*messages.Result, error) {
	if err := s.Limits.Body(r.body, s.RequestLimits); err != nil {
		return nil, err
	}
	var c messages.Compare
	switch err := c.Decode(r.body); {
	case err != nil || c.Object != "":
		return nil, cmp.Or(err, errObject)
	case c.Reply != "":
		return nil, invalidf("reply has no effect over HTTP: the answer is the result")
	}
	return s.client.Compare(ctx, c)
}
