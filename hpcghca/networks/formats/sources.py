"""Which reader an input needs, and which flags would settle its doubts.

A file's content decides, since names often mislead.
"""

import importlib
import importlib.util
import io
import re
import resource
import shlex
import sys
import tempfile
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any, cast

from hpcghca.errors import HpcghcaError, InputError
from hpcghca.inputs.cells import Doubt, advice, working
from hpcghca.inputs.declaration import flag
from hpcghca.inputs.network import NetworkOptions
from hpcghca.inputs.text import encoding_of, plain_text
from hpcghca.networks.formats import (
    frames,
    graphs,
    matrix_market,
    other_formats,
    tables,
    virtual_brain,
)
from hpcghca.networks.formats.arrays import (
    listing_of_array_or_stack,
    listing_of_mat,
    listing_of_npy,
    listing_of_npz,
)
from hpcghca.networks.formats.forms import listing_of_table
from hpcghca.networks.formats.graphs import OPENING, listing_of_gml, listing_of_graphml
from hpcghca.networks.formats.other_formats import not_read
from hpcghca.networks.formats.tables import Attempt
from hpcghca.networks.listing import Listing, Stack, check_room
from hpcghca.networks.tidying import tidy_edges
from hpcghca.system.children import in_child
from hpcghca.system.headroom import headroom

Reader = Callable[[IO[bytes], Attempt], Listing | Stack]
START_BYTES = 4096
MOST_ADVICE = 6
LIBRARY_BYTES = 2**31  # which allocators reserve without using them
_PACKERS = {rb"\x1f\x8b": "gzip", rb"BZh[1-9]1AY&SY": "bz2", rb"\xfd7zXZ": "lzma"}
_OF_ARROW = {b"PAR1": ("Parquet", frames.listing_of_parquet)}
_OF_ARROW |= dict.fromkeys((b"ARROW1\0", b"FEA1"), ("Feather", frames.listing_of_feather))
_ON_READING = "edges", "form", "heading", "sheet", "columns", "weights"


@contextmanager
def _libraries(kind: str) -> Iterator[None]:
    """Turn the libraries' many ways to fail on a damaged file into one message."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (HpcghcaError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(getattr(error, "strerror", None) or error).split())[:200]
        raise InputError(f"cannot read it{kind}: {cause or type(error).__name__}") from None


@contextmanager
def reading_file(path: Path, attempt: Attempt) -> Iterator[Listing | Stack]:
    """The file stays open, since a stack's members are read only when they are asked for."""

    def read(own: Attempt) -> Listing | Stack:
        with _libraries(f" as {kind}"):
            file.seek(0)
            return reader(file, own)

    with ExitStack() as held:
        with _libraries(""):
            file = cast(IO[bytes], held.enter_context(path.open("rb")))
            if not file.seekable():  # a pipe
                file = held.enter_context(_on_disk(file, attempt.heed))
            start = _start(file)
            for packer in (name for mark, name in _PACKERS.items() if re.match(mark, start)):
                file = held.enter_context(importlib.import_module(packer).open(file))
            kind, reader = _reader(file, path)
            found = _or_advice(read, attempt)
        yield found


def listing_of_object(attempt: Attempt) -> Listing | Stack:
    def read(own: Attempt) -> Listing | Stack:
        with _libraries(" as an array, a sparse matrix, a DataFrame or a networkx graph"):
            if hasattr(given := attempt.request.network, "is_multigraph"):
                return graphs.listing_of_networkx(given, own)
            if hasattr(given, "iloc"):
                return frames.listing_of_frame(given, own)
            return listing_of_array_or_stack(given, own)

    return _or_advice(read, attempt._replace(request=attempt.request.storable()))


def member_of(stack: Stack, name: str) -> Listing:
    with _libraries(""):
        return stack.pop(name)()


def _or_advice(read: Callable[[Attempt], Listing | Stack], attempt: Attempt) -> Listing | Stack:
    def preview(request: NetworkOptions) -> NetworkOptions:
        found = read(attempt._replace(request=request, is_preview=True))
        listing = found if isinstance(found, Listing) else member_of(found, next(iter(found)))
        try:
            tidy_edges(listing, request.edges)
        except InputError:  # it has no direction
            return replace(request, edges="directed")
        return request

    try:
        return read(attempt)
    except Doubt as doubt:
        problem, requests = str(doubt), [replace(attempt.request, **x) for x in doubt.cures]
    found = list(working(requests, preview, lambda request, cure: replace(request, **cure)))
    problem += advice((_flags(complete) for _, complete in found), MOST_ADVICE)
    if any(request != complete for request, complete in found):
        problem += ". Where the edges lead otherwise, make --edges transposed or undirected"
    raise InputError(problem)


def _flags(request: NetworkOptions) -> str:
    words = []
    for name in _ON_READING:
        if isinstance(value := getattr(request, name), bool):
            words.append(flag(name if value else f"no_{name}"))
        elif value:
            words += [f"{flag(name)}={value}"] if value.startswith("-") else [flag(name), value]
    return shlex.join(words)


def _start(file: IO[bytes]) -> bytes:
    file.seek(0)
    start = file.read(START_BYTES)
    file.seek(0)
    return start


def _reader(file: IO[bytes], path: Path) -> tuple[str, Reader]:
    start = _start(file)
    if start.startswith(b"\x93NUMPY"):
        return "a .npy file", listing_of_npy
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _reader_of_archive(zipfile.ZipFile(file))
    if b"\0" in start and (start.startswith(b"MATLAB") or ".mat" in map(str.lower, path.suffixes)):
        return "a .mat file", partial(_apart, listing_of_mat, "a .mat file")
    for mark, (kind, reader) in _OF_ARROW.items():
        if start.startswith(mark) and b"\0" in start:
            if not importlib.util.find_spec("pyarrow"):
                raise InputError(f"it is a file of {kind}, which needs `pip install pyarrow`")
            return kind, partial(_apart, reader, kind)
    text = plain_text(start.decode(encoding_of(io.BytesIO(start)), "replace")).lstrip()
    if "\0" in text:
        raise not_read([start[:16]])
    if matrix_market.OPENING.match(text):
        return "Matrix Market", matrix_market.listing_of_matrix_market
    if text.startswith(("<?xml", "<graphml", "<!--")):
        return "GraphML", listing_of_graphml
    if OPENING.search(text):
        return "GML", listing_of_gml
    if other_formats.OPENING.match(text):
        raise not_read(text.splitlines())
    return "a table", lambda *both: listing_of_table(tables.of_text(*both), both[1])


def _reader_of_archive(archive: zipfile.ZipFile) -> tuple[str, Reader]:
    names = archive.namelist()
    if all(name.endswith(".npy") for name in names):
        return "a .npz file", listing_of_npz
    if virtual_brain.members(archive, "weights"):
        return "a connectome of The Virtual Brain", virtual_brain.listing_of_virtual_brain
    if not {"[Content_Types].xml", "content.xml"} & set(names):
        raise not_read(names, "; if it is in this archive, unpack it")
    return "a workbook", lambda *both: listing_of_table(tables.of_workbook(*both), both[1])


@contextmanager
def _on_disk(
    stream: IO[bytes], heed: Callable[[], None], must_fit: bool = False
) -> Iterator[IO[bytes]]:
    with tempfile.TemporaryFile() as file:
        while part := stream.read(2**22):
            heed()
            check_room(must_fit * file.write(part) and file.tell())
        file.seek(0)
        yield file


def _apart(reader: Reader, kind: str, file: IO[bytes], attempt: Attempt) -> Listing | Stack:
    """Read it in a child process, since compiled libraries crash on some damaged files."""
    with ExitStack() as held:
        if not isinstance(file, io.BufferedReader | io.BufferedRandom):
            file = held.enter_context(_on_disk(file, attempt.heed, must_fit=True))
        arguments = reader, kind, attempt.request, attempt.is_preview, attempt.takes_stacks
        answer = in_child(_read_stdin, *arguments, heed=attempt.heed, stdin=file)
    if isinstance(answer, Listing):
        return answer
    if isinstance(answer, dict):
        return {name: partial(answer.pop, name) for name in answer}
    raise answer or InputError(f"cannot read it as {kind}: its reader crashed; is it damaged?")


def _read_stdin(
    reader: Reader, kind: str, request: NetworkOptions, is_preview: bool, stacks: bool
) -> Any:
    # A damaged size must not take all of the machine's memory.
    soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
    if soft == resource.RLIM_INFINITY:
        with suppress(ValueError, OSError):
            most = LIBRARY_BYTES + headroom()
            resource.setrlimit(resource.RLIMIT_DATA, (most, hard))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    try:
        with _libraries(f" as {kind}"):
            sys.stdin.buffer.seek(0)
            attempt = Attempt(request, is_preview=is_preview, takes_stacks=stacks)
            found = reader(sys.stdin.buffer, attempt)
            return found if isinstance(found, Listing) else {x: found[x]() for x in found}
    except (HpcghcaError, MemoryError) as error:
        return error if isinstance(error, HpcghcaError) else MemoryError()
