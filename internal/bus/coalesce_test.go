package bus

import (
	"bytes"
	"io"
	"math/rand/v2"
	"net"
	"testing"
)

func coalescingPair(t *testing.T) (ours, theirs net.Conn) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err == nil {
		defer func() { _ = listener.Close() }()
		ours, err = coalescingDialer{}.Dial("tcp", listener.Addr().String())
	}
	if err == nil {
		theirs, err = listener.Accept()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = ours.Close(), theirs.Close() })
	return ours, theirs
}

func TestCoalescedWritesArriveWholeAndInOrder(t *testing.T) {
	source, want := rand.NewChaCha8([32]byte{}), make([]byte, 4<<20)
	_, _ = source.Read(want)
	for _, closing := range []bool{false, true} {
		ours, theirs := coalescingPair(t)
		read := make(chan []byte)
		go func() {
			got, _ := io.ReadAll(io.LimitReader(theirs, int64(len(want))))
			read <- got
		}()
		for random, rest := rand.New(source), want; len(rest) > 0; {
			n, err := ours.Write(rest[:min(1<<random.IntN(17), len(rest)/2+1)])
			if rest = rest[n:]; err != nil {
				t.Fatal(err)
			}
		}
		if closing {
			_ = ours.Close()
		}
		if got := <-read; !bytes.Equal(got, want) {
			t.Errorf("closing %v: %d bytes came, which are not the %d sent", closing, len(got), len(want))
		}
	}
}

func TestCloseEndsAWriteThatNobodyReads(t *testing.T) {
	t.Parallel()
	ours, theirs := coalescingPair(t)
	failed := make(chan error)
	go func() {
		_, err := ours.Write(make([]byte, 64<<20))
		failed <- err
	}()
	if _, err := theirs.Read(make([]byte, 1)); err != nil {
		t.Fatal(err)
	}
	_ = ours.Close()
	if <-failed == nil {
		t.Error("the write claims to have succeeded")
	}
}
