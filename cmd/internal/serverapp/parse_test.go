package serverapp

import (
	"path/filepath"
	"testing"
	"time"
)

func TestParseLife(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"90m": 90 * time.Minute, "1h30m": 90 * time.Minute, "30d": 720 * time.Hour, "2w": 336 * time.Hour, "1y": 8760 * time.Hour,
		"": 0, "30": 0, "d": 0, "0d": 0, "0s": 0, "-1d": 0, "-1h": 0, "1.5d": 0, "never": 0, "600y": 0,
	} {
		if got, ok := parseLife(text); ok != (want != 0) || ok && got != want {
			t.Errorf("%q: got %v and %v, want %v", text, got, ok, want)
		}
	}
}

func TestDefaultDataDir(t *testing.T) {
	home, local, chosen := t.TempDir(), t.TempDir(), t.TempDir()
	t.Setenv("LOCALAPPDATA", local)
	for _, c := range []struct{ system, xdg, home, want string }{
		{"linux", chosen, home, chosen},
		{"linux", "relative", home, filepath.Join(home, ".local", "share")},
		{"darwin", "", home, filepath.Join(home, "Library", "Application Support")},
		{"windows", "", "", local},
		{"linux", "", "", ""},
	} {
		t.Setenv("XDG_DATA_HOME", c.xdg)
		t.Setenv("HOME", c.home)
		got, err := defaultDataDir(c.system)
		if (err != nil) != (c.want == "") || err == nil && got != filepath.Join(c.want, "lorebridge", "server") {
			t.Errorf("%v: got %q and %v", c, got, err)
		}
	}
}

func TestParseSize(t *testing.T) {
	for text, want := range map[string]int64{
		"0": 0, "512": 512, "9B": 9, "2k": 2048, "1.5 MiB": 3 << 19, "20GB": 20e9, "1t": 1 << 40,
		"": -1, "-1": -1, "big": -1, "1e9": -1, "5ib": -1, "99999999T": -1,
	} {
		if got, ok := parseSize(text); ok != (want >= 0) || ok && got != want {
			t.Errorf("%q: got %v and %v, want %v", text, got, ok, want)
		}
	}
}
