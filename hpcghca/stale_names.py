"""Network file systems, where a host may keep a name, or miss one, after another changed it."""

import errno
import os
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")
CACHE_SECONDS = 70.0  # NFS keeps names for up to 60 s by default


def unused_name() -> str:
    """A name that no host can have a stale idea of. Process ids would repeat between hosts."""
    return secrets.token_hex(6)


def look_again(path: Path) -> None:
    """Have this host ask the server what the name stands for now. Changes nothing."""
    with suppress(OSError):
        os.close(os.open(path.parent, os.O_RDONLY | os.O_DIRECTORY))  # NFS then checks the folder
    with suppress(OSError):
        # Linking a folder always fails, but only after a look-up that bypasses the cache.
        os.link(f"{path.parent}/.", path)


def stale(cause: str) -> OSError:
    return OSError(errno.ESTALE, cause)


def patiently(action: Callable[[], T], path: Path, seconds: float | None = None) -> T:
    """Repeat an action on a path that another host made, while it seems absent or stale."""
    deadline, pause = time.monotonic() + (seconds or CACHE_SECONDS), 0.01
    while True:
        try:
            return action()
        except OSError as error:
            if error.errno not in (errno.ENOENT, errno.ESTALE) or time.monotonic() > deadline:
                raise
        time.sleep(pause)
        pause = min(2 * pause, 1)
        for part in (*reversed(path.parents), path):
            look_again(part)
