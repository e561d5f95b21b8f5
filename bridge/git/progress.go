package git

import (
	"bytes"
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/lorebridge/lorebridge/core/progress"
)

var (
	// meterLine matches "Receiving objects:  45% (9/20), 1.50 MiB | 3.00 MiB/s".
	meterLine = regexp.MustCompile(`^(?:remote: )?([^:]+): +\d+% \((\d+)/(\d+)\)(?:, ([\d.]+) (bytes?|KiB|MiB|GiB))?`)
	// chatter matches what else Git says only when it is asked for progress.
	chatter = regexp.MustCompile(`^(remote: )?(Cloning into |Enumerating objects: |Counting objects: |Total \d|done\.)`)

	unitSizes = map[string]float64{"byte": 1, "bytes": 1, "KiB": 1 << 10, "MiB": 1 << 20, "GiB": 1 << 30}
)

// progressFilter turns the meters on Git's standard error into events, and passes
// on the other lines.
type progressFilter struct {
	report  progress.Func
	rest    io.Writer
	pending []byte
}

func (f *progressFilter) Write(p []byte) (int, error) {
	f.pending = append(f.pending, p...)
	for {
		end := bytes.IndexAny(f.pending, "\r\n")
		if end < 0 {
			return len(p), nil
		}
		line := string(f.pending[:end+1])
		if f.pending = f.pending[end+1:]; !f.takeMeter(line) && !chatter.MatchString(line) {
			if _, err := io.WriteString(f.rest, line); err != nil {
				return 0, err
			}
		}
	}
}

func (f *progressFilter) takeMeter(line string) bool {
	match := meterLine.FindStringSubmatch(line)
	if match == nil {
		return false
	}
	event := progress.Event{Phase: match[1]}
	event.Done, _ = strconv.ParseInt(match[2], 10, 64)
	event.Total, _ = strconv.ParseInt(match[3], 10, 64)
	amount, _ := strconv.ParseFloat(match[4], 64)
	event.Bytes = int64(amount * unitSizes[match[5]])
	// Git redraws a full meter, but ends its line only once.
	if event.Done < event.Total || strings.HasSuffix(line, "\n") {
		f.report(event)
	}
	return true
}
