package server

import (
	"context"
	"encoding/json"
	"io"
	"net"
	"sync"
	"time"

	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/socket"
)

const (
	// progressInterval is the least time between two reports of one phase.
	progressInterval = 50 * time.Millisecond
	// farewell is how long a server that shuts down tries to tell its operators so.
	farewell = time.Second
)

// operators is the server's end of the socket.
type operators struct {
	*Server
	// socket is nil if it could not be made.
	socket io.Closer
	// serving is shared by each call, and taken alone to wait for them.
	serving sync.RWMutex
}

// listenToOperators opens the socket. Whoever can reach it could change the data anyway. The
// result must be closed after the server has begun to shut down, and before its stores.
func (s *Server) listenToOperators() io.Closer {
	o := &operators{Server: s}
	var err error
	if o.socket, err = socket.Listen(operatorDir(s.config.Data), o.serve); err != nil {
		s.config.Log.Warn("commands such as backup will not work while this server runs", "error", err)
	}
	return o
}

func (o *operators) Close() (err error) {
	if o.socket != nil {
		err = o.socket.Close()
	}
	o.serving.Lock()
	defer o.serving.Unlock()
	return err
}

func (o *operators) serve(conn *net.UnixConn) {
	defer func() { _ = conn.Close() }()
	o.serving.RLock()
	defer o.serving.RUnlock()
	ctx, cancel := context.WithCancel(o.closing)
	defer cancel()
	defer context.AfterFunc(o.closing, func() { _ = conn.SetDeadline(time.Now().Add(farewell)) })()
	var call operatorCall
	if json.NewDecoder(conn).Decode(&call) != nil || ctx.Err() != nil {
		return
	}
	go func() {
		_, _ = io.Copy(io.Discard, conn)
		cancel()
	}()
	out, started := &replies{conn: conn}, time.Now()
	result, err := o.operate(ctx, call, operator{out.report, out})
	if err != nil && o.closing.Err() != nil {
		err = errClosing
	}
	if log := o.config.Log.With("operation", call.Operation, "took", time.Since(started).Round(time.Millisecond)); err != nil {
		log.Warn("an operator's command failed", "error", err)
	} else {
		log.Info("an operator's command ended")
	}
	_ = out.send(operatorReply{Done: true, Result: result, Failure: relayed(err)}) // There is nobody else to tell.
}

// replies is safe for concurrent use.
type replies struct {
	conn *net.UnixConn

	mu       sync.Mutex
	phase    string
	reported time.Time
}

func (r *replies) send(reply operatorReply) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	return json.NewEncoder(r.conn).Encode(reply)
}

func (r *replies) Write(p []byte) (int, error) { return len(p), r.send(operatorReply{Output: p}) }

func (r *replies) report(e progress.Event) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if e.Phase != r.phase || e.Total > 0 && e.Done == e.Total || time.Since(r.reported) >= progressInterval {
		r.phase, r.reported = e.Phase, time.Now()
		_ = json.NewEncoder(r.conn).Encode(operatorReply{Progress: &e}) // Whoever has gone has cancelled the work.
	}
}
