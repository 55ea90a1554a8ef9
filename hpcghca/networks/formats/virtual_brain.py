"""The zip of The Virtual Brain. The rows of its weights are the targets."""

import bz2
import re
import zipfile
from dataclasses import replace
from typing import IO, cast

import scipy

from hpcghca.errors import InputError
from hpcghca.inputs import text
from hpcghca.networks.formats.forms import listing_of_table
from hpcghca.networks.formats.members import Attempt
from hpcghca.networks.formats.tables import of_text
from hpcghca.networks.listing import Listing, listed, of_nodes


def members(archive: zipfile.ZipFile, *words: str) -> list[str]:
    """The Virtual Brain finds its files by a part of their names."""
    pattern = rf"(?i)(.*/)?(?!\.)[^/]*({'|'.join(words)})[^/]*\.txt(\.bz2)?"
    return [name for name in archive.namelist() if re.fullmatch(pattern, name)]


def listing_of_virtual_brain(file: IO[bytes], attempt: Attempt) -> Listing:
    def opened(name: str) -> IO[bytes]:
        member = archive.open(name)
        return cast(IO[bytes], bz2.open(member)) if name.endswith(".bz2") else member

    archive = zipfile.ZipFile(file)
    weights, *others = members(archive, "weights")
    if others:
        raise InputError(f"it holds the weights {listed([weights, *others])}; pack each by itself")
    if attempt.request.edges == "transposed":
        raise InputError(
            "the rows of The Virtual Brain are read as targets anyway; leave out --edges"
        )
    attempt = attempt._replace(request=replace(attempt.request, form="matrix", heading=False))
    listing = cast(Listing, listing_of_table(of_text(opened(weights), attempt), attempt))
    listing.sources, listing.targets = listing.targets, listing.sources
    listing.form, used = "a connectome of The Virtual Brain, whose rows are targets", [weights]
    values = listing.weights if listing.weights is not None else [1] * len(listing.sources)
    ends, size = (listing.sources, listing.targets), len(listing.labels)
    matrix = scipy.sparse.csr_array((values, ends), (size, size))
    listing.direction = "directed" if (matrix != matrix.T).nnz else None
    for centres in members(archive, "centres", "centers")[:1]:
        lines = (x for part in text.lines_in(opened(centres), centres) for x in part.texts)
        names = [line.split()[0] for line in lines if line.partition("#")[0].strip()]
        if len(set(names)) == len(names) == size:
            listing.labels, places = of_nodes(names)
            listing.sources, listing.targets = (places[end] for end in ends)
            used.append(centres)
    files = [x.filename for x in archive.infolist() if not x.is_dir()]
    listing.note_unused("file", [repr(x) for x in files if x not in used])
    return listing
