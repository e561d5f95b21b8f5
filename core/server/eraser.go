package server

import "io"

// eraser finishes obliterations in the background: one that a crash interrupted, or whose chunks
// a push has brought back. Its zero value does nothing.
type eraser struct{ wanted, ended chan struct{} }

// startEraser runs it until the server shuts down. Closing the result waits for that.
func (s *Server) startEraser() io.Closer {
	e, h := eraser{make(chan struct{}, 1), make(chan struct{})}, s.host
	s.eraser = e
	go func() {
		defer close(e.ended)
		for s.closing.Err() == nil {
			if err := h.FinishObliterating(s.closing); err != nil && s.closing.Err() == nil {
				s.config.Log.Error("an obliteration cannot be finished; its content is unreadable, and `lore-server gc` removes it", "error", err)
			}
			select {
			case <-e.wanted:
			case <-s.closing.Done():
			}
		}
	}()
	return e
}

func (e eraser) wake() {
	select {
	case e.wanted <- struct{}{}:
	default:
	}
}

func (e eraser) Close() error {
	<-e.ended
	return nil
}
