"""The networks that this process holds. Settings and tasks name them by their facts alone."""

import hashlib
import json
import os
import tempfile
import threading
from dataclasses import dataclass
from typing import IO
from weakref import WeakSet, WeakValueDictionary, finalize

import numpy as np

from hpcghca.errors import InputError, RankFailure
from hpcghca.model.network import Network
from hpcghca.networks.ensemble import Facts


def label_digest(labels: np.ndarray) -> str:
    if labels.dtype.kind == "i":
        return hashlib.sha256(np.ascontiguousarray(labels, "<i8").data).hexdigest()[:16]
    return hashlib.sha256(json.dumps(labels.tolist()).encode()).hexdigest()[:16]


@dataclass(frozen=True, eq=False)
class Labelled:
    network: Network
    labels: np.ndarray  # of the nodes in order: int64, or text


_held: WeakValueDictionary[Facts, Network] = WeakValueDictionary()
_shelves: "WeakSet[Shelf]" = WeakSet()
_lock = threading.RLock()


def hold(facts: Facts, network: Network) -> Network:
    """Keep the network findable for as long as the caller keeps what this returns."""
    with _lock:
        return _held.setdefault(facts, network)


def held(facts: Facts) -> Network | None:
    with _lock:
        return _held.get(facts) or next(
            (x.take(facts) for x in _shelves if facts in x.places), None
        )


def blank(facts: Facts) -> Network:
    offsets, targets = (np.empty(x, np.uint32) for x in (facts.nodes + 1, facts.edges))
    return Network(offsets, targets, np.empty(facts.edges) if facts.is_weighted else None)


class Shelf:
    """Networks that `held` finds while this lives. All but the last used are in a file."""

    def __init__(self) -> None:
        self.places: dict[Facts, int] = {}
        self.file: IO[bytes] | None = None
        self._last: tuple[Facts, Network] | None = None
        with _lock:
            _shelves.add(self)

    def __contains__(self, facts: Facts) -> bool:
        return facts in self.places or (self._last is not None and self._last[0] == facts)

    def use(self, file: IO[bytes], places: dict[Facts, int]) -> IO[bytes]:
        self.file, self.places = file, places
        finalize(self, file.close)
        return file

    def put(self, facts: Facts, network: Network) -> None:
        with _lock:
            if facts not in self:
                self.write_last()
                self._last = facts, hold(facts, network)

    def take(self, facts: Facts) -> Network:
        assert self.file
        self.write_last()
        network = blank(facts)
        try:
            self.file.seek(self.places[facts])
            for array in network.arrays():
                if self.file.readinto(array.data) != array.nbytes:  # type: ignore[attr-defined]
                    raise OSError(0, "it was cut short")
        except OSError as error:
            raise RankFailure(f"cannot read the run's file of networks: {error.strerror}") from None
        self._last = facts, hold(facts, network)
        return self._last[1]

    def write_last(self) -> None:
        if not self._last or self._last[0] in self.places:
            return
        try:
            file = self.file or self.use(tempfile.TemporaryFile(), {})  # noqa: SIM115
            start = file.seek(0, os.SEEK_END)
            file.writelines(array.data for array in self._last[1].arrays())
            file.flush()
        except OSError as error:
            raise InputError(
                f"cannot put the networks aside in {tempfile.gettempdir()}: {error.strerror}; "
                "set TMPDIR to a folder with more room"
            ) from None
        self.places[self._last[0]] = start
