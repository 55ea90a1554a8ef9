"""The files of one checkpoint (docs/file-format.md)."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hpcghca.errors import InputError
from hpcghca.settings.reading import from_json
from hpcghca.settings.sweep import Settings
from hpcghca.stale_names import look_again, stale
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
        if found["format_version"] > FORMAT_VERSION:
            raise InputError(f"{folder} was written by a newer hpcghca; upgrade to resume it")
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
