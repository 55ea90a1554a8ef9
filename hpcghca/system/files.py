"""Files that are either whole or absent, on network file systems too.

There a host may keep a name, or miss one, after another host has changed it.
"""

import errno
import os
import secrets
import shutil
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from hpcghca.errors import HpcghcaError, InputError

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


MAX_NAME_BYTES = 200  # leaves room for the endings of drafts, locks and checkpoints
MAX_LINKS = 40
FileName = str | os.PathLike[str]


def user_path(name: object) -> Path:
    """Every path that a user gives comes through here."""
    text = os.fsdecode(name) if isinstance(name, str | bytes | os.PathLike) else ""
    if not text or "\0" in text:
        raise InputError(f"{name!r} is not a file name")
    return Path(os.path.expanduser(text))  # noqa: PTH111 (Path's raises on an unknown user)


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL:  # some file systems cannot sync a folder
            raise
    finally:
        os.close(descriptor)


def followed(path: Path) -> Path:
    """The target of a symbolic link. Relative paths stay so: hosts may mount a folder elsewhere."""
    target = path
    for _ in range(MAX_LINKS):
        look_again(target)
        try:
            target = target.parent / target.readlink()
        except OSError:
            return target
    raise InputError(f"{path} is a loop of symbolic links")


def spare_inputs(written: Path, inputs: Iterable[object]) -> None:
    """Refuse to write a file that is read too, under any name. Inputs need not be files."""
    for name in (x for x in inputs if isinstance(x, str | os.PathLike)):
        with suppress(OSError):
            if written.samefile(user_path(name)):
                raise InputError(f"{name} is an input, so it stays as it is; choose another output")


def check_output(path: Path, overwrite: bool, inputs: Iterable[object] = ()) -> None:
    """Refuse, before any work, a path that `replacing` could not or must not write."""
    spare_inputs(path, inputs)
    path = followed(path)
    if len(os.fsencode(path.name)) > MAX_NAME_BYTES:
        raise InputError(f"the output's name is longer than {MAX_NAME_BYTES} bytes")
    try:
        if not path.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}")
        if path.exists() and not path.is_file():
            raise InputError(f"cannot write {path}: it is not a plain file")
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists; choose another output, or pass --overwrite")
        draft = draft_of(path)
        draft.touch()
        draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def draft_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.{unused_name()}.draft")


def remove_drafts(path: Path) -> None:
    """Clear what killed writers left. The caller must be the path's only writer."""
    for other in path.parent.glob(".*.draft"):
        if other.name.rsplit(".", 2)[0] == f".{path.name}":
            other.unlink(missing_ok=True)


@contextmanager
def writing(path: Path, by: str = "") -> Iterator[None]:
    """Turn the system's failures to write `path` into one clear message."""
    try:
        yield
    except OSError as error:
        cause = error.strerror or str(error)
        with suppress(OSError):
            if shutil.disk_usage(path.parent).free < 2**16:  # HDF5 hides the true cause
                cause = os.strerror(errno.ENOSPC)
        raise HpcghcaError(f"cannot write {path}{by}: {cause}") from None


@contextmanager
def replacing(path: Path, overwrite: bool = True) -> Iterator[Path]:
    """Yield a draft to fill, which then takes the path's place in one step."""
    path = Path(os.path.realpath(path))
    draft = draft_of(path)
    try:
        with writing(path):
            yield draft
            sync(draft)
            look_again(path)
            if not overwrite and path.exists():
                raise HpcghcaError(f"{path} has appeared meanwhile, and was not replaced")
            draft.replace(path)
            sync(path.parent)
    finally:
        with suppress(OSError):
            # A library that failed may still hold the file open, and with it the space.
            os.truncate(draft, 0)
            draft.unlink()
