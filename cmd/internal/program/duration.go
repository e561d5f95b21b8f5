package program

import (
	"math"
	"strconv"
	"strings"
	"time"
)

// Day is the unit "d" of ParseDuration.
const Day = 24 * time.Hour

// ParseDuration reads one that is not negative, in Go's form or in whole days, weeks or years.
func ParseDuration(text string) (_ time.Duration, ok bool) {
	for suffix, unit := range map[string]time.Duration{"d": Day, "w": 7 * Day, "y": 365 * Day} {
		if number, found := strings.CutSuffix(text, suffix); found {
			count, err := strconv.ParseInt(number, 10, 64)
			return time.Duration(count) * unit, err == nil && count >= 0 && count <= math.MaxInt64/int64(unit)
		}
	}
	duration, err := time.ParseDuration(text)
	return duration, err == nil && duration >= 0
}
