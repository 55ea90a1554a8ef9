"""Which reader an input needs. A file's content decides, since names often mislead."""

import gzip
import io
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, cast

from hpcghca.errors import HpcghcaError, InputError
from hpcghca.networks.listing import Listing
from hpcghca.networks.reading import arrays, graphs, rows
from hpcghca.networks.reading.forms import listing_of_table
from hpcghca.parameters.network import Request
from hpcghca.parameters.text import lines_of

START_BYTES = 4096
_SAVE_AS = "save it as CSV, xlsx, .npy, .npz, .mat, Matrix Market, GraphML or GML"
_UNREAD = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a pickle, which could run any code",
    (b"\xd0\xcf\x11\xe0",): "a workbook of old Excel, or one with a password",
    (b"\x89HDF", b"CDF\x01", b"CDF\x02"): "an HDF5 or netCDF file",
    (b"*vertices", b"*Vertices", b"*Network"): "a file of Pajek",
    (b"{", b"[{"): "JSON",
}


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


def listing_of_file(path: Path, request: Request, heed: Callable[[], None]) -> Listing:
    with _libraries(""), ExitStack() as held:
        file = cast(IO[bytes], held.enter_context(path.open("rb")))
        if not file.seekable():  # a pipe
            file, pipe = held.enter_context(tempfile.TemporaryFile()), file
            shutil.copyfileobj(pipe, file)
        if _start(file).startswith(b"\x1f\x8b"):
            file = cast(IO[bytes], held.enter_context(gzip.open(file)))
        kind, read = _reader(file, path, request, heed)
        with _libraries(f" as {kind}"):
            return read(file, request)


def _start(file: IO[bytes]) -> bytes:
    file.seek(0)
    start = file.read(START_BYTES)
    file.seek(0)
    return start


def _reader(
    file: IO[bytes], path: Path, request: Request, heed: Callable[[], None]
) -> tuple[str, Callable[[IO[bytes], Request], Listing]]:
    start = _start(file)
    if start.startswith(b"\x93NUMPY"):
        return "a .npy file", arrays.listing_of_npy
    if start.startswith(b"PK"):
        names = zipfile.ZipFile(file).namelist()
        if all(name.endswith(".npy") for name in names):
            return "a .npz file", arrays.listing_of_npz
        if "xl/workbook.xml" not in names:
            raise InputError(f"it is an archive, but no xlsx or .npz; unpack it, or {_SAVE_AS}")
        return "a workbook", lambda *_: listing_of_table(rows.of_workbook(file, request, heed))
    if start.startswith(b"MATLAB") or (path.suffix.lower() == ".mat" and b"\0" in start):
        return "a .mat file", arrays.listing_of_mat
    for marks, kind in _UNREAD.items():
        if start.startswith(marks):
            raise InputError(f"it is {kind}, and is never opened; {_SAVE_AS}")
    text = "\n".join(lines_of(start, Path("it"))).lstrip()
    if text.lower().startswith("%%matrixmarket"):
        return "Matrix Market", arrays.listing_of_matrix_market
    if text.startswith(("<?xml", "<graphml", "<!")):
        return "GraphML", graphs.listing_of_graphml
    if graphs.GML_OPENING.search(text):
        return "GML", graphs.listing_of_gml
    return "a table", lambda *_: listing_of_table(rows.of_text(file, request, heed))


def listing_of_object(request: Request) -> Listing:
    given = request.network
    with _libraries(" as an array, a sparse matrix, a data frame or a networkx graph"):
        if hasattr(given, "is_multigraph"):
            return graphs.listing_of_graph(given, request, "a networkx graph")
        if not hasattr(given, "to_csv"):
            return arrays.listing_of_array(given, request)
        is_matrix = set(given.index) == set(given.columns) and request.form != "list"
        text = io.BytesIO(given.to_csv(index=is_matrix, na_rep="nan").encode())
        known = replace(request, heading=True, form="matrix" if is_matrix else request.form)
        return listing_of_table(rows.of_text(text, known, lambda: None))
