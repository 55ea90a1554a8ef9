"""The networks that this process holds. Settings and tasks name them by their facts alone."""

import hashlib
import json
import threading
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakValueDictionary

import numpy as np

from hpcghca.model.network import Network
from hpcghca.networks.facts import Facts


@dataclass(frozen=True, eq=False)
class Labelled:
    network: Network
    labels: np.ndarray  # of the nodes in order: int64, or text. Only the leader has them

    @cached_property
    def label_digest(self) -> str:
        labels = self.labels
        if labels.dtype.kind == "i":
            return hashlib.sha256(np.ascontiguousarray(labels, "<i8").data).hexdigest()[:16]
        return hashlib.sha256(json.dumps(labels.tolist()).encode()).hexdigest()[:16]


_held: WeakValueDictionary[tuple[Facts, bool], Labelled] = WeakValueDictionary()
_lock = threading.Lock()


def hold(facts: Facts, labelled: Labelled) -> Labelled:
    """Keep the network findable for as long as the caller keeps what this returns."""
    with _lock:
        return _held.setdefault((facts, len(labelled.labels) > 0), labelled)


def held(facts: Facts) -> Labelled | None:
    with _lock:
        return _held.get((facts, True)) or _held.get((facts, False))
