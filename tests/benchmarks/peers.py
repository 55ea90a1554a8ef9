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
from benchmarks.timing import filled, step_seconds, workload, workloads_of
from hpcghca.system.printing import as_text
from hpcghca_analysis import open_result
from programs import ROOT

REQUIREMENTS = "brian2==2.9.0", "numpy==2.2.*", "pystencils==2.0", "py-cpuinfo", "setuptools"
LENGTH = 10**7
STEPS = 12  # enough for every state of every workload to occur
SIGMAS, REPLICAS = 5, 40
TOOLS = ("brian2", "pystencils", "pystencils_vectorised", "plain_numba")


def our_rate(point):
    """The mean, and the scatter of one run. Its reported error would also span the transient."""
    model = {name: getattr(point, name) for name in ("length", "states", "p", "stimulus")}
    sizes = {"burn_in": 0, "steps": STEPS, "replicas": REPLICAS}
    with tempfile.TemporaryDirectory() as folder:
        path = hpcghca.run(**model, **sizes, output=Path(folder, "run.nc"), quiet=True)
        rates = open_result(path).spike_count.values.ravel() / LENGTH / STEPS
    return rates.mean(), rates.std(ddof=1)


def compare(peer_python, name):
    point = workload(name, LENGTH)
    (rate, scatter), ours, rows = our_rate(point), filled(point, "packed"), []
    for tool in TOOLS:
        python = sys.executable if tool == "plain_numba" else peer_python
        model = map(str, (LENGTH, point.states, point.p, point.q, point.stimulus, STEPS))
        command = [python, Path(__file__).with_name("peer_models.py"), tool, *model]
        spikes, seconds = map(float, subprocess.check_output(command).split()[-2:])
        ratio = seconds / STEPS / statistics.median(step_seconds(ours, 256) for _ in range(3))
        sigmas = (spikes / LENGTH / STEPS - rate) / (scatter * math.sqrt(1 + 1 / REPLICAS))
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
    rows = [row for name in workloads_of("packed") for row in compare(folder / "bin/python", name)]
    print(as_text(rows))
    assert all(abs(row["F off by sigmas"]) < SIGMAS for row in rows), "the tools disagree on F"


PARTS = (peers,)
