package store

import (
	"bytes"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/messages"
)

// MaxBody is the largest body that fits in a message beside its headers.
func (s *Store) MaxBody() int {
	const headers = 8 << 10
	most := int(s.Conn.MaxPayload())
	return max(most-headers, most/2)
}

// Message is any body that can stand in for a larger one.
type Message interface {
	messages.Series | messages.Features | messages.Compare | messages.Result | messages.Rejected
}

// Fit returns body if it fits in a message. Otherwise it puts body in the bucket
// under name, and returns the encoding of stub, which must name that object.
func Fit[T Message](ctx context.Context, s *Store, bucket Area, name string, body []byte, stub T) ([]byte, error) {
	if len(body) <= s.MaxBody() {
		return body, nil
	}
	if err := s.PutObject(ctx, bucket, name, body); err != nil {
		return nil, err
	}
	return json.Marshal(&stub)
}

// PutObject stores an object, in place of any other of its name.
func (s *Store) PutObject(ctx context.Context, bucket Area, name string, body []byte) error {
	ctx, cancel := withTimeFor(ctx, uint64(len(body)))
	defer cancel()
	objects, err := s.bucket(ctx, bucket)
	if err != nil {
		return err
	}
	meta := jetstream.ObjectMeta{Name: name, Opts: &jetstream.ObjectMetaOptions{ChunkSize: uint32(min(s.MaxBody(), 256<<10))}}
	if _, err := objects.Put(ctx, meta, bytes.NewReader(body)); err != nil {
		return fmt.Errorf("storing an object of %d bytes: %w", len(body), s.Explain(err))
	}
	return nil
}

// Object reads an object, or returns jetstream.ErrObjectNotFound. admit, unless
// nil, may refuse it by its size before any of it is held.
func (s *Store) Object(ctx context.Context, bucket Area, name string, admit func(size uint64) error) ([]byte, error) {
	objects, err := s.bucket(ctx, bucket)
	if err != nil {
		return nil, err
	}
	var info *jetstream.ObjectInfo
	err = s.awaitReplica(ctx, func() (err error) {
		info, err = objects.GetInfo(ctx, name)
		return err
	})
	if err != nil {
		return nil, err
	}
	if info.Opts != nil && info.Opts.Link != nil {
		// A link would let a producer have us read, and quote, another bucket.
		return nil, jetstream.ErrObjectNotFound
	}
	if admit != nil {
		if err := admit(info.Size); err != nil {
			return nil, err
		}
	}
	ctx, cancel := withTimeFor(ctx, info.Size)
	defer cancel()
	var object jetstream.ObjectResult
	err = s.awaitReplica(ctx, func() error {
		return awaitConsumer(ctx, func() (err error) {
			object, err = objects.Get(ctx, name)
			return err
		})
	})
	if err != nil {
		return nil, s.explainFor(bucket, err)
	}
	// Asking for a byte too many reaches the end, where nats.go checks the digest.
	body := make([]byte, info.Size+1)
	n, err := io.ReadFull(object, body)
	switch {
	case err == nil:
		err = fmt.Errorf("object %q is longer than its stated size", name)
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, io.EOF):
		err = nil
	default:
		// Not to be waited out: an object that has lost chunks times out for ever.
		err = fmt.Errorf("reading object %q: %s", name, err.Error())
	}
	return body[:n], errors.Join(err, object.Close())
}

// awaitReplica repeats a look-up that misses on a cluster, where any replica may
// answer it, and one may not have the object yet. Another domain may be a cluster.
func (s *Store) awaitReplica(ctx context.Context, look func() error) error {
	for pause := 5 * time.Millisecond; ; pause *= 2 {
		err := look()
		if !errors.Is(err, jetstream.ErrObjectNotFound) || pause > time.Second || s.Conn.ConnectedClusterName() == "" && s.Domain == "" {
			return err
		}
		if err := Sleep(ctx, pause); err != nil {
			return err
		}
	}
}

// withTimeFor replaces the five seconds that nats.go allows for any object.
func withTimeFor(ctx context.Context, size uint64) (context.Context, context.CancelFunc) {
	return context.WithTimeout(ctx, 2*ackTimeout+time.Duration(size>>20)*time.Second)
}

// DeleteObject removes an object, if it is there.
func (s *Store) DeleteObject(ctx context.Context, bucket Area, name string) error {
	objects, err := s.bucket(ctx, bucket)
	if err != nil {
		return err
	}
	if err := objects.Delete(ctx, name); err != nil {
		if errors.Is(err, jetstream.ErrObjectNotFound) {
			return nil
		}
		return err
	}
	if bucket != Kept {
		return nil
	}
	// Delete leaves a marker, which in this bucket would never expire.
	stream, err := s.JS.Stream(ctx, "OBJ_"+s.Name(bucket))
	if err != nil {
		return err
	}
	marker := "$O." + s.Name(bucket) + ".M." + base64.URLEncoding.EncodeToString([]byte(name))
	return stream.Purge(ctx, jetstream.WithPurgeSubject(marker))
}

func (s *Store) bucket(ctx context.Context, a Area) (jetstream.ObjectStore, error) {
	return s.buckets.get(a, func() (jetstream.ObjectStore, error) {
		ctx, cancel := briefly(ctx)
		defer cancel()
		objects, err := s.JS.ObjectStore(ctx, s.Name(a))
		return objects, s.explainFor(a, err)
	})
}
