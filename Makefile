GO ?= go
# These leave out code that only slows the start of every command.
TAGS = urfave_cli_no_docs,grpcnotrace

.PHONY: build liblore test test-liblore interop bench lint lint-python cross proto docs clean

# Builds the executables into bin/.
build:
	CGO_ENABLED=0 $(GO) build -trimpath -tags $(TAGS) -o bin/ ./cmd/...

# Builds the C library and its header into bin/. Needs a C compiler. The tag keeps Pebble's
# compression in Go, as in the executables. Without invalidptr=0, Go would end the process on
# seeing a small number in a pointer, as callers may pass for user_data or an empty array.
SYSTEM = $(shell $(GO) env GOOS)
LIBLORE = bin/$(if $(filter windows,$(SYSTEM)),lore.dll,liblore.$(if $(filter darwin,$(SYSTEM)),dylib,so))
liblore:
	CGO_ENABLED=1 $(GO) build -trimpath -tags $(TAGS),pebblegozstd -buildmode=c-shared \
		-ldflags '-w -X runtime.godebugDefault=invalidptr=0' $(LIBFLAGS) -o $(LIBLORE) ./cmd/liblore
	rm -f bin/liblore.h
	cp cmd/liblore/lore.h bin/

# TESTFLAGS=-race adds the race detector, which needs a C compiler.
PACKAGES ?= ./...
test:
	$(GO) test $(TESTFLAGS) $(PACKAGES)

# Uses the C library from C and from Python, each in an empty directory with a home of its own.
test-liblore: liblore
	$(CC) -std=c99 -Wall -Wextra -Wpadded -Werror -pedantic -fsyntax-only -x c bin/lore.h
	set -e; top=$$PWD; work=$$(mktemp -d); trap 'rm -rf "$$work"' EXIT; mkdir "$$work/c" "$$work/python"; \
		$(CC) -std=c11 -Wall -Wextra -Werror -pthread -Ibin fixtures/liblore/check.c -Lbin -llore -Wl,-rpath,"$$top/bin" -o "$$work/check"; \
		python=$$(python3 -c 'import sys; print(sys.executable)'); export HOME="$$work" XDG_CACHE_HOME= XDG_CONFIG_HOME=; \
		cd "$$work/c"; ../check; \
		cd "$$work/python"; "$$python" "$$top/fixtures/liblore/check.py" "$$top/$(LIBLORE)"

# Tests with Epic's own client, which this installs from PyPI unless EPIC_LORE_SDK names a
# copy. Needs Python 3.10 or later with pip. EPIC_LORE_SERVER may name Epic's loreserver.
EPIC_LORE_SDK ?= $(CURDIR)/.cache/epic-sdk
interop:
	fixtures/epic/install "$(EPIC_LORE_SDK)"
	EPIC_LORE_SDK="$(abspath $(EPIC_LORE_SDK))" $(GO) test -count=1 ./fixtures/interop

# Compares speed, memory and size with the peers; see docs/performance.md. BENCH chooses
# benchmarks by a regular expression, and REPO names a bare Git repository to use as the history.
BENCH ?= .
RUNS ?= 1
bench:
	fixtures/epic/install "$(EPIC_LORE_SDK)" || echo "Going on without Epic's client."
	mkdir -p .cache
	EPIC_LORE_SDK="$(abspath $(EPIC_LORE_SDK))" $(if $(REPO),LOREBRIDGE_BENCH_REPO="$(abspath $(REPO))") \
		GOFLAGS='$(GOFLAGS) -trimpath -tags=$(TAGS)' $(GO) test ./fixtures/bench -run '^$$' -bench '$(BENCH)' -benchtime $(RUNS)x -timeout 0 | tee .cache/bench.txt
	grep -q '^ok' .cache/bench.txt
	$(GO) run ./fixtures/bench/chart <.cache/bench.txt >.cache/bench.svg

lint:
	golangci-lint run

# Checks the scripts that install and call Epic's client, and that call liblore. Needs ruff and mypy.
SCRIPTS = fixtures/epic/install fixtures/epic/epic-lore fixtures/liblore/check.py
lint-python:
	ruff check --no-cache --target-version py310 --line-length 100 --extend-select E $(SCRIPTS)
	mypy --strict --scripts-are-modules --cache-dir .cache/mypy $(SCRIPTS)

# Checks that everything compiles without cgo for each system, and for both kinds of processor.
PLATFORMS ?= linux/amd64 darwin/arm64 windows/amd64
cross:
	for platform in $(PLATFORMS); do \
		CGO_ENABLED=0 GOOS=$${platform%/*} GOARCH=$${platform#*/} $(GO) build $(CROSSFLAGS) ./... || exit 1; \
	done

# Regenerates the protocol's Go code. Needs protoc.
proto:
	GOBIN=$(CURDIR)/.cache/tools $(GO) install google.golang.org/protobuf/cmd/protoc-gen-go
	GOBIN=$(CURDIR)/.cache/tools $(GO) install google.golang.org/grpc/cmd/protoc-gen-go-grpc@v1.6.2
	PATH="$(CURDIR)/.cache/tools:$$PATH" protoc \
		--go_out=paths=source_relative:. --go-grpc_out=paths=source_relative:. core/internal/wire/pb/*.proto

# Regenerates docs/commands.md.
docs:
	$(GO) test ./cmd/internal/reference -update

clean:
	rm -rf bin
