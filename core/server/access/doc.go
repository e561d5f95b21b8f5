// Package access decides who is calling a server and what they may do.
//
// # Accounts
//
// Users, grants, issued tokens and the signing key are one document, kept in the
// file "accounts" of the data directory with mode 0600. Its first line is
// "lorebridge accounts 1", where 1 is the format version, and the rest is JSON:
//
//	{
//	  "key":      {"id": ID, "secret": BASE64},
//	  "users":    {NAME: {"admin": BOOL, "grants": {PATTERN: LEVEL}}},
//	  "everyone": {PATTERN: LEVEL},
//	  "tokens":   {ID: {"id": ID, "user": NAME, "label": TEXT, "hosts": [HOST],
//	                    "created": TIME, "expires": TIME}}
//	}
//
// LEVEL is "read", "write" or "admin", and TIME follows RFC 3339. What is empty may
// be left out. Writers replace the file whole while they hold "accounts.lock", and
// drop the tokens that have expired.
//
// # Tokens
//
// A token is a JWT signed with HS256, with the claims that Epic's client requires.
// It carries no rights, and is good only while its "jti" is among the document's
// tokens, so every change to the accounts applies to it at once.
package access
