package storage_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestAddressForms(t *testing.T) {
	address := storage.Address{Hash: storage.Hash{0xAB, 31: 1}, Context: storage.ID{0xCD, 15: 2}}
	hash, context := "ab"+strings.Repeat("0", 60)+"01", "cd"+strings.Repeat("0", 28)+"02"
	expect.Equal(t, "text", address.String(), hash+"-"+context)
	expect.Equal(t, "JSON", string(expect.Value(json.Marshal(address))(t)), `"`+hash+"-"+context+`"`)
	expect.Equal(t, "parsed", expect.Value(storage.ParseAddress(address.String()))(t), address)
	expect.Equal(t, "bare hash", expect.Value(storage.ParseAddress(hash))(t), storage.Address{Hash: address.Hash})
	expect.Equal(t, "stored form", storage.AddressFrom(address.Append([]byte("x"))[1:]), address)

	for _, text := range []string{"", hash[2:], hash + "00", "g" + hash[1:], hash + "-", hash + "-" + context[2:], hash + "-" + context + "-"} {
		expect.Fails(t, "parsing "+text, expect.Err(storage.ParseAddress(text)))
	}
}
