package client

import (
	"time"

	"github.com/quic-go/quic-go"

	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/remote"
)

func init() {
	quicConfig = func() *quic.Config {
		config := wire.QUICConfig()
		config.MaxIdleTimeout, config.KeepAlivePeriod = 3*time.Second, 200*time.Millisecond
		return config
	}
}

// BePatient keeps a busy machine from passing for one that blocks UDP.
func BePatient(r remote.Remote) { r.(opened).r.server.roundTrip = time.Second }

func LimitSpool(r remote.Remote, size int64) { r.(opened).r.spool.limit = size }

// Spooled returns the size of the spool's current generation.
func Spooled(r remote.Remote) int64 {
	s := r.(opened).r.spool
	s.mu.RLock()
	defer s.mu.RUnlock()
	if s.current == nil {
		return 0
	}
	return s.current.size.Load()
}

var ParseMoved = parseMoved
