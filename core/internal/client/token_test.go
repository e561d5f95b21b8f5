package client_test

import (
	"context"
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/internal/client"
	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/servertest"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/login"
)

func TestTokenGoesToNoOtherHost(t *testing.T) {
	servertest.EachWay(t, func(t *testing.T, way servertest.Way) {
		for _, test := range []struct {
			host, saved string
			want        []string
		}{{"127.0.0.1", "", []string{"secret"}}, {"localhost", "", nil}, {"localhost", "its-own", []string{"its-own"}}} {
			other := (&mock{}).start(t)
			address := strings.Replace(other.address, "127.0.0.1", test.host, 1)
			if test.saved != "" {
				expect.OK(t, login.Save(t.Context(), address, login.Credential{Token: test.saved}))
				t.Cleanup(func() { _, _ = login.Remove(context.Background(), address) })
			}
			home := (&mock{bulk: way.Bulk, endpoints: &pb.Endpoints{AuthUrl: "https://" + address, StorageUrl: "lore://" + address}}).start(t)
			r := expect.Value(connect.Options{Token: "secret"}.Open(t.Context(), way.Scheme+"://"+home.address+"/game"))(t)
			fragments, _ := noise(1, 64<<10)
			expect.OK(t, upload(bounded(t), r, fileID, fragments...))
			expect.OK(t, r.Close())
			expect.Equal(t, "tokens shown to the server, and to its storage on "+test.host, [][]string{home.shown(), other.shown()}, [][]string{{"secret"}, test.want})
		}
	})
}

func TestTokenIsKeptFromAServerThatWantsNone(t *testing.T) {
	t.Parallel()
	m := (&mock{}).start(t)
	expect.OK(t, expect.Value(connect.Options{Token: "secret"}.Open(t.Context(), "grpc://"+m.address+"/game"))(t).Close())
	expect.Equal(t, "tokens", m.shown(), nil)
}

func TestMovedServiceKeepsTheUsersChoices(t *testing.T) {
	for _, test := range [][3]string{
		{"grpc://a/game", "lore://b:1", "grpc://b:1"}, {"lore://a/game", "https://b", "lores://b"},
		{"lores://a/game", "lore://a", ""}, {"grpcs://a/game", "http://b", ""}, {"lore://a/game", "b", ""},
	} {
		moved, err := client.ParseMoved(test[1], expect.Value(client.Parse(test[0]))(t))
		if test[2] == "" {
			expect.Fails(t, "moving to "+test[1], err)
		} else {
			expect.Equal(t, "location", moved.String(), test[2])
		}
	}
}
