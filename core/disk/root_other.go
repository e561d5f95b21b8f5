//go:build !unix

package disk

// RefuseRoot does nothing where new files inherit their directory's permissions.
func RefuseRoot(string) error { return nil }
