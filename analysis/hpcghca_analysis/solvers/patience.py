"""A limit on the wait for theories that nobody asked for by name."""

import time
import warnings
from collections.abc import Callable
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
PATIENCE_SECONDS = 4.0
_began: ContextVar[list[float] | None] = ContextVar(
    "began", default=None
)  # empty until a solver's turn


class TooSlow(Exception):
    pass


def is_hurried() -> bool:
    return _began.get() is not None


def keep_time() -> None:
    """Solvers call this at each turn."""
    if (began := _began.get()) is not None:
        began[:] = began or [time.monotonic()]
        if time.monotonic() - began[0] > PATIENCE_SECONDS:
            raise TooSlow


def with_theories(wanted: bool | None, make: Callable[[bool], T]) -> T:
    """What `make` gives with the theories or without. If that is left open, they must be quick."""
    if wanted is not None:
        return make(wanted)
    token = _began.set([])
    try:
        return make(True)
    except TooSlow:
        cause = f"they would take more than {PATIENCE_SECONDS:g} s"
        warnings.warn(
            f"the theories are left out, since {cause}; to wait, pass --theory", stacklevel=2
        )
    finally:
        _began.reset(token)
    return make(False)
