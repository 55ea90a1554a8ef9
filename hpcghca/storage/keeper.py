"""Saving and finding checkpoints. All ranks call each method together, unless it says otherwise."""

import os
import shutil
import socket
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hpcghca import upgrade
from hpcghca.errors import HpcghcaError, InputError, RankFailure, first_few
from hpcghca.experiments.results import Results
from hpcghca.experiments.settings import Settings
from hpcghca.experiments.tasks import Underway
from hpcghca.storage.checkpoint import (
    FINISHED,
    MANIFEST,
    Checkpoint,
    Damaged,
    Folder,
    checksum,
    stem_of,
)
from hpcghca.system.files import draft_of, look_again, patiently, stale, sync, writing
from hpcghca.system.mpi.groups import Group


class Written(NamedTuple):
    """A file that some rank has put in a draft."""

    name: str
    size: int
    checksum: str
    writer: str


class Checkpoints:
    """A run's checkpoints. Each is built under a new name, and numbered once the leader sees it."""

    def __init__(self, folder: Folder, world: Group) -> None:
        self.folder, self._world = folder, world
        self.latest: Checkpoint | None = None

    def find(self, settings: Settings, warn: Callable[[str], None]) -> None:
        """Make the newest whole checkpoint the latest, if there is any."""
        faults: list[str] = []
        for folder in self._world.leader_does(self.folder.stored):
            found = self._verified(folder, settings)
            if isinstance(found, Checkpoint):
                for fault in faults:
                    warn(f"checkpoint {fault}; falling back to {folder}")
                self.latest = found
                return
            faults.append(f"{folder} is damaged ({found})")
        if faults:
            host = self._world.leader_does(socket.gethostname)
            raise InputError(
                f"no checkpoint is whole, as host {host} reads them: {'; '.join(faults)}. "
                "They are kept. To start afresh, choose another output"
            )

    def _verified(self, folder: Path, settings: Settings) -> Checkpoint | str:
        def read() -> Checkpoint | str:
            try:
                return Checkpoint.read(folder)
            except Damaged as fault:
                return str(fault)

        world = self._world
        found = world.leader_does(read)
        if isinstance(found, str):
            return found
        if differences := settings.differences(found.settings):
            raise InputError(
                f"cannot resume {folder.parent}, which has other settings: {differences}. "
                "Finish it with its own settings first, or choose another output"
            )
        return self._damage(found) or found

    def _damage(self, found: Checkpoint) -> str:
        """The ranks share the reading. A fault is damage only if the leader finds it too."""
        world = self._world
        share = dict.fromkeys([MANIFEST, *list(found.checksums)[world.rank :: world.size]])
        doubted = [name for name in share if found.fault(name)]
        all_doubted = dict.fromkeys(name for names in world.gather(doubted) for name in names)

        def second_opinion() -> str:
            for name in all_doubted:
                look_again(found.folder / name)
                if fault := found.fault(name):
                    return fault
            return ""

        def catch_up() -> None:
            for name in doubted:
                try:
                    patiently(partial(found.verify, name), found.folder / name)
                except OSError as error:
                    raise InputError(
                        f"{world.whereabouts} cannot read {found.folder / name} "
                        f"({error.strerror}), although rank 0 finds it whole; check that host's "
                        "file system, or resume on others"
                    ) from None

        if damage := world.leader_does(second_opinion):
            return damage
        world.each_does(catch_up)
        return ""

    def steps_done(self) -> dict[int, int]:
        """The steps of the tasks under way.

        The leader removes each as it ends: it may start again.
        """
        return self.latest.steps_done if self.latest else {}

    def restore_results(self, results: Results) -> None:
        """Read the finished work into the leader's results."""
        if self.latest:
            with np.load(self.latest.folder / FINISHED) as stored:
                raster = results.contents.tallies.get("raster")
                results.restore(upgrade.arrays(stored, raster.bits if raster else 0))
            results.streams |= self.latest.streams

    def restore_replica(self, replica: Underway) -> None:
        """Read a replica's state. Each rank of a group calls this when it takes the replica up."""
        latest, number = self.latest, replica.task.number
        if not latest or replica.task.steps_left == replica.task.total_steps:
            return

        def read() -> None:
            latest.verify(MANIFEST)  # an earlier run's checkpoint may have had the same number
            replica.restore(latest.files_of(number), latest.steps_done[number])

        try:
            patiently(read, latest.folder / MANIFEST)
        except OSError as error:
            raise RankFailure(f"cannot read {latest.folder}: {error.strerror}") from None

    def save(self, results: Results | None, replica: Underway | None) -> None:
        """The leader passes the results, and each rank the replica that it is working on."""
        world, totals = self._world, replica.totals() if replica else {}

        def begin() -> Path:
            with writing(self.folder.path):
                return self.folder.new_draft()

        def write_own() -> tuple[dict[int, int], list[Written]]:
            if not replica:
                return {}, []
            stem = draft / stem_of(replica.task.number)
            with writing(self.folder.path, f" from {world.whereabouts}"):
                paths = patiently(lambda: replica.save(stem, totals), draft)
                files = [
                    Written(x.name, x.stat().st_size, _seal(x), world.whereabouts) for x in paths
                ]
            return {replica.task.number: replica.stepper.step}, files

        def commit() -> Checkpoint:
            assert results
            steps_done = {number: step for steps, _ in parts for number, step in steps.items()}
            files = [file for _, own in parts for file in own]
            for file in files:
                _await(draft, file)
            with writing(self.folder.path):
                checksums = {file.name: file.checksum for file in files}
                return self._commit(draft, results, steps_done, checksums)

        try:
            draft = world.leader_does(begin)
            parts = world.each_does(write_own)
            self.latest = world.leader_does(commit)
        except HpcghcaError:
            if world.leads:
                self.folder.remove_drafts()
            raise

    def _commit(
        self, draft: Path, results: Results, steps_done: dict[int, int], checksums: dict[str, str]
    ) -> Checkpoint:
        previous = self.latest
        if previous:
            # After a restart on fewer ranks, some replicas under way still wait for their turn.
            for number, step in previous.steps_done.items():
                if number not in steps_done:
                    steps_done[number] = step
                    for file in previous.files_of(number):
                        checksums[file.name] = _carry_over(previous, file.name, draft)
        np.savez(draft / FINISHED, allow_pickle=False, **results.begun())
        checksums[FINISHED] = _seal(draft / FINISHED)
        history = results.provenance["history"]
        built = Checkpoint(draft, results.settings, steps_done, checksums, history, results.streams)
        built.write_manifest()
        checksums[MANIFEST] = _seal(draft / MANIFEST)
        return replace(
            built, folder=self.folder.commit(draft, previous.folder if previous else None)
        )


def _seal(path: Path) -> str:
    sync(path)
    return checksum(path)


def _carry_over(previous: Checkpoint, name: str, draft: Path) -> str:
    source = previous.folder / name
    patiently(lambda: shutil.copyfile(source, draft / name), source)
    if _seal(draft / name) != previous.checksums[name]:
        raise stale(f"{source} has changed during the run")
    return previous.checksums[name]


def _await(draft: Path, file: Written) -> None:
    def see() -> None:
        with (draft / file.name).open("rb") as opened:  # opening makes NFS ask for the size
            if opened.seek(0, os.SEEK_END) != file.size:
                raise stale("its size differs")

    try:
        patiently(see, draft / file.name)
    except OSError as error:
        raise HpcghcaError(
            f"cannot save a checkpoint in {draft.parent}: rank 0 does not see {file.name} as "
            f"{file.writer} wrote it ({error.strerror})"
        ) from None


STRANGE_FOLDER_SECONDS = 2.0
MAX_HOSTS_NAMED = 8


def check_shared_folder(world: Group, output: Path) -> None:
    """The leader makes a file of a new name, which each rank must then open for writing."""

    def make_probe() -> tuple[Path, int]:
        probe = draft_of(output)
        with writing(output):
            probe.touch()
            return probe, output.parent.stat().st_ino

    probe, inode = world.leader_does(make_probe)
    faults = world.gather(_fault(probe, inode))

    def judge() -> None:
        probe.unlink(missing_ok=True)
        blind = [(rank, *fault) for rank, fault in enumerate(faults) if fault]
        if blind:
            hosts = list(dict.fromkeys(host for _, host, _ in blind))
            named = first_few(hosts, MAX_HOSTS_NAMED)
            raise InputError(
                f"host {named} cannot see or write the output's folder, "
                f"{output.parent.absolute()}, as rank 0 does (rank {blind[0][0]}: {blind[0][2]}). "
                "Checkpoints need it: use a file system that all hosts share"
            )

    world.leader_does(judge)


def _fault(probe: Path, inode: int) -> tuple[str, str] | None:
    seconds: float | None = STRANGE_FOLDER_SECONDS
    with suppress(OSError):
        if probe.parent.stat().st_ino == inode:
            seconds = None  # it seems to be the leader's folder, so the name may just be late
    try:
        patiently(lambda: probe.open("r+b").close(), probe, seconds)
    except OSError as error:
        return socket.gethostname(), str(error.strerror)
    return None
