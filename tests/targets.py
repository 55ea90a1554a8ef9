"""Checks of kernels, repeated as compiled for each lesser kind of CPU that this one can imitate."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from unittest import mock

from hpcghca.engines import cpu
from programs import TARGETS


def _bits():
    return cpu.vector_bits(), cpu.aes_bits()


LESSER = {x: y for x, y in TARGETS.items() if x != _bits() and tuple(map(min, x, _bits())) == x}


@cache
def _process(target):
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    with mock.patch.dict(os.environ, TARGETS[target]):
        assert pool.submit(_bits).result() == target
    return pool


def on_each_target(check, *arguments):
    """What the check expects is among its arguments, and so is computed only once."""
    check(*arguments)
    for target in LESSER:
        try:
            _process(target).submit(check, *arguments).result()
        except AssertionError as error:
            error.add_note("with vectors of {} bits, and AES on {}".format(*target))
            raise
