package remote_test

import (
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/remote"
)

func TestNameRules(t *testing.T) {
	hex, longest, invalid := strings.Repeat("aB", 16), strings.Repeat("n", remote.MaxNameLength), remote.ErrInvalid
	for name, want := range map[string]struct{ branch, repository error }{
		"team/My-repo_1.0": {}, hex[1:]: {}, hex + "0": {}, "g" + hex[1:]: {}, longest: {},

		"": {invalid, invalid}, hex: {invalid, invalid}, longest + "n": {invalid, invalid}, "a\xffb": {invalid, invalid},

		"a b": {nil, invalid}, "aéb": {nil, invalid}, `a\b`: {nil, invalid}, "a//b": {nil, invalid}, "/a": {nil, invalid},
		"a/": {nil, invalid}, ".a": {nil, invalid}, "a/../b": {nil, invalid},
	} {
		t.Run(name[:min(len(name), 40)], func(t *testing.T) {
			expect.Is(t, remote.CheckBranchName(name), want.branch)
			expect.Is(t, remote.CheckRepositoryName(name), want.repository)
		})
	}
}
