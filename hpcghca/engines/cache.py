"""The compiled kernels as bytes, kept between runs.

numba's own cache misses changes in other files, and every process writes to it. Here the file's
name covers all sources, versions and CPU features, and one process replaces it atomically.
"""

import hashlib
import importlib
import os
import pickle
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import config

from hpcghca.engines import cpu
from hpcghca.errors import HpcghcaError
from hpcghca.system.children import in_child
from hpcghca.system.files import look_again, replacing, user_path

Kernels = Mapping[str, Callable[..., int]]  # compiled, and without checks of the arguments' types
_DIGEST_BYTES = hashlib.sha256().digest_size
# Parsing, or importing the entries, would delay each start.
_IMPORT = re.compile(r"from (hpcghca[\w.]*) import (\([^)]*|.*)")
_images: dict[str, bytes] = {}


def compiled_sources(engine: str) -> dict[str, bytes]:
    """All that the engine's entries import, at any depth: any of it may be compiled in."""
    root, found = Path(__file__).parents[2], dict[str, bytes]()
    wanted = [__name__, f"hpcghca.engines.{engine}.entries"]
    for module in wanted:
        if module not in found and (path := root / f"{module.replace('.', '/')}.py").is_file():
            found[module] = path.read_bytes()
            for origin, names in _IMPORT.findall(found[module].decode()):
                wanted += [origin, *(f"{origin}.{name}" for name in re.findall(r"\w+", names))]
    return found


@cache
def fingerprint(engine: str) -> str:
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    options = config.OPT, config.BOUNDSCHECK, config.DEBUGINFO_DEFAULT
    digest = hashlib.sha256(repr((versions, options, cpu.name(), cpu.features())).encode())
    digest.update(b"".join(compiled_sources(engine).values()))
    return digest.hexdigest()[:32]


def cache_file(engine: str) -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    if not Path(home).is_absolute():  # a container's user may have no home
        home = f"/tmp/cache-{os.getuid()}"
    folder = os.environ.get("HPCGHCA_CACHE_DIR") or Path(home, "hpcghca")
    return user_path(folder) / f"{engine}-{fingerprint(engine)}.bin"


def read_cache(engine: str) -> bytes | None:
    look_again(cache_file(engine))
    try:
        with cache_file(engine).open("rb") as file:
            # The file holds code, so it must come from this user or from the administrator.
            if os.fstat(file.fileno()).st_uid not in (0, os.getuid()):
                return None
            checksum, image = file.read(_DIGEST_BYTES), file.read()
    except OSError:
        return None
    return image if hashlib.sha256(image).digest() == checksum else None


@contextmanager
def _jit_enabled() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is for the user's own code: these kernels cannot run as Python."""
    before, config.DISABLE_JIT = config.DISABLE_JIT, 0
    try:
        yield
    finally:
        config.DISABLE_JIT = before


@cache
def compile_kernels(engine: str) -> dict[str, Any]:
    with _jit_enabled():
        entries = importlib.import_module(f"hpcghca.engines.{engine}.entries").ENTRIES
        for kernel, signature in entries.values():
            kernel.compile(signature)
    return {name: kernel for name, (kernel, _) in entries.items()}


def fresh_image(engine: str) -> bytes:
    compiled = compile_kernels(engine)
    try:
        from numba.core import serialize

        return serialize.dumps(
            {name: x.overloads[x.signatures[0]]._reduce() for name, x in compiled.items()}
        )
    except Exception:  # numba's serialisation is private, and may change
        return b""


def kernel_image(engine: str) -> bytes:
    """The machine code, from the cache or else freshly compiled. Empty if it cannot be had."""
    if engine not in _images:
        _images[engine] = read_cache(engine) or _compile_and_store(engine)
    return _images[engine]


def _compile_and_store(engine: str) -> bytes:
    image: bytes | None = in_child(fresh_image, engine)  # LLVM cannot be interrupted
    if image is None:
        image = fresh_image(engine)
    if image:
        with suppress(OSError, HpcghcaError):
            cache_file(engine).parent.mkdir(parents=True, exist_ok=True)
            with replacing(cache_file(engine)) as draft:
                draft.write_bytes(hashlib.sha256(image).digest() + image)
    return image


@cache
def load_image(image: bytes) -> Kernels | None:
    try:
        from numba.core import compiler, registry

        context = registry.cpu_target.target_context
        with _jit_enabled():
            return {
                name: compiler.CompileResult._rebuild(context, *parts).entry_point
                for name, parts in pickle.loads(image).items()
            }
    except Exception:
        return None


def own_kernels(engine: str) -> Kernels:
    """The kernels for a process that works alone."""
    return load_image(kernel_image(engine)) or compile_kernels(engine)
