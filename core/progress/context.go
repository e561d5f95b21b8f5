package progress

import "context"

type key struct{}

// With returns a context for calls that report their progress but take no Func, as those of an interface.
func With(ctx context.Context, report Func) context.Context {
	return context.WithValue(ctx, key{}, report)
}

// From returns the Func that a context was given, or nil.
func From(ctx context.Context) Func {
	report, _ := ctx.Value(key{}).(Func)
	return report
}
