GO ?= go

.PHONY: build test lint cross proto clean

# Builds the executables into bin/.
build:
	CGO_ENABLED=0 $(GO) build -trimpath -tags urfave_cli_no_docs,grpcnotrace -o bin/ ./cmd/...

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

# Regenerates the protocol's Go code. Needs protoc.
proto:
	GOBIN=$(CURDIR)/.cache/tools $(GO) install google.golang.org/protobuf/cmd/protoc-gen-go
	GOBIN=$(CURDIR)/.cache/tools $(GO) install google.golang.org/grpc/cmd/protoc-gen-go-grpc@v1.6.2
	PATH="$(CURDIR)/.cache/tools:$$PATH" protoc \
		--go_out=paths=source_relative:. --go-grpc_out=paths=source_relative:. core/internal/wire/pb/*.proto

clean:
	rm -rf bin
