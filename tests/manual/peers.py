"""hpcghca against Brian2, pystencils and a plain numba loop, on one core.

The peers are installed from PyPI into .venv-peers, and need a C++ compiler. They take only a few
steps from rest, since their speed does not depend on the time; their F over those steps must agree
with ours.
"""

import math
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import hpcghca
from hpcghca.tables import as_text
from hpcghca_analysis import open_result
from manual.timing import PACKED_WORKLOADS, filled, step_seconds, workload
from programs import ROOT

REQUIREMENTS = "brian2==2.9.0", "numpy==2.2.*", "pystencils==2.0", "py-cpuinfo", "setuptools"
LENGTH = 10**7
STEPS = 12  # enough for every state of every workload to occur
SIGMAS = 5
TOOLS = ("brian2", "pystencils", "pystencils_vectorised", "plain_numba")


def our_rate(point):
    model = {name: getattr(point, name) for name in ("length", "states", "p", "stimulus")}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run.nc")
        result = open_result(hpcghca.run(**model, burn_in=0, steps=STEPS, output=path, quiet=True))
    return result.firing_rate.item(), result.firing_rate_stderr.item()


def compare(peer_python, name):
    point = workload(name, LENGTH)
    (rate, error), ours, rows = our_rate(point), filled(point, "packed"), []
    for tool in TOOLS:
        python = sys.executable if tool == "plain_numba" else peer_python
        model = map(str, (LENGTH, point.states, point.p, point.q, point.stimulus, STEPS))
        command = [python, Path(__file__).with_name("peer_models.py"), tool, *model]
        spikes, seconds = map(float, subprocess.check_output(command).split()[-2:])
        ratio = seconds / STEPS / statistics.median(step_seconds(ours, 256) for _ in range(3))
        sigmas = (spikes / LENGTH / STEPS - rate) / (math.sqrt(2) * error)
        rows.append(
            {
                "workload": name,
                "tool": tool,
                "ratio": round(ratio),
                "F off by sigmas": round(sigmas, 1),
            }
        )
    return rows


def peers():
    folder = ROOT / ".venv-peers"
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    subprocess.run([folder / "bin/pip", "install", "-q", *REQUIREMENTS], check=True)
    rows = [row for name in PACKED_WORKLOADS for row in compare(folder / "bin/python", name)]
    print(as_text(rows))
    assert all(abs(row["F off by sigmas"]) < SIGMAS for row in rows), "the tools disagree on F"


PARTS = (peers,)
