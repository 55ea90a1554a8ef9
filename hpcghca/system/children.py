"""Work in a child process, for libraries that cannot be interrupted, or that may crash."""

import os
import pickle
import selectors
import subprocess
import sys
from collections.abc import Callable
from typing import IO, Any

HEED_SECONDS = 0.1
_MARK = b"hpcghca's answer follows\n"  # others may print too
_PROGRAM = f"""
import pickle, sys
work, arguments = pickle.loads(bytes.fromhex(sys.argv[1]))
answer = work(*arguments)
print(flush=True)
sys.stdout.buffer.write({_MARK!r})
pickle.dump(answer, sys.stdout.buffer, 5)
"""


def in_child(
    work: Callable[..., Any],
    *arguments: Any,
    heed: Callable[[], None],
    stdin: IO[bytes] | None = None,
) -> Any:
    """What the function returns, or None if it fails. Meanwhile `heed` is called, and may raise."""
    try:
        child = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, pickle.dumps((work, arguments)).hex()],
            stdin=stdin or subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,  # signals to the job are for the parent to judge
        )
    except OSError:
        return None
    with child, selectors.DefaultSelector() as waiting:
        try:
            assert child.stdout
            waiting.register(child.stdout, selectors.EVENT_READ)
            line = None
            while line not in (_MARK, b""):
                heed()
                if waiting.select(HEED_SECONDS):
                    line = child.stdout.readline()
            return pickle.load(child.stdout)
        except (EOFError, pickle.UnpicklingError):
            return None
        finally:
            child.kill()
