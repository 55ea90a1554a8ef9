"""The lock that allows one job for each output."""

import errno
import fcntl
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hpcghca.errors import InputError
from hpcghca.stale_names import look_again


def lock_path(output: Path) -> Path:
    return output.with_name(output.name + ".lock")


@contextmanager
def sole_writer(output: Path, warn: Callable[[str], None]) -> Iterator[None]:
    """The system drops the lock when its holder dies, so a killed job leaves none behind."""
    path = lock_path(output)
    while True:
        look_again(path)
        try:
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                os.close(descriptor)
                raise InputError(f"another job is writing {output}") from None
            warn(f"this file system has no locks, so a second job on {output} would go unnoticed")
            break
        # The last holder may have removed the file just after we opened it.
        look_again(path)
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                break
        os.close(descriptor)
    try:
        yield
    finally:
        with suppress(OSError):
            path.unlink()
        os.close(descriptor)
