"""hpcghca beside graph-tool and ser, each on its own rule and one core; and a trace in mrestimator.

It needs Debian's python3-graph-tool. The others are installed from PyPI into .venv-network-peers.
"""

import math
import statistics
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import hpcghca
from benchmarks.network_speed import BRAIN, warm
from benchmarks.speed import one_core
from benchmarks.timing import step_seconds
from hpcghca.system.printing import as_text
from hpcghca_analysis import open_result
from networks import made, network_point
from programs import ROOT

SIGMAS = 5
# The tool, the network, its weights, the stimulus, p or the threshold, the recovery and the steps.
CASES = [
    ("graph-tool", "random:1e5:10", "none", 1e-5, 0.1, 1.0, 4000),
    ("graph-tool", "random:1e5:10", "none", 1e-3, 0.1, 1.0, 1000),
    ("graph-tool", "random:1e5:10", "none", 0.1, 0.1, 1.0, 500),
    ("graph-tool", "random:1e5:10", "none", 0.1, 0.3, 0.5, 500),
    ("ser", "small-world:1000:10:0.6", "exponential", 1e-3, 1.5, 0.3, 3000),
    ("ser", "small-world:1000:10:0.6", "exponential", 1e-3, 3.0, 0.3, 3000),
    ("ser", BRAIN, "exponential", 1e-3, 1.5, 0.3, 500),
]
MRESTIMATOR = """import sys, mrestimator as mre, xarray as xr
trace = xr.load_dataset(sys.argv[1]).trace.squeeze().values
print(mre.fit(mre.coefficients(trace, steps=(1, 30), method="sm", numboot=0)).mre)"""


def peer_python():
    folder = ROOT / ".venv-network-peers"
    subprocess.run(["/usr/bin/python3", "-m", "venv", "--system-site-packages", folder], check=True)
    packages = "numpy<2", "ser", "mrestimator", "xarray", "netCDF4"
    subprocess.run([folder / "bin/pip", "install", "-q", *packages], check=True)
    return folder / "bin/python"


def compare(python, folder, tool, spec, weights, stimulus, coupling, recovery, steps):
    found = made(spec, weights=weights)
    network = found.labelled.network
    once = network.sources() < network.targets
    ends = {"sources": network.sources()[once], "targets": network.targets[once]}
    np.savez(folder / "edges", nodes=network.nodes, weights=network.all_weights()[once], **ends)
    model = {"threshold" if tool == "ser" else "p": coupling, "recovery": recovery}
    sizes = {"steps": steps, "replicas": 8, "output": folder / "run.nc", "overwrite": True}
    ours = open_result(
        hpcghca.run(network=spec, weights=weights, stimulus=stimulus, **model, **sizes, quiet=True)
    )
    nodes, _, lap = warm(network_point(found, 3, stimulus, **model))
    program = Path(__file__).with_name("network_peer_models.py")
    command = [python, program, tool, folder / "edges.npz", stimulus, coupling, recovery, steps]
    with one_core():
        rate, error, seconds = map(float, subprocess.check_output(map(str, command)).split()[-3:])
        ratio = seconds / statistics.median(step_seconds(nodes, lap) for _ in range(5))
    sigmas = (rate - ours.firing_rate.item()) / math.hypot(error, ours.firing_rate_stderr.item())
    row = {"tool": tool, "network": spec, "stimulus": stimulus, "coupling": coupling, "F": rate}
    return row | {"ratio": round(ratio), "F off by sigmas": round(sigmas, 1)}


def network_peers():
    python = peer_python()
    with tempfile.TemporaryDirectory() as name:
        rows = [compare(python, Path(name), *case) for case in CASES]
        print(as_text(rows))
        sweep = {"network": "regular:1e4:11", "p": 0.09, "stimulus": 1e-5, "trace": True}
        path = hpcghca.run(**sweep, steps=1e5, replicas=4, output=Path(name, "a.nc"), quiet=True)
        found = subprocess.check_output([python, "-c", MRESTIMATOR, path], text=True).split()[-1]
        print(f"mrestimator finds the branching ratio {float(found):.3f}, where p·(K - 1) is 0.9")
        sweep |= {"network": "regular:1e6:11", "stimulus": 0.03}  # 1e5 spikes a step
        path = hpcghca.run(**sweep, steps=2000, replicas=2, output=Path(name, "b.nc"), quiet=True)
        as_floats = MRESTIMATOR.replace(".values", ".values.astype(float)")
        ratios = [
            subprocess.check_output([python, "-c", x, path]) for x in (MRESTIMATOR, as_floats)
        ]
        assert np.isclose(*(float(x.split()[-1]) for x in ratios)), "the trace's type is too narrow"
    assert all(abs(row["F off by sigmas"]) < SIGMAS for row in rows), "the tools disagree on F"


PARTS = (network_peers,)
