"""Memory, start-up and checkpoints."""

import tempfile
import time
from pathlib import Path

from benchmarks.timing import filled, show_cost, workload
from hpcghca.storage.checkpoint import checksum
from hpcghca.system.files import sync

TINY = "hpcghca run --length 100 -p 1 --stimulus 0.1 --steps 99"


def memory():
    for length, states, steps in ((1e8, 3, 300), (1e8, 1000, 300), (1e9, 3, 30), (1e9, 10, 30)):
        sizes = f"--length {length:g} --states {states} --steps {steps} --burn-in 0"
        show_cost(f"hpcghca run -p 1 --stimulus 1e-4 --engine packed {sizes}")
    sweep = "hpcghca run --length 10 --steps 5 --burn-in 0"
    show_cost(f"{sweep} -p lin:0:1:100 --stimulus lin:0.01:1:1000")


def beyond_32_bits():
    command = "mpirun -n 2 hpcghca run --length 5e9 -p 0.6 --stimulus 0.1 --steps 60 --burn-in 60"
    print(*show_cost(command)[-4:], sep="\n")


def start_up():
    with tempfile.TemporaryDirectory() as folder:
        for _ in ("cold", "warm"):
            show_cost(f"env HPCGHCA_CACHE_DIR={folder} {TINY}")
        block, began = filled(workload("waves", 10**8), "packed"), time.perf_counter()
        piece = block.save(Path(folder, "chain"))
        sync(piece)
        checksum(piece)
        seconds, size = time.perf_counter() - began, piece.stat().st_size
    print(f"saving 1e8 cells, with a sync and a checksum: {size / 1e6:.0f} MB, {seconds:.2f} s")


PARTS = memory, beyond_32_bits, start_up
