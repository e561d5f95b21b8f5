package serverapp

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"os"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/server"
)

// shutdownGrace is how long requests in progress may take once the server is told to stop.
const shutdownGrace = 15 * time.Second

func serveCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "serve", Usage: "run the server until Ctrl-C or SIGTERM",
		Description: "With no flags it listens on loopback and asks for tokens. Each setting can also be given\n" +
			"in the environment, as LORE_SERVER_TLS_CERT for --tls-cert, or in the --config file.\n\n" +
			program.Examples("lore-server serve", "lore-server serve --data /srv/lore --listen :41337 --tls --host lore.example.com"),
		Flags: serveFlags(),
		Action: withAccounts(func(c *cli.Context, a accounts) error {
			config, err := readConfig(c)
			if err != nil {
				return err
			}
			config.Log = newLog(c)
			forGit, err := readGitConfig(c, config)
			if err != nil {
				return err
			}
			config.Extend = forGit.Start
			for _, name := range strayVariables() {
				config.Log.Warn("ignoring a variable that names no setting", "name", name)
			}
			running, err := server.Start(c.Context, config)
			if err != nil {
				return err
			}
			announce(c, out, a, running, config)
			select {
			case <-c.Done():
			case err = <-running.Failed():
			}
			config.Log.Info("shutting down")
			grace, cancel := context.WithTimeout(context.Background(), shutdownGrace)
			defer cancel()
			return errors.Join(err, running.Shutdown(grace))
		}),
	}
}

func newLog(c *cli.Context) *slog.Logger {
	options := &slog.HandlerOptions{}
	if c.Bool("silent") {
		options.Level = slog.LevelWarn
	}
	if c.Bool("json") {
		return slog.New(slog.NewJSONHandler(os.Stderr, options))
	}
	return slog.New(slog.NewTextHandler(os.Stderr, options))
}

// announce says where the server is, and what an operator may not expect.
func announce(c *cli.Context, out *program.Output, a accounts, running *server.Server, config server.Config) {
	url, web := running.Scheme()+"://"+running.Address(), "http://"+running.HTTPAddress()
	if running.IsSecure() {
		web = "https://" + running.HTTPAddress()
	}
	out.Event("serve", map[string]any{"url": url, "http": web, "data": config.Data, "auth": config.Auth})
	out.Summary("Serving %s at %s, and on %s.", config.Data, url, web)
	if authority := running.AuthorityFile(); running.IsSecure() && authority != "" {
		out.Summary("Users must trust %s: give them a copy for `lore login --ca-file`.", authority)
	}
	if users, err := a.Users(c.Context); err == nil && len(users) == 0 && config.Auth == server.AuthToken {
		out.Summary("Nobody can sign in yet. Run %s, and then %s.", a.suggest("user add --admin", "NAME"), a.suggest("token", "NAME"))
	}
	switch exposed := !isLoopback(running.Address()) || !isLoopback(running.HTTPAddress()); {
	case exposed && config.Auth == server.AuthNone:
		config.Log.Warn("anyone who can reach this server can read, change and delete everything; see --auth")
	case exposed && !running.IsSecure():
		config.Log.Warn("tokens and content cross the network unencrypted; see --tls")
	}
}

func isLoopback(address string) bool {
	host, _, _ := net.SplitHostPort(address)
	return net.ParseIP(host).IsLoopback()
}
