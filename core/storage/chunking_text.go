package storage

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// ParseChunking reads "lore", "fixed SIZE" or "fastcdc LEAST AVERAGE MOST". A size is a number
// of bytes, or with K or KiB of 1024 bytes. As with Epic's client, the result cuts only
// content that does not fit in one fragment.
func ParseChunking(text string) (chunking Chunking, err error) {
	words := strings.Fields(strings.ToLower(text))
	var sizes []int
	for _, word := range words[min(1, len(words)):] {
		digits, inKiB := strings.CutSuffix(strings.Replace(word, "kib", "k", 1), "k")
		size, err := strconv.ParseUint(digits, 10, 32)
		if err != nil {
			return chunking, fmt.Errorf("%q is not a size, such as 4096 or 64K", word)
		} else if inKiB {
			size <<= 10
		}
		sizes = append(sizes, int(min(size, math.MaxInt32)))
	}
	switch {
	case len(words) == 1 && words[0] == "lore":
		return LoreChunking(), nil
	case len(words) == 2 && words[0] == "fixed":
		chunking, err = FixedChunking(sizes[0])
	case len(words) == 4 && words[0] == "fastcdc":
		chunking, err = FastCDCChunking(sizes[0], sizes[1], sizes[2])
	default:
		err = fmt.Errorf(`%q is not "lore", "fixed SIZE" or "fastcdc LEAST AVERAGE MOST"`, strings.TrimSpace(text))
	}
	chunking.onlyLong = err == nil
	return chunking, err
}
