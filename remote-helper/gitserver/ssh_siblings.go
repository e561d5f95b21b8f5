package gitserver

import (
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// siblingGrace is how long siblings must be silent to be taken for stuck.
const siblingGrace = 500 * time.Millisecond

// channel is a connection from Relay. It fails once nothing has moved either way for too long.
type channel struct {
	conn  *net.UnixConn
	leash leash
	moves atomic.Int64
}

func (c *channel) Read(data []byte) (int, error)  { return c.move(c.conn.Read, data) }
func (c *channel) Write(data []byte) (int, error) { return c.move(c.conn.Write, data) }

func (c *channel) interrupt() { c.leash.pull(c.conn.SetDeadline) }

func (c *channel) move(move func([]byte) (int, error), data []byte) (int, error) {
	defer c.moves.Add(1)
	c.leash.allow(c.conn.SetDeadline, time.Now().Add(patience))
	return move(data)
}

// siblings knows the channels that run the same LFS call on one SSH connection. Old versions
// of git-lfs, such as 3.3, quit the first of them and wait for its ssh, which carries the
// others and so waits for those. Ending the others lets it go on.
type siblings struct {
	mu     sync.Mutex
	byCall map[Call][]*channel
}

// join returns what to call when the channel's work is over.
func (s *siblings) join(call Call, c *channel) (leave func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.byCall == nil {
		s.byCall = map[Call][]*channel{}
	}
	isFirst := len(s.byCall[call]) == 0
	s.byCall[call] = append(s.byCall[call], c)
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		rest := slices.DeleteFunc(slices.Clone(s.byCall[call]), func(other *channel) bool { return other == c })
		if s.byCall[call] = rest; len(rest) == 0 {
			delete(s.byCall, call)
		} else if isFirst && call.Connection != "" {
			endIfSilent(slices.Clone(rest))
		}
	}
}

func endIfSilent(channels []*channel) {
	moves := func() (sum int64) {
		for _, c := range channels {
			sum += c.moves.Load()
		}
		return sum
	}
	before := moves()
	time.AfterFunc(siblingGrace, func() {
		if moves() != before {
			return
		}
		for _, c := range channels {
			_ = c.conn.CloseRead()
		}
	})
}
