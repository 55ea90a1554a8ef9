"""Compiling in a child process, since LLVM cannot be interrupted, but a child can be ended."""

import os
import subprocess
import sys
from collections.abc import Callable

HEED_SECONDS = 0.1
_MARK = b"\nhpcghca's kernels follow\n"  # others may print too
_PROGRAM = f"""
import sys
from hpcghca.kernels.cache import fresh_image
sys.stdout.buffer.write({_MARK!r} + fresh_image(sys.argv[1]))
"""


def image_from_child(engine: str, heed: Callable[[], None]) -> bytes | None:
    """The machine code from a child process, or None. Meanwhile `heed` is called, and may raise."""
    try:
        child = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, engine],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,  # signals to the job are for the parent to judge
        )
    except OSError:
        return None
    with child:
        try:
            while True:
                heed()
                try:
                    printed, _ = child.communicate(timeout=HEED_SECONDS)
                except subprocess.TimeoutExpired:
                    continue
                return None if child.returncode else printed.partition(_MARK)[2]
        finally:
            child.kill()
