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
    tables,
    virtual_brain,
)
from hpcghca.networks.formats.arrays import (
    listing_of_array_or_stack,
    listing_of_mat,
    listing_of_npy,
    listing_of_npz,
)
from hpcghca.networks.formats.forms import listing_of_table, listing_of_workbook
from hpcghca.networks.formats.graphs import OPENING, listing_of_gml, listing_of_graphml
from hpcghca.networks.formats.members import Attempt, NotRead
from hpcghca.networks.listing import Listing, Stack, check_room, listed
from hpcghca.networks.tidying import tidy_edges
from hpcghca.system.children import in_child
from hpcghca.system.headroom import headroom

Reader = Callable[[IO[bytes], Attempt], Listing | Stack]
START_BYTES = 4096
MOST_ADVICE = 6
LIBRARY_BYTES = 2**31  # which allocators reserve without using them
LIBRARY_THREADS = 8  # whose stacks count too; Arrow starts 3 even when it is held to one
_PACKERS = {rb"\x1f\x8b": "gzip", rb"BZh[1-9]1AY&SY": "bz2", rb"\xfd7zXZ": "lzma"}
_OF_ARROW = {b"PAR1": "Parquet", b"ARROW1\0": "Feather", b"FEA1": "Feather"}
_ON_READING = "edges", "form", "heading", "sheet", "split", "columns", "weights"
READ = (
    "hpcghca reads edge lists and square matrices as CSV, TSV, xlsx, Parquet, Feather, .npy, .npz, "
    ".mat or Matrix Market, and GraphML, GML and the zip of The Virtual Brain. An array from "
    "Python always works, as in hpcghca.run(network=matrix)"
)


@contextmanager
def _libraries(kind: str, start: str = "") -> Iterator[None]:
    """Turn the libraries' many ways to fail into one message, and complete the one refusal."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except NotRead as error:
        lines = [line[:70] for line in start.splitlines() if line.strip()][:3]
        shown = f". It begins with {listed(lines)}" if lines else ""
        raise InputError(f"its format or layout is not read: {error}{shown}. {READ}") from None
    except (HpcghcaError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(getattr(error, "strerror", None) or error).split())[:200]
        raise InputError(f"cannot read it{kind}: {cause or type(error).__name__}") from None


@contextmanager
def reading_file(path: Path, attempt: Attempt) -> Iterator[Listing | Stack]:
    """The file stays open, since a stack's members are read only when they are asked for."""

    def read(own: Attempt) -> Listing | Stack:
        with _libraries(f" as {kind}", text if kind in ("a table", "GraphML") else ""):
            file.seek(0)
            return reader(file, own)

    with ExitStack() as held:
        with _libraries(""):
            file = cast(IO[bytes], held.enter_context(path.open("rb")))
            if not file.seekable():  # a pipe
                file = held.enter_context(_on_disk(file))
            start = _start(file)
            for packer in (name for mark, name in _PACKERS.items() if re.match(mark, start)):
                file = held.enter_context(importlib.import_module(packer).open(file))
            start = _start(file)
            text = plain_text(start.decode(encoding_of(io.BytesIO(start)), "replace")).lstrip()
            kind, reader = _reader(file, path, start, text)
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
            return replace(request, edges="undirected" if listing.is_triangle else "directed")
        return request

    try:
        return read(attempt)
    except Doubt as doubt:
        problem, requests = str(doubt), [replace(attempt.request, **x) for x in doubt.cures]
    found = list(working(requests, preview, lambda request, cure: replace(request, **cure)))
    problem += advice((_flags(complete) for _, complete in found), MOST_ADVICE)
    problem += "" if found else f". No flags were found that read it. {READ}"
    if any(request != complete for request, complete in found):
        problem += (
            ". Where the edges lead otherwise, --edges may be directed, transposed or undirected"
        )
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


def _reader(file: IO[bytes], path: Path, start: bytes, text: str) -> tuple[str, Reader]:
    if start.startswith(b"\x93NUMPY"):
        return "a .npy file", listing_of_npy
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _reader_of_archive(zipfile.ZipFile(file))
    if b"\0" in start and (start.startswith(b"MATLAB") or ".mat" in map(str.lower, path.suffixes)):
        return "a .mat file", partial(_apart, listing_of_mat, "a .mat file")
    for mark, kind in _OF_ARROW.items():
        if start.startswith(mark) and b"\0" in start:
            if not importlib.util.find_spec("pyarrow"):
                raise InputError(f"it is a file of {kind}, which needs `pip install pyarrow`")
            return kind, partial(_apart, partial(frames.listing_of_arrow, kind), kind)
    if "\0" in text:
        raise NotRead(f"it is no text, and begins with {start[:16]!r}")
    if matrix_market.OPENING.match(text):
        return "Matrix Market", matrix_market.listing_of_matrix_market
    if text.startswith(("<?xml", "<graphml", "<!--")):
        return "GraphML", listing_of_graphml
    if OPENING.search(text):
        return "GML", listing_of_gml
    return "a table", lambda *both: listing_of_table(tables.of_text(*both), both[1])


def _reader_of_archive(archive: zipfile.ZipFile) -> tuple[str, Reader]:
    names = archive.namelist()
    if all(name.endswith(".npy") for name in names):
        return "a .npz file", listing_of_npz
    if virtual_brain.members(archive, "weights"):
        return "a connectome of The Virtual Brain", virtual_brain.listing_of_virtual_brain
    if not {"[Content_Types].xml", "content.xml"} & set(names):
        raise NotRead(f"it is an archive of {listed(names)}, which may need unpacking")
    return "a workbook", listing_of_workbook


@contextmanager
def _on_disk(stream: IO[bytes], must_fit: bool = False) -> Iterator[IO[bytes]]:
    with tempfile.TemporaryFile() as file:
        while part := stream.read(2**22):
            check_room(must_fit * file.write(part) and file.tell())
        file.seek(0)
        yield file


def _apart(reader: Reader, kind: str, file: IO[bytes], attempt: Attempt) -> Listing | Stack:
    """Read it in a child process, since compiled libraries crash on some damaged files."""
    with ExitStack() as held:
        if not isinstance(file, io.BufferedReader | io.BufferedRandom):
            file = held.enter_context(_on_disk(file, must_fit=True))
        arguments = reader, kind, attempt.request, attempt.is_preview, attempt.cohort_inputs
        answer = in_child(_read_stdin, *arguments, stdin=file)
    if isinstance(answer, dict):
        return {name: partial(_unwrapped, answer.pop(name)) for name in list(answer)}
    crash = InputError(f"cannot read it as {kind}: its reader crashed; is it damaged?")
    return _unwrapped(answer or crash)


def _unwrapped(outcome: Listing | Exception) -> Listing:
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def _read_stdin(reader: Reader, kind: str, request: NetworkOptions, *how: Any) -> Any:
    """A member's failure is kept for its turn, when its name is known."""

    def outcome(read: Callable[[], Any]) -> Any:
        try:
            with _libraries(f" as {kind}"):
                return read()
        except (HpcghcaError, MemoryError) as error:
            return error if isinstance(error, HpcghcaError) else MemoryError()

    # A damaged size must not take all of the machine's memory.
    soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
    if soft == resource.RLIM_INFINITY:
        with suppress(ValueError, OSError):
            stacks = LIBRARY_THREADS * max(0, resource.getrlimit(resource.RLIMIT_STACK)[0])
            resource.setrlimit(resource.RLIMIT_DATA, (LIBRARY_BYTES + stacks + headroom(), hard))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    sys.stdin.buffer.seek(0)
    found = outcome(partial(reader, sys.stdin.buffer, Attempt(request, *how)))
    return {name: outcome(x) for name, x in found.items()} if isinstance(found, dict) else found
