package program

import (
	"context"
	"flag"
	"io"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
)

// bind checks the line's flags, and returns the context in which its command runs.
func (l *commandLine) bind(ctx context.Context) (*cli.Context, error) {
	if err := l.checkNames(); err != nil {
		return nil, err
	}
	command := *l.command()
	command.HelpName, command.Flags = l.String(), l.flags()
	set, err := newFlagSet(command.Flags)
	if err != nil {
		return nil, l.usageError("%v", err)
	}
	if err := set.Parse(append([]string{"--"}, l.args...)); err != nil {
		return nil, err
	}
	c := cli.NewContext(&cli.App{Name: l.route[0].Name, Writer: io.Discard}, set, nil)
	c.Context, c.Command = ctx, &command
	for _, s := range l.settings {
		if err := l.apply(c, s); err != nil {
			return nil, err
		}
	}
	for _, f := range command.Flags {
		if required, ok := f.(cli.RequiredFlag); ok && required.IsRequired() && !c.IsSet(nameOf(f)) {
			return c, l.usageError("%s is required", spell(nameOf(f)))
		}
	}
	return c, nil
}

func (l *commandLine) apply(c *cli.Context, s setting) error {
	f := l.flag(s.name)
	if !s.hasValue {
		if takesValue(f) {
			return l.usageError("flag needs an argument: %s", spell(s.name))
		}
		s.value = "true"
	}
	placeholder, _ := usageOf(f)
	if allowed := choices(placeholder); allowed != nil {
		if !slices.Contains(allowed, strings.ToLower(s.value)) {
			return l.usageError("%s takes %s, not %q", spell(s.name), either(allowed), s.value)
		}
		s.value = strings.ToLower(s.value)
	}
	if c.Set(nameOf(f), s.value) != nil {
		return l.usageError("%s takes %s, not %q", spell(s.name), kindOf(f), s.value)
	}
	return nil
}

func kindOf(f cli.Flag) string {
	switch f.(type) {
	case *cli.BoolFlag:
		return "no value"
	case *cli.IntFlag, *cli.Int64Flag:
		return "a whole number"
	case *cli.UintFlag, *cli.Uint64Flag:
		return "a whole number from 0 up"
	case *cli.DurationFlag:
		return "a time such as 90s or 12h"
	default:
		return "another kind of value"
	}
}

// newFlagSet gives each name to the first flag that has it.
func newFlagSet(flags []cli.Flag) (*flag.FlagSet, error) {
	set := flag.NewFlagSet("", flag.ContinueOnError)
	for _, f := range flags {
		keepCommas(f)
		alone := flag.NewFlagSet("", flag.ContinueOnError)
		if err := f.Apply(alone); err != nil {
			return nil, err
		}
		for _, name := range f.Names() {
			if set.Lookup(name) == nil {
				set.Var(alone.Lookup(nameOf(f)).Value, name, "")
			}
		}
	}
	return set, nil
}

// keepCommas stops a list flag from splitting its values, which only a running App can do.
func keepCommas(f cli.Flag) {
	if list, ok := f.(*cli.StringSliceFlag); ok {
		app := cli.App{
			Name: "list", Flags: []cli.Flag{list}, DisableSliceFlagSeparator: true, HideHelp: true,
			Writer: io.Discard, ErrWriter: io.Discard, Action: func(*cli.Context) error { return nil },
		}
		_ = app.Run([]string{app.Name})
	}
}
