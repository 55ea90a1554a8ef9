"""Costly references, which all workers, rank counts and MPI libraries of one test run share."""

import fcntl
import hashlib
import os
import pickle
from pathlib import Path

import numpy as np

from programs import execute

FOLDER = "HPCGHCA_TEST_REFERENCES"  # the variable that names it. It must be empty at the start


def digest(array):
    return hashlib.sha256(np.ascontiguousarray(array, np.int64)).hexdigest()


def once(key, compute):
    """The result of `compute`, on which nothing but the key may have a bearing."""
    path = Path(os.environ[FOLDER], hashlib.sha256(repr(key).encode()).hexdigest())
    with path.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not path.exists():
            path.write_bytes(pickle.dumps(compute()))
        return pickle.loads(path.read_bytes())


def unbroken(command):
    """The file of this command on one rank."""

    def content():
        execute(f"{command} -o unbroken.nc")
        return path.read_bytes()

    (path := Path("unbroken.nc")).unlink(missing_ok=True)
    path.write_bytes(once(command, content))
    return path
