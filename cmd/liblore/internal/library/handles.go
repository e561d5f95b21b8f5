package library

import "sync"

// Handle stands for a value in C, which can hold no pointer of Go's. None is given out twice.
type Handle uint64

type entry struct {
	value any
	// users counts the open handle, and those that use it. The last calls close, if that is not nil.
	users int
	close func() error
}

var handles = struct {
	sync.Mutex
	last Handle
	open map[Handle]*entry
}{open: map[Handle]*entry{}}

func newHandle(value any, close func() error) Handle {
	handles.Lock()
	defer handles.Unlock()
	handles.last++
	handles.open[handles.last] = &entry{value, 1, close}
	return handles.last
}

// use returns the value of a handle, which stays open until release is called.
func use[T any](handle Handle, kind string) (value T, release func(), err error) {
	handles.Lock()
	defer handles.Unlock()
	e, isRight := handles.open[handle]
	if isRight {
		value, isRight = e.value.(T)
	}
	if !isRight {
		return value, nil, badArguments("the handle %d is not that of an open %s", handle, kind)
	}
	e.users++
	return value, func() { _ = e.release() }, nil // All that was written is durable by then.
}

func (e *entry) release() error {
	handles.Lock()
	e.users--
	isLast := e.users == 0
	handles.Unlock()
	if !isLast || e.close == nil {
		return nil
	}
	return e.close()
}

// Close is lore_close.
func Close(handle Handle) error {
	handles.Lock()
	e := handles.open[handle]
	delete(handles.open, handle)
	handles.Unlock()
	if e == nil {
		return badArguments("the handle %d is not open", handle)
	}
	return e.release()
}
