package progress

import (
	"io"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
)

func TestMeter(t *testing.T) {
	var events []Event
	for _, report := range []Func{nil, func(e Event) { events = append(events, e) }} {
		meter := report.Start("Copying", 2)
		expect.Equal(t, "written", expect.Value(io.WriteString(meter, "abc"))(t), 3)
		meter.Step()
		expect.Equal(t, "bytes", meter.Bytes(), 3)
	}
	expect.Equal(t, "events", events, []Event{{"Copying", 0, 2, 0}, {"Copying", 0, 2, 3}, {"Copying", 1, 2, 3}})
}
