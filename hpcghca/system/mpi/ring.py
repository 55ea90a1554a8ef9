"""A rank's messages to and from its two neighbours, which kernels send through a link."""

import ctypes
import time
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from hpcghca.errors import RankFailure
from hpcghca.system.mpi.groups import Group, wait
from hpcghca.system.mpi.library import mpi

FROM_LEFT, FROM_RIGHT, TO_RIGHT, TO_LEFT = range(MESSAGES := 4)

# C functions, and their arguments, by address.
FUNCTIONS = "MPI_Startall", "MPI_Testall", "clock_gettime", "sched_yield", "usleep"
LINK = np.dtype(
    [
        *((name, np.intp) for name in FUNCTIONS),
        ("requests", np.intp),
        ("statuses", np.intp),
        ("clock", np.int64),
        ("time", np.int64, 2),
        ("exchange_ns", np.int64),
        ("wait_ns", np.int64),
        ("arrived", np.int32, 1),
        ("error", np.int32),  # MPI's first; after it, nothing is sent or awaited
    ]
)

_POINTER = ctypes.c_void_p
_STATUS_BYTES = 256  # several times any library's


@cache
def c_functions() -> dict[str, int]:
    """The addresses of those that can be found, in the order in which the linker looks."""
    found = {}
    for library in (mpi().__file__, None):
        for name in FUNCTIONS:
            try:
                found[name] = ctypes.cast(ctypes.CDLL(library)[name], _POINTER).value or 0
            except (OSError, AttributeError):
                continue
    return found


def is_compiled() -> bool:
    """Whether kernels can call MPI directly. If not, they call mpi4py."""
    return len(c_functions()) == len(FUNCTIONS) and _handle_bytes() in (4, 8)


def _handle_bytes() -> int:
    return int(getattr(mpi(), "_sizeof", lambda kind: 0)(mpi().Request))


class Ring:
    def __init__(self, group: Group, words: int) -> None:
        self.messages, self.link = np.zeros((MESSAGES, words), np.uint64), np.zeros(1, LINK)
        left, right = (group.rank - 1) % group.size, (group.rank + 1) % group.size
        send, receive = group.communicator.Send_init, group.communicator.Recv_init
        # With two ranks both neighbours are the same, so a tag tells the directions apart.
        self._requests = [
            receive(self.messages[FROM_LEFT], left, 0),
            receive(self.messages[FROM_RIGHT], right, 1),
            send(self.messages[TO_RIGHT], right, 0),
            send(self.messages[TO_LEFT], left, 1),
        ]
        self._failure: BaseException | None = None
        self._held: list[Any] = []  # all that the link points to
        self.link["clock"] = time.CLOCK_MONOTONIC
        for name, address in c_functions().items():
            self.link[name] = address
        if is_compiled():
            self._point_to_handles()
        else:
            self._call_back("MPI_Startall", mpi().Prequest.Startall, 1)
            self._call_back("MPI_Testall", mpi().Request.Testall, 3)

    def _point_to_handles(self) -> None:
        # A persistent request keeps its handle, so a copy serves.
        handles = np.array([x.handle for x in self._requests], np.uint64)
        self._held = [
            handles.astype(f"u{_handle_bytes()}"),
            np.zeros(MESSAGES * _STATUS_BYTES, np.uint8),
        ]
        self.link["requests"], self.link["statuses"] = (x.ctypes.data for x in self._held)

    def _call_back(self, name: str, function: Callable[[list[Any]], Any], pointers: int) -> None:
        def stand_in(*unused: int) -> int:
            try:
                self.link["arrived"] = bool(function(self._requests))
            except BaseException as error:  # it cannot pass through compiled code
                self._failure = error
                return 1
            return 0

        self._held.append(
            ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int, *[_POINTER] * pointers)(stand_in)
        )
        self.link[name] = ctypes.cast(self._held[-1], _POINTER).value

    def check(self) -> None:
        """Raise what went wrong while a kernel used the link."""
        if code := int(self.link["error"][0]):
            cause = f"cannot reach its neighbours: {mpi().Get_error_string(code)}"
            raise self._failure or RankFailure(cause)

    def exchange(self) -> None:
        mpi().Prequest.Startall(self._requests)
        wait(self._requests)

    def seconds(self) -> tuple[float, float]:
        """The time spent in MPI's calls, and in waiting."""
        return 1e-9 * int(self.link["exchange_ns"][0]), 1e-9 * int(self.link["wait_ns"][0])

    def close(self) -> None:
        for request in self._requests:
            request.Free()
