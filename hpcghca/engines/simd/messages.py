"""Starting and awaiting a link's messages, without leaving compiled code."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from hpcghca.engines.simd.vector import INT, Code, Record, inline_kernel, instruction, kernel
from hpcghca.system.mpi.groups import MAX_SLEEP_SECONDS, SLEEP_SHARE, SPIN_SECONDS
from hpcghca.system.mpi.ring import MESSAGES

BUSY_NS = 3000  # a message that is on its way comes sooner than a system call returns


@instruction(types.int32)
def _call(code: Code, address: Any, arguments: Any) -> Any:
    """A C function that returns an int. Pointers are passed as integers of their size."""
    passed = cgutils.unpack_tuple(code.builder, arguments, len(code.types[1]))
    kind = ir.FunctionType(INT, [value.type for value in passed])
    return code.call(code.inttoptr(address, kind.as_pointer()), passed)


@inline_kernel
def _now(link: Record) -> int:
    _call(link.clock_gettime, (np.int32(link.clock), link.time.ctypes.data))
    return link.time[0] * 10**9 + link.time[1]


@inline_kernel
def _has_ended(link: Record) -> bool:
    if not link.error:
        arguments = np.int32(MESSAGES), link.requests, link.arrived.ctypes.data, link.statuses
        link.error = _call(link.MPI_Testall, arguments)
    return link.error != 0 or link.arrived[0] != 0


@kernel
def start_messages(link: Record) -> None:
    if not link.error:
        began = _now(link)
        link.error = _call(link.MPI_Startall, (np.int32(MESSAGES), link.requests))
        link.exchange_ns += _now(link) - began


@kernel
def have_arrived(link: Record) -> bool:
    began = _now(link)
    ended = _has_ended(link)
    link.exchange_ns += _now(link) - began
    return ended


@kernel
def await_messages(link: Record) -> None:
    """Wait as MPI_Waitall does, but yield the core: ranks often outnumber a laptop's cores."""
    ended = have_arrived(link)
    tested = now = _now(link)
    while not ended:
        waited = 1e-9 * (now - tested)
        if waited > SPIN_SECONDS:
            _call(link.usleep, (np.int32(1e6 * min(SLEEP_SHARE * waited, MAX_SLEEP_SECONDS)),))
        elif now - tested > BUSY_NS:
            _call(link.sched_yield, ())
        ended = _has_ended(link)
        now = _now(link)
    link.wait_ns += now - tested
