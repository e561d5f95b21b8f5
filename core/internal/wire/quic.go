package wire

import (
	"os"
	"time"

	"github.com/quic-go/quic-go"
)

// QUICConfig returns the settings of both ends. The windows keep a link with a round
// trip of a quarter of a second busy.
func QUICConfig() *quic.Config {
	// Small UDP buffers cost some speed, which is no reason to write on the user's terminal.
	_ = os.Setenv("QUIC_GO_DISABLE_RECEIVE_BUFFER_WARNING", "true")
	return &quic.Config{
		MaxIdleTimeout:                 30 * time.Second,
		KeepAlivePeriod:                5 * time.Second,
		InitialStreamReceiveWindow:     4 << 20,
		MaxStreamReceiveWindow:         16 << 20,
		InitialConnectionReceiveWindow: 12 << 20,
		MaxConnectionReceiveWindow:     32 << 20,
		MaxIncomingStreams:             16,
		MaxIncomingUniStreams:          -1,
	}
}
