package gitserver

import (
	"context"
	"errors"
	"net/http"
)

func (x *exchange) serveLFS(http.ResponseWriter, *http.Request, route) error {
	return statusError{http.StatusNotImplemented, errors.New("this server does not serve LFS")}
}

func (x *exchange) serveLFSTransfer(context.Context, string) error {
	return refusef("this server does not serve LFS")
}
