"""Opening the netCDF file of a result. All calls of that library come through here."""

import fcntl
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Literal

import netCDF4

from hpcghca import upgrade
from hpcghca.errors import InputError
from hpcghca.system.files import look_again
from hpcghca.system.headroom import is_exhausted

# Files are complete before anyone sees them, so locks only fail, on some Lustre and NFS mounts.
# HDF5 reads this once, when it is loaded.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

FORMAT_NAME = "hpcghca result"
_netcdf = threading.RLock()  # the library crashes if two threads call it, even for different files


def partial_path(output: Path) -> Path:
    """The file that shows the finished points of an unfinished run."""
    return output.with_name(output.name.removesuffix(".nc") + ".partial.nc")


def _is_locked(raw: IO[bytes]) -> bool:
    try:
        fcntl.flock(raw, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    fcntl.flock(raw, fcntl.LOCK_UN)
    return False


@contextmanager
def _judged() -> Iterator[None]:
    """HDF5 does not say when memory is the cause, and closing the file hides it."""
    try:
        yield
    except (OSError, RuntimeError):
        if is_exhausted():
            raise MemoryError from None
        raise


@contextmanager
def dataset(path: Path, mode: Literal["r", "w"]) -> Iterator[netCDF4.Dataset]:
    name = str(path.absolute())  # so that it is never taken for a URL
    with path.open("rb" if mode == "r" else "r+b") as raw:
        # netCDF turns backslashes into slashes, and fails on bytes that are no text.
        if "\\" in name or not name.isprintable():
            name = f"/dev/fd/{raw.fileno()}"
        # HDF5 heeds other programs' locks if the caller loaded it before us.
        content = raw.read() if mode == "r" and _is_locked(raw) else None
        with _netcdf, _judged(), netCDF4.Dataset(name, mode, memory=content) as file, _judged():
            yield file


@contextmanager
def opened(path: Path) -> Iterator[netCDF4.Dataset]:
    """A result file of a known format. Failures to read it become one clear message."""
    look_again(path)
    try:
        with path.open("rb") as raw:
            is_netcdf = raw.read(4).startswith((b"\x89HDF", b"CDF"))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if not is_netcdf:
        raise InputError(f"{path} is not an hpcghca result: it is not a netCDF-4 file")
    try:
        with dataset(path, "r") as file:
            if getattr(file, "format_name", None) != FORMAT_NAME:
                raise InputError(f"{path} is a netCDF file, but not an hpcghca result")
            upgrade.check_known(int(file.format_version), path)
            yield file
    except InputError:
        raise
    except (OSError, RuntimeError, AttributeError, LookupError, ValueError, TypeError) as error:
        cause = getattr(error, "strerror", error)
        with suppress(OSError), path.open("rb") as raw:
            if _is_locked(raw):
                problem = f"{path} is locked by another program, and cannot be read ({cause})"
                raise InputError(f"{problem}; close it there") from None
        raise InputError(f"{path} is cut short or damaged ({cause})") from None
