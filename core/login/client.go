package login

import (
	"context"
	"fmt"
	"os"
	"slices"

	"golang.org/x/oauth2/clientcredentials"
)

const secretVariable = "LORE_CLIENT_SECRET"

// personalScopes concern a person, and many providers refuse them to a program.
var personalScopes = []string{"openid", "profile", "email", "offline_access"}

// ClientLogin signs a program in as provider.ClientID, with the secret in
// LORE_CLIENT_SECRET. The caller saves the result.
func ClientLogin(ctx context.Context, provider Provider) (Credential, error) {
	secret := os.Getenv(secretVariable)
	if secret == "" {
		return Credential{}, fmt.Errorf("set %s to the secret of the client %q", secretVariable, provider.ClientID)
	}
	ctx, config, err := provider.discover(ctx)
	if err != nil {
		return Credential{}, err
	}
	granted, err := (&clientcredentials.Config{
		ClientID: provider.ClientID, ClientSecret: secret, TokenURL: config.Endpoint.TokenURL, EndpointParams: provider.parameters(),
		Scopes: slices.DeleteFunc(slices.Clone(provider.Scopes), func(s string) bool { return slices.Contains(personalScopes, s) }),
	}).Token(ctx)
	if err != nil {
		return Credential{}, fmt.Errorf("signing in as the client %q: %w", provider.ClientID, explain(err))
	}
	credential, err := provider.credential(granted)
	if err != nil {
		return Credential{}, err
	}
	// A refresh token would be of no use without the secret.
	credential.ClientCredentials, credential.RefreshToken = true, ""
	return credential, nil
}
