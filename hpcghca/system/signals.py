"""Signals that ask for a stop: between steps with a checkpoint, and before them at once."""

import math
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType
from typing import Any, NamedTuple, Self, TypeVar

from hpcghca.errors import Interrupted, Stopped
from hpcghca.system.mpi.launcher import in_main_thread

T = TypeVar("T")
STOP_SIGNALS = (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT)
GRACE_SECONDS = 3.0  # in which small networks are ready, so that their run gets its checkpoint
SOON, LONGEST_ALARM = 1e-3, 1e8  # seconds; some systems refuse a longer one


class _Abandoned(BaseException):
    """It is no Exception, so that no reader takes it for a fault of its file."""


class _Phase(NamedTuple):
    began: float
    is_timed: bool
    alarm: ExitStack


class StopRequest:
    """A request to stop. During work it is only noted, and the ranks act on it together."""

    def __init__(self, started: float) -> None:
        self.reason, self.is_interrupted, self.started = "", False, started
        self._deadline, self._is_shielded = math.inf, False
        self._phase: _Phase | None = None
        # Python lets only the main thread handle signals.
        self._before = {stop: signal.getsignal(stop) for stop in STOP_SIGNALS if in_main_thread()}

    def listen(self) -> None:
        """Catch the signals. Call it again after MPI starts, since MPICH takes USR1 then."""
        for stop in self._before:
            signal.signal(stop, self._note)

    def _note(self, number: int, frame: FrameType | None) -> None:
        self.reason = signal.Signals(number).name
        self.is_interrupted |= number == signal.SIGINT
        self._set_alarm()

    def allow(self, max_time: float) -> None:
        self._deadline = self.started + max_time
        self._set_alarm()

    def unless_stopped(self, phase: str, action: Callable[[], T], is_timed: bool = True) -> T:
        """Do what has nothing to lose, and abandon it on request, wherever it stands.

        If it is timed, --max-time is such a request too.
        """
        if not self._before:
            return action()
        try:
            with ExitStack() as alarm:
                try:
                    self._phase = _Phase(time.monotonic(), is_timed, alarm)
                    self._set_alarm()
                    return action()
                finally:
                    self._phase = None
        except _Abandoned:
            cure = "" if self.reason else "; that takes longer, so allow it more"
            reason = self.reason or "--max-time"
            raise Stopped(f"stopped by {reason} while {phase}, before any work{cure}") from None

    @contextmanager
    def shielded(self) -> Iterator[None]:
        """A part of such a phase in which the ranks must stay in step."""
        self._is_shielded = True
        try:
            yield
        finally:
            self._is_shielded = False
        self._set_alarm()

    def _set_alarm(self) -> None:
        if not (phase := self._phase):
            return
        asked = 0 if self.reason else self._deadline if phase.is_timed else math.inf
        due = max(asked, phase.began + (0 if self.is_interrupted else GRACE_SECONDS))
        if (wait := due - time.monotonic()) < LONGEST_ALARM:
            theirs = signal.signal(signal.SIGALRM, self._abandon)
            timer = signal.setitimer(signal.ITIMER_REAL, max(wait, SOON))
            if theirs != self._abandon:  # a caller's own alarm waits for the phase's end
                phase.alarm.callback(_restore_alarm, theirs, timer)

    def _abandon(self, number: int, frame: FrameType | None) -> None:
        if self._phase and not self._is_shielded:
            self._phase = None
            raise _Abandoned

    def __enter__(self) -> Self:
        self.listen()
        return self

    def __exit__(self, kind: object, failure: BaseException | None, trace: object) -> None:
        for stop, handler in self._before.items():
            signal.signal(stop, signal.SIG_DFL if handler is None else handler)
        if self.is_interrupted and isinstance(failure, Stopped):
            raise Interrupted(str(failure)) from None
        if self.is_interrupted and failure is None:  # too late for this run, but not for the next
            signal.raise_signal(signal.SIGINT)


def _restore_alarm(handler: Any, timer: tuple[float, float]) -> None:
    signal.setitimer(signal.ITIMER_REAL, 0)
    signal.signal(signal.SIGALRM, signal.SIG_DFL if handler is None else handler)
    signal.setitimer(signal.ITIMER_REAL, *timer)
