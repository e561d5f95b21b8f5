// Package pb holds the messages and services of Lore's gRPC protocol, and of
// Lorebridge's extension to it. `make proto` generates it from the .proto files.
//
// Only the names of packages, services and methods, and the numbers and types of
// fields, reach the wire. Messages are named here so as to share one Go package.
// Hashes are 32 bytes, ids 16, and times Unix milliseconds.
package pb
