GO ?= go

.PHONY: build test lint cross clean

# Builds the executables into bin/.
build:
	CGO_ENABLED=0 $(GO) build -trimpath -tags urfave_cli_no_docs -o bin/ ./cmd/...

# TESTFLAGS=-race adds the race detector, which needs a C compiler.
test:
	$(GO) test $(TESTFLAGS) ./...

lint:
	golangci-lint run

# Checks that everything compiles without cgo for each supported platform.
cross:
	for os in linux darwin windows; do for arch in amd64 arm64; do \
		CGO_ENABLED=0 GOOS=$$os GOARCH=$$arch $(GO) build ./... || exit 1; \
	done; done

clean:
	rm -rf bin
