package git

import (
	"bytes"
	"context"
	"io"
	"os"
	"slices"
	"strconv"
)

// stream runs a command whose peer may be slow, and that leaves no lock if it is killed.
func (r *Repository) stream(ctx context.Context, in io.Reader, out io.Writer, env []string, args ...string) error {
	p := r.command(ctx, args...)
	p.Stdin, p.Stdout, p.Env = in, out, slices.Concat(p.Env, env)
	p.Cancel, p.WaitDelay = func() error { return p.Process.Kill() }, 0
	return p.explain(p.Run())
}

// AnswerFetch answers one stateless request of a fetch, in a version of Git's protocol.
func (r *Repository) AnswerFetch(ctx context.Context, version int, request []byte, out io.Writer) error {
	return r.stream(ctx, bytes.NewReader(request), out, []string{"GIT_PROTOCOL=version=" + strconv.Itoa(version)},
		"upload-pack", "--strict", "--stateless-rpc", ".")
}

// ServeFetch holds a whole conversation in version 0 of the protocol. Unless in is a file,
// it does not return while a read from it is pending.
func (r *Repository) ServeFetch(ctx context.Context, in io.Reader, out io.Writer) error {
	return r.stream(ctx, in, out, []string{"GIT_PROTOCOL=version=0"}, "upload-pack", "--strict", ".")
}

// ReceivePack stores a pack, which may be thin. It treats in as ServeFetch does, and fails
// with ErrDamaged if Git refuses the pack.
func (r *Repository) ReceivePack(ctx context.Context, in io.Reader) error {
	return asDamage(r.stream(ctx, in, nil, nil, "index-pack", "--stdin", "--fix-thin"))
}

// Repack merges small packs until each is twice the size of the next, so its cost follows
// what was added. It drops no object, and needs Git 2.32.
func (r *Repository) Repack(ctx context.Context) error {
	_, err := r.output(ctx, nil, "repack", "-d", "-n", "-q", "--geometric=2")
	return err
}

// CheckHistory fails with ErrDamaged if something that a ref reaches is missing.
func (r *Repository) CheckHistory(ctx context.Context) error {
	_, err := r.output(ctx, nil, "rev-list", "--objects", "--quiet", "--all")
	return asDamage(err)
}

// CheckPackFile fails with ErrDamaged unless a pack or its index ends in its own checksum.
// Git sends what it finds in a pack without looking.
func (f Format) CheckPackFile(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	hash := f.newHash()
	if _, err := io.CopyN(hash, file, max(0, info.Size()-int64(f.Size()))); err != nil {
		return err
	}
	trailer, err := io.ReadAll(file)
	if err == nil && !bytes.Equal(trailer, hash.Sum(nil)) {
		err = damagedf("%s does not match its checksum", path)
	}
	return err
}
