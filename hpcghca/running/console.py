"""What the leading rank prints: tables on stdout, and all else on stderr."""

import shutil
import sys
import time
from contextlib import suppress
from typing import TextIO

from hpcghca.estimates.variances import LEAST_FREEDOM
from hpcghca.experiments.observable import Contents
from hpcghca.experiments.results import Results
from hpcghca.experiments.settings import Settings
from hpcghca.networks import suspicions
from hpcghca.system.mpi.launcher import stderr_is_terminal
from hpcghca.system.printing import as_text, show_duration

MOST_DESCRIBED = 3
ONE_NETWORK = (
    "the errors hold for this one drawn network alone, and other draws may differ by far more; "
    "for errors over networks, use --realisations"
)


def _shares_a_draw(settings: Settings) -> bool:
    networks = settings.network
    return bool(networks and not networks.is_redrawn and any(x.is_drawn for x in networks.all))


def _has_replicas(settings: Settings) -> bool:
    return bool(settings.options().get("replicas", 1) > 1)


def network_lines(settings: Settings) -> list[str]:
    if not (networks := settings.network):
        return []
    shown = list(networks.members.items())[:MOST_DESCRIBED]
    lines = [facts.describe(name if networks.is_cohort else "") for name, facts in shown]
    if rest := len(networks.all) - len(shown):
        counts = sorted(x.edges // (1 + x.is_undirected) for x in networks.all)
        span = " to ".join(dict.fromkeys(f"{x:,}" for x in (counts[0], counts[-1])))
        lines.append(f"network: {rest:,} more; all have {span} edges")
    if _shares_a_draw(settings) and not _has_replicas(settings):
        lines.append(f"network: {ONE_NETWORK}")
    return lines


def opening_warnings(contents: Contents) -> list[str]:
    settings, found = contents.settings, []
    if networks := settings.network:
        found += suspicions.warnings_of(networks)
        if _shares_a_draw(settings) and _has_replicas(settings):
            found.append(f"{ONE_NETWORK} instead")
        if networks.is_redrawn and not any(x.is_drawn for x in networks.all):
            found.append("nothing in this network is drawn, so all realisations are the same")
        if networks.is_redrawn and len(settings.realisations) <= (few := LEAST_FREEDOM["replicas"]):
            found.append(f"errors over networks need {few + 1} realisations, here or after a merge")
    return found + [x for each in contents.observables for x in (each.omission, each.doubt) if x]


BAR_WIDTH = 20
MAX_ROWS = 200


class Console:
    def __init__(self, speaks: bool, quiet: bool) -> None:
        self._speaks, self._chatty = speaks, speaks and not quiet
        self._draws_bar = self._chatty and stderr_is_terminal()
        self._bar_is_shown = False
        self._next_line = 0.0

    def _write(self, text: str, stream: TextIO) -> None:
        # A closed pipe or a full log must not cost the run.
        with suppress(OSError):
            if self._bar_is_shown:
                print("\r\x1b[K", end="", file=sys.stderr, flush=True)
                self._bar_is_shown = False
            print(text, end="", file=stream, flush=True)

    def say(self, message: str) -> None:
        if self._chatty:
            self._write(message + "\n", sys.stderr)

    def warn(self, message: str) -> None:
        if self._speaks:
            self._write(f"warning: {message}\n", sys.stderr)

    def progress(self, share: float, details: str, elapsed: float, seconds_left: float) -> None:
        status = f"{share:4.0%}  {details}  ETA {show_duration(seconds_left)}"
        if self._draws_bar:
            bar = f"[{'#' * round(share * BAR_WIDTH):-<{BAR_WIDTH}}] "
            # A line that wraps could not be redrawn.
            fits = len(bar + status) < shutil.get_terminal_size().columns
            self._write(bar + status if fits else status, sys.stderr)
            self._bar_is_shown = True
        elif time.monotonic() >= self._next_line:
            # Ever rarer, so that a log of days stays short.
            self._next_line = time.monotonic() + min(2 + elapsed / 5, 600)
            self.say(status)

    def end_progress(self) -> None:
        if self._bar_is_shown:
            self._write("", sys.stderr)

    def results(self, results: Results, closing: str) -> None:
        if self._chatty:
            rest = results.settings.point_count - MAX_ROWS
            more = f"... and {rest:,} more points in the file\n" if rest > 0 else ""
            self._write(f"{results.table(MAX_ROWS)}\n{more}{closing}\n", sys.stdout)

    def rescue(self, results: Results) -> None:
        """All rows, even with --quiet, since they are then all that is left."""
        if results.finished_points().any():
            rows = results.rows(results.settings.point_count)
            self._write(f"{as_text(rows)}\nThese numbers were not saved.\n", sys.stdout)
