package program

import (
	"cmp"
	"math"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Globals holds the flags that every lore command takes. A command's own switch of the
// same name sets its field too; its own flag with a value does not.
type Globals struct {
	Repository, Stage                     string
	Identity, IdentityToken, AccessToken  string
	JSON, Silent, NoPager, NonInteractive bool
	Force, DryRun                         bool
	Offline, Local, Remote                bool
	Cache, NoGC, SyncData                 bool
	// These are 0 unless given.
	SearchLimit, FileCountLimit int
	FileSizeLimit               int64
}

// Globals returns the global flags of the command that is running.
func (o *Output) Globals() Globals { return o.globals }

// Connection returns who the user acts as towards a remote.
func (g Globals) Connection() connect.Options {
	return connect.Options{Identity: g.Identity, Token: cmp.Or(g.AccessToken, g.IdentityToken)}
}

// LoreFlags returns the flags for the root of the lore executable.
func LoreFlags() []cli.Flag {
	toggle := func(name, usage string, aliases ...string) cli.Flag {
		return &cli.BoolFlag{Name: name, Aliases: aliases, Usage: usage}
	}
	text := func(name, usage string) cli.Flag { return &cli.StringFlag{Name: name, Usage: usage} }
	number := func(name, usage string) cli.Flag { return &cli.Uint64Flag{Name: name, Usage: usage} }
	return []cli.Flag{
		text("repository", "use the working tree at `PATH`"),
		text("stage", "use the stage called `NAME`"),
		toggle("force", "override the command's safety check", "f"),
		toggle("dry-run", "say what would happen, and change nothing"),
		toggle("offline", "use no network"),
		toggle("local", "answer from local data"),
		toggle("remote", "answer from the remote's data"),
		text("identity", "act as `ID` for this command"),
		text("identity-token", "sign in with `TOKEN`, without keeping it"),
		text("access-token", "send `TOKEN` to the server, without keeping it"),
		toggle("cache", "keep downloaded content in the local store"),
		toggle("no-gc", "do not clean up the local store"),
		toggle("sync-data", "wait until written files are on the disk"),
		number("search-limit", "look at no more than `NUMBER` revisions in a search"),
		toggle("search-nearest", "let a search for a revision take the nearest match"),
		number("max-connections", "move content over at most `NUMBER` connections to a server; one is all that lore uses"),
		number("file-count-limit", "work on at most `NUMBER` files at once"),
		number("file-size-limit", "work on files of at most `BYTES` in all at once; a larger one goes alone"),
		number("compress-limit", "compress at most `NUMBER` fragments at once"),
		&cli.StringFlag{Name: "color", Value: "auto", Usage: "use colour `auto|always|never`"},
		toggle("no-pager", "do not page the output", "P"),
		toggle("non-interactive", "ask nothing, and open no editor"),
		text("log-level", "log from `trace|debug|info|warn|error` up, to standard error and the log file"),
		toggle("debug", "the same as --log-level debug", "d"),
		// Epic's CLI takes these too.
		&cli.BoolFlag{Name: "time", Aliases: []string{"t"}, Hidden: true},
		&cli.BoolFlag{Name: "nocompress", Hidden: true},
		&cli.Uint64Flag{Name: "max-threads", Hidden: true},
	}
}

var exclusive = [][2]string{
	{"local", "remote"}, {"offline", "remote"},
	{"identity", "identity-token"}, {"identity", "access-token"},
	{"log-level", "debug"}, {"log-level", "silent"}, {"debug", "silent"},
}

// globalValues reads the global flags that a command has left in force.
type globalValues struct {
	c    *cli.Context
	line *commandLine
}

func (g globalValues) isGlobal(name string) bool {
	return findFlag(g.line.globalFlags(), name) != nil && findFlag(g.line.ownFlags(), name) == nil
}

func (g globalValues) given(name string) bool {
	return g.isGlobal(name) && g.c.IsSet(name) && (takesValue(g.line.flag(name)) || g.c.Bool(name))
}

func (g globalValues) on(name string) bool {
	return findFlag(g.line.globalFlags(), name) != nil && !takesValue(g.line.flag(name)) && g.c.Bool(name)
}

func (g globalValues) text(name string) string {
	if !g.isGlobal(name) {
		return ""
	}
	return g.c.String(name)
}

func (g globalValues) number(name string, most uint64) uint64 {
	if !g.isGlobal(name) {
		return 0
	}
	return min(g.c.Uint64(name), most)
}

// configure checks the global flags and puts them in force.
func (o *Output) configure(c *cli.Context, line *commandLine) error {
	g := globalValues{c, line}
	for _, pair := range exclusive {
		if g.given(pair[0]) && g.given(pair[1]) {
			return line.usageError("--%s and --%s exclude each other", pair[0], pair[1])
		}
	}
	// An unset variable in a script must not select the default.
	for _, name := range []string{"repository", "stage", "identity-token", "access-token"} {
		if g.given(name) && g.text(name) == "" {
			return line.usageError("--%s is empty", name)
		}
	}
	count := func(name string) int { return int(g.number(name, math.MaxInt32)) }
	o.globals = Globals{
		Repository: g.text("repository"), Stage: g.text("stage"),
		Identity: g.text("identity"), IdentityToken: g.text("identity-token"), AccessToken: g.text("access-token"),
		JSON: g.on("json"), Silent: g.on("silent"), NoPager: g.on("no-pager"), NonInteractive: g.on("non-interactive"),
		Force: g.on("force"), DryRun: g.on("dry-run"), Offline: g.on("offline"), Local: g.on("local"), Remote: g.on("remote"),
		Cache: g.on("cache"), NoGC: g.on("no-gc"), SyncData: g.on("sync-data"),
		SearchLimit: count("search-limit"), FileCountLimit: count("file-count-limit"), FileSizeLimit: int64(g.number("file-size-limit", math.MaxInt64)),
	}
	storage.LimitCompression(count("compress-limit"))
	o.color = g.text("color") == "always" || g.text("color") == "auto" && terminal.WantsColor(o.stdout)
	o.timed = g.given("time")
	level := g.text("log-level")
	if g.given("debug") {
		level = "debug"
	}
	o.startLog(level, line)
	return nil
}
