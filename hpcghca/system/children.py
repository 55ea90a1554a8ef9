"""Work in a child process, for libraries that cannot be interrupted, or that may crash."""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from typing import IO, Any

from hpcghca.system.signals import STOP_SIGNALS

_MARK = b"hpcghca's answer follows\n"  # others may print too
_PROGRAM = f"""
import pickle, sys
work, arguments = pickle.loads(bytes.fromhex(sys.argv[1]))
answer = work(*arguments)
print(flush=True)
sys.stdout.buffer.write({_MARK!r})
pickle.dump(answer, sys.stdout.buffer, 5)
"""
# It has its rank's one core, and each thread's stack would count against its limit on memory.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "ARROW_IO_THREADS"), "1")


def in_child(work: Callable[..., Any], *arguments: Any, stdin: IO[bytes] | None = None) -> Any:
    """What the function returns, or None if it fails."""
    path = os.pathsep.join(map(os.path.abspath, sys.path))
    # SLURM may signal all of a task's processes. The child keeps this mask, so the parent judges.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    try:
        child = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, pickle.dumps((work, arguments)).hex()],
            stdin=stdin or subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": path},
        )
    except OSError:
        return None
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    with child:
        try:
            assert child.stdout
            return pickle.load(child.stdout) if _MARK in child.stdout else None
        except (EOFError, pickle.UnpicklingError):
            return None
        finally:
            child.kill()
