"""Checks of kernels, repeated as compiled for CPUs with narrower vectors than this one's."""

import multiprocessing
import os
import platform
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from unittest import mock

from hpcghca.kernels import cpu
from programs import NARROW_TARGETS

BITS = {"generic": 128} | ({"avx2": 256} if platform.machine() == "x86_64" else {})


@cache
def _process(target):
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    with mock.patch.dict(os.environ, NARROW_TARGETS[target]):
        assert pool.submit(cpu.vector_bits).result() == BITS[target]
    return pool


def on_each_target(check, *arguments):
    """What the check expects is among its arguments, and so is computed only once."""
    check(*arguments)
    for target in (name for name, bits in BITS.items() if bits < cpu.vector_bits()):
        try:
            _process(target).submit(check, *arguments).result()
        except AssertionError as error:
            error.add_note(f"with the kernels for {target}")
            raise
