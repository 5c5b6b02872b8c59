"""Waiting for a descriptor of any number. `select`, which the libraries use, fails past 1,023."""

import selectors

# Windows has no poll(), and no such limit.
_Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)


def is_ready(descriptor: int, timeout: float, *, read: bool = True, write: bool = False) -> bool:
    """Whether it can be read or written within ``timeout`` seconds. One that has failed counts as ready."""
    with _Selector() as selector:
        selector.register(descriptor, read * selectors.EVENT_READ | write * selectors.EVENT_WRITE)
        return bool(selector.select(timeout))
