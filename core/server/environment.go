package server

import (
	"context"

	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"

	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/login"
)

type environmentService struct {
	pb.UnsafeEnvironmentServiceServer
	*Server
}

func (s environmentService) EnvironmentGet(ctx context.Context, _ *pb.Nothing) (*pb.EnvironmentReply, error) {
	environment, headers := &pb.Environment{Endpoints: &pb.Endpoints{}, Storage: &pb.StorageSettings{}}, metadata.MD{}
	if !s.config.NoBulk {
		headers.Set(wire.BulkHeader, wire.BulkVersion)
	}
	if s.config.Auth != AuthNone {
		// Epic's client sends tokens only to a server that names a sign-in service.
		environment.Endpoints.AuthUrl = "https://" + wire.Text(header(ctx, ":authority"))
	}
	if s.config.Auth == AuthOIDC {
		provider := s.config.OIDC.WithDefaults()
		environment.Oidc = &pb.Oidc{Issuer: provider.Issuer, ClientId: provider.ClientID, Scopes: provider.Scopes, Preferred: true}
		headers.Set(wire.AudienceHeader, provider.Audience)
	}
	return &pb.EnvironmentReply{Environment: environment}, grpc.SetHeader(ctx, headers)
}

// signInService answers what Epic's client asks of a sign-in service. One token serves
// for every repository, and a user's id is their name.
type signInService struct{ pb.UnsafeUrcAuthApiServer }

func (signInService) ExchangeUserTokenForMultiresourceToken(ctx context.Context, _ *pb.ExchangeRequest) (*pb.ExchangeReply, error) {
	c := callerOf(ctx)
	token := &pb.UserToken{Token: wire.Text(c.credentials.Token), UserId: c.Name, UserName: c.Name}
	if claims, err := login.Inspect(c.credentials.Token); err == nil {
		token.Expires = claims.Expires.UnixMilli()
	}
	return &pb.ExchangeReply{Token: token}, nil
}

func (signInService) GetUserInfo(_ context.Context, request *pb.UserNamesRequest) (*pb.UserNamesReply, error) {
	reply := &pb.UserNamesReply{}
	for _, id := range request.GetIds() {
		reply.Users = append(reply.Users, &pb.UserName{Id: id, Name: id})
	}
	return reply, nil
}

func (signInService) GetUserId(_ context.Context, request *pb.UserIdRequest) (*pb.UserIdReply, error) { //nolint:revive // The protocol names it.
	return &pb.UserIdReply{User: &pb.UserName{Id: request.GetName(), Name: request.GetName()}}, nil
}
