package cli

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/urfave/cli/v2"
	"golang.org/x/term"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/login"
	"github.com/lorebridge/lorebridge/core/remote"
)

func loginCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "login", Usage: "sign in to a server, and keep the token for lore and Git", ArgsUsage: "[URL]",
		Description: "A server with OIDC gives you a web address and a code. For any other, paste the token\n" +
			"that its operator gave you, or pipe it in. The token is only ever sent to this server,\n" +
			"which is by default that of the working tree.\n\n" +
			program.Examples("lore login lores://lore.example.com", "lore login lores://10.0.0.5:41337 --ca-file authority.pem < token.txt"),
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "token", Usage: "`TOKEN` to sign in with, or - to read it from standard input"},
			&cli.StringFlag{Name: "ca-file", Usage: "PEM `FILE` of a private certificate authority to trust for this server from now on"},
			&cli.StringFlag{Name: "client-id", Usage: "sign in as the OIDC client `ID`, with the secret in LORE_CLIENT_SECRET"},
			&cli.BoolFlag{Name: "no-browser", Usage: "only print the web address"},
			&cli.StringFlag{Name: "token-type", Usage: "say the token's `TYPE`; it is sent as it is, and never exchanged for another"},
			&cli.StringFlag{Name: "auth-url", Usage: "with no server URL, sign in to the server that is its own sign-in service at `URL`"},
		},
		Action: func(c *cli.Context) error {
			url, err := serverURL(c, out, cmp.Or(c.Args().First(), serverOfAuthURL(c.String("auth-url"))))
			if err = cmp.Or(err, requireOnline(c, url)); err != nil {
				return err
			}
			options := connect.Options{AuthorityFile: c.String("ca-file")}
			server, err := options.Ask(c.Context, url)
			if err != nil {
				return err
			}
			if options.AuthorityFile != "" && !server.IsSecure {
				return program.UsageError(c, "--ca-file needs a lores:// or grpcs:// URL")
			}
			if options.AuthorityFile != "" && !c.Bool("dry-run") {
				if err := login.SaveAuthority(c.Context, server.Address, options.AuthorityFile); err != nil {
					return err
				}
			}
			if !server.NeedsToken && !c.IsSet("token") {
				out.Summary("%s has no sign-in, so no token is needed.", server.Origin)
				return nil
			}
			return signIn(c, out, options, server)
		},
	}
}

// serverOfAuthURL takes the web address under which a server names itself as its sign-in service.
func serverOfAuthURL(url string) string {
	for _, scheme := range []string{"https://", "ucs-auth://"} {
		if host, found := strings.CutPrefix(url, scheme); found {
			return "lores://" + host
		}
	}
	return url
}

// signIn keeps a token only once the server has accepted it.
func signIn(c *cli.Context, out *program.Output, options connect.Options, server connect.Server) error {
	credential, err := obtain(c, out, server)
	if err != nil {
		return err
	}
	options.Token = credential.Token
	user, err := options.User(c.Context, server.Origin)
	if errors.Is(err, remote.ErrSignIn) {
		failure := terminal.Explain(c.Context, err)
		failure.Hint = "Check that the token is whole and is for this server, or ask the server's operator."
		if kind := c.String("token-type"); kind != "" && kind != "lore" {
			failure.Hint = "A token of type " + kind + " is not exchanged for the server's own. Ask the server's operator for one of those."
		}
		return failure
	} else if err != nil {
		return err
	}
	if c.Bool("dry-run") {
		out.Summary("Would sign in to %s as %s.", server.Origin, user)
		notePreview(c, out)
		return nil
	}
	if err := login.Save(c.Context, server.Address, credential); err != nil {
		return err
	}
	out.Event("authLogin", map[string]any{"server": server.Origin, "userId": user})
	out.Event("authUserInfo", fields{"id": user, "name": user})
	out.Summary("Signed in to %s as %s.", server.Origin, user)
	if inForce, _ := login.Token(c.Context, server.Address); inForce != credential.Token {
		out.Remark("Note: a token in the environment, such as LORE_TOKEN, is used instead while it is set.")
	}
	return nil
}

func obtain(c *cli.Context, out *program.Output, server connect.Server) (credential login.Credential, err error) {
	provider := server.Provider
	switch {
	case c.IsSet("client-id") && provider.Issuer == "":
		return credential, program.UsageError(c, "--client-id is for a server with OIDC, which %s is not", server.Origin)
	case c.IsSet("client-id"):
		provider.ClientID = c.String("client-id")
		return login.ClientLogin(c.Context, provider)
	case provider.Issuer != "" && !c.IsSet("token"):
		return login.DeviceLogin(c.Context, provider, func(url, code string) {
			out.Event("authUrl", fields{"url": url, "userCode": code})
			_, _ = fmt.Fprintln(os.Stderr, terminal.Printable(fmt.Sprintf("Open %s and confirm the code %s.", url, code)))
			if !c.Bool("no-browser") && terminal.IsTerminal(os.Stderr) {
				terminal.Browse(url)
			}
		})
	}
	if credential.Token = c.String("token"); cmp.Or(credential.Token, "-") == "-" {
		if credential.Token, err = readToken(server); err != nil {
			return credential, err
		}
	}
	if credential.Token == "" {
		return credential, &terminal.Failure{
			Code: terminal.ExitNoToken, Message: "no token was given",
			Hint: "Ask the server's operator for one; they make it with `lore-server token NAME`.",
		}
	}
	claims, _ := login.Inspect(credential.Token)
	credential.Expires = claims.Expires
	return credential, nil
}

func readToken(server connect.Server) (string, error) {
	if input := int(os.Stdin.Fd()); term.IsTerminal(input) {
		_, _ = fmt.Fprintf(os.Stderr, "Token for %s: ", server.Origin)
		token, err := term.ReadPassword(input)
		_, _ = fmt.Fprintln(os.Stderr)
		return strings.TrimSpace(string(token)), err
	}
	line, err := bufio.NewReader(os.Stdin).ReadString('\n')
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return strings.TrimSpace(strings.TrimPrefix(line, "\uFEFF")), err
}
