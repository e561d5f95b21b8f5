//go:build !linux

package git

import "os"

func widenPipe(*os.File) {}
