"""The folder of numbered checkpoints beside an output. Only the leader changes it."""

import shutil
from contextlib import suppress
from pathlib import Path

from hpcghca.checkpoints.manifest import Checkpoint, Damaged
from hpcghca.files import followed, sync
from hpcghca.settings.sweep import Settings
from hpcghca.stale_names import look_again, unused_name


class Folder:
    def __init__(self, output: Path) -> None:
        """Version 1.0.0 kept checkpoints beside a symbolic link, so they are sought there too."""
        self.path = Path(f"{followed(output)}.checkpoint")
        self._places = list(dict.fromkeys([self.path, Path(f"{output}.checkpoint")]))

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
