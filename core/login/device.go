package login

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/oauth2"

	"github.com/lorebridge/lorebridge/core/internal/openid"
)

// DeviceLogin signs a person in by the device grant of RFC 8628. It calls prompt
// once, with a web address to open and the code to enter or confirm there, and waits
// until they have. The caller saves the result.
func DeviceLogin(ctx context.Context, provider Provider, prompt func(url, code string)) (Credential, error) {
	if len(provider.Scopes) == 0 {
		provider.Scopes = []string{"openid", "profile", "offline_access"}
	}
	ctx, config, err := provider.discover(ctx)
	if err != nil {
		return Credential{}, err
	}
	if config.Endpoint.DeviceAuthURL == "" {
		return Credential{}, fmt.Errorf("the provider %s does not offer device login", provider.Issuer)
	}
	var options []oauth2.AuthCodeOption
	for name, values := range provider.parameters() {
		options = append(options, oauth2.SetAuthURLParam(name, values[0]))
	}
	device, err := config.DeviceAuth(ctx, options...)
	if err != nil {
		return Credential{}, fmt.Errorf("starting the login: %w", explain(err))
	}
	// The caller may hand the address to a browser.
	page := cmp.Or(device.VerificationURIComplete, device.VerificationURI)
	if err := openid.CheckURL(page); err != nil {
		return Credential{}, fmt.Errorf("the provider's login page %w", err)
	}
	prompt(page, device.UserCode)
	granted, err := config.DeviceAccessToken(ctx, device)
	switch {
	case err == nil:
		return provider.credential(granted)
	case ctx.Err() != nil:
		return Credential{}, ctx.Err()
	case errorCode(err) == "access_denied":
		return Credential{}, errors.New("the login was denied")
	case errorCode(err) == "expired_token" || !device.Expiry.IsZero() && !time.Now().Before(device.Expiry):
		return Credential{}, errors.New("the code expired before the login was confirmed")
	}
	return Credential{}, fmt.Errorf("waiting for the login: %w", explain(err))
}
