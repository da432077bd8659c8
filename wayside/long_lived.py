"""Keeps the garbage collector off what is loaded at the start."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def long_lived() -> Iterator[None]:
    """Searching modules and routes for garbage takes a tenth of a start.

    It also makes a server's full collection, which holds up a stop order, several times as long.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
