package server

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	linkKeySize     = 32
	defaultLinkLife = 3600 // seconds
	maxLinkLife     = 7 * 24 * 3600
)

func loadLinkKey(path string) ([]byte, error) {
	key, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		key = make([]byte, linkKeySize)
		_, _ = rand.Read(key) // It never fails.
		err = disk.WritePrivateFile(path, func(w io.Writer) error {
			_, err := w.Write(key)
			return err
		})
	}
	if err == nil && len(key) != linkKeySize {
		err = storage.Corruptf("%s is not a key; delete it, which ends all signed links", path)
	}
	return key, err
}

// link lets anyone read the content that its subject names, until it expires.
type link struct {
	jwt.RegisteredClaims
	presentation
}

func linkPath(id storage.ID, address storage.Address) string {
	return fmt.Sprintf("/v1/presigned/%s/%s", id, address)
}

func (s *Server) signLink(w http.ResponseWriter, r *http.Request, v *visit) error {
	address, err := pathAddress(r)
	if err != nil {
		return err
	}
	var request struct {
		Life int64 `json:"ttl_seconds"`
		presentation
	}
	if err := json.NewDecoder(io.LimitReader(r.Body, 16<<10)).Decode(&request); err != nil && !errors.Is(err, io.EOF) {
		return invalidf("the body: %v", err)
	}
	if request.Life < 0 || request.Life > maxLinkLife {
		return invalidf("ttl_seconds is at most %d", maxLinkLife)
	}
	if err := storage.Require(r.Context(), v, address); err != nil {
		return err
	}
	path, expires := linkPath(v.ID(), address), time.Now().Add(time.Duration(cmp.Or(request.Life, defaultLinkLife))*time.Second)
	claims := link{jwt.RegisteredClaims{Subject: path, ExpiresAt: jwt.NewNumericDate(expires)}, request.presentation}
	token, err := jwt.NewWithClaims(jwt.SigningMethodHS256, claims).SignedString(s.linkKey)
	if err != nil {
		return err
	}
	return answerJSON(w, map[string]any{"url_suffix": path + "?token=" + token, "expires_at": expires.Unix()})
}

func (s *Server) followLink(w http.ResponseWriter, r *http.Request) error {
	id, err := pathID(r)
	if err != nil {
		return err
	}
	address, err := pathAddress(r)
	if err != nil {
		return err
	}
	var claims link
	_, err = jwt.ParseWithClaims(r.URL.Query().Get("token"), &claims, func(*jwt.Token) (any, error) { return s.linkKey, nil },
		jwt.WithValidMethods([]string{jwt.SigningMethodHS256.Alg()}), jwt.WithExpirationRequired(), jwt.WithSubject(linkPath(id, address)))
	if err != nil {
		return fmt.Errorf("%w: the link has expired, or is not for this content", remote.ErrDenied)
	}
	// The link stands in for a grant, and serves nothing but its own address.
	v, err := (&caller{server: s, User: access.User{Admin: true}}).enter(r.Context(), id, access.Read)
	if err != nil {
		return err
	}
	return v.serveContent(w, r, claims.presentation)
}
