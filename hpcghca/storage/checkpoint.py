"""The files of a checkpoint, and the folder that holds the checkpoints.

manifest             the SHA-256 of the rest of it; then JSON, with that of each other file
finished.npz         the results' arrays (`Results.begun`)
chain-C.npz          task C's counts by bin and segment, and its raster so far
chain-C.A-B.bits     a chain's words A to B - 1, plane after plane, as little-endian uint64
chain-C.waves        or its waves, each as four little-endian int64
chain-C.A-B.planes   a lattice's layers A to B - 1; at odd steps the first two planes are swapped
chain-C.nodes        a network's state and that of its probes, as .npz
chain-C.cells        a batch of trials on a lattice, as .npz; on a network it ends in .spread

Tasks are numbered in the order of `spike_count`. The random stream has no state to save.
"""

import hashlib
import json
import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hpcghca import upgrade
from hpcghca.experiments.registry import from_json
from hpcghca.experiments.settings import Settings
from hpcghca.system.files import followed, look_again, stale, sync, unused_name
from hpcghca.upgrade import FORMAT_VERSION

MANIFEST = "manifest"
FINISHED = "finished.npz"


class Damaged(Exception):
    pass


def stem_of(task: int) -> str:
    return f"chain-{task}"  # for any geometry


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@dataclass(frozen=True)
class Checkpoint:
    folder: Path
    settings: Settings
    steps_done: dict[int, int]  # by task, for those under way
    checksums: dict[str, str]  # by file; the manifest's own is added once it is written
    history: str
    streams: set[int]  # the versions that have drawn its numbers

    def write_manifest(self) -> None:
        body = json.dumps(
            {
                "format_version": FORMAT_VERSION,
                "stream_version": sorted(self.streams),
                "settings": self.settings.to_json(),
                "steps_done": self.steps_done,
                "checksums": self.checksums,
                "history": self.history,
            }
        ).encode()
        (self.folder / MANIFEST).write_bytes(
            hashlib.sha256(body).hexdigest().encode() + b"\n" + body
        )

    @classmethod
    def read(cls, folder: Path) -> "Checkpoint":
        look_again(folder)
        try:
            content = (folder / MANIFEST).read_bytes()
        except OSError as error:
            raise Damaged(f"{MANIFEST}: {error.strerror}") from None
        digest, _, body = content.partition(b"\n")
        if hashlib.sha256(body).hexdigest().encode() != digest:
            raise Damaged(f"{MANIFEST}: wrong checksum")
        found: dict[str, Any] = json.loads(body)
        upgrade.check_known(found["format_version"], folder)
        steps_done = {int(task): step for task, step in found["steps_done"].items()}
        settings = from_json(found["settings"])
        checksums = found["checksums"] | {MANIFEST: hashlib.sha256(content).hexdigest()}
        streams = set(np.ravel(found["stream_version"]).tolist())
        return cls(folder, settings, steps_done, checksums, found["history"], streams)

    def verify(self, name: str) -> None:
        """Raise OSError unless this host reads the file as it was written."""
        if checksum(self.folder / name) != self.checksums[name]:
            raise stale("wrong checksum")

    def fault(self, name: str) -> str:
        try:
            self.verify(name)
        except OSError as error:
            return f"{name}: {error.strerror}"
        return ""

    def files_of(self, task: int) -> list[Path]:
        return [self.folder / x for x in self.checksums if x.startswith(f"{stem_of(task)}.")]


class Folder:
    def __init__(self, output: Path) -> None:
        self.path = Path(f"{followed(output)}.checkpoint")
        self._places = list(dict.fromkeys([self.path, upgrade.checkpoint_folder(output)]))

    def stored(self) -> list[Path]:
        """The checkpoints' folders, newest first."""
        for place in self._places:
            look_again(place)
        found = [x for place in self._places for x in place.glob("*") if x.name.isdecimal()]
        return sorted(found, key=lambda path: int(path.name), reverse=True)

    def unfinished(self) -> Settings | None:
        """The settings of the run that left the newest readable checkpoint."""
        for folder in self.stored():
            with suppress(Damaged):
                return Checkpoint.read(folder).settings
        return None

    def new_draft(self) -> Path:
        self.remove_drafts()
        draft = self.path / f"draft-{unused_name()}"
        draft.mkdir(parents=True)
        return draft

    def commit(self, draft: Path, keep: Path | None) -> Path:
        """Give a draft the next number, and then drop all others but one."""
        older = self.stored()
        numbered = self.path / f"{int(older[0].name) + 1 if older else 1:06d}"
        sync(draft)
        draft.rename(numbered)
        sync(self.path)
        self._discard([path for path in older if path != keep])
        return numbered

    def remove(self) -> None:
        """Files that are not ours stay."""
        self._discard(self.stored())
        for place in self._places:
            with suppress(OSError):
                place.rmdir()

    def _discard(self, paths: list[Path]) -> None:
        for path in reversed(paths):
            # Renamed first, so that a kill cannot leave half a checkpoint under a number.
            with suppress(OSError):
                look_again(path)
                path.rename(path.with_name(f"draft-{unused_name()}"))
        self.remove_drafts()

    def remove_drafts(self) -> None:
        for place in self._places:
            for draft in (*place.glob("draft-" + "[0-9a-f]" * len(unused_name())), place / "draft"):
                shutil.rmtree(draft, ignore_errors=True)
