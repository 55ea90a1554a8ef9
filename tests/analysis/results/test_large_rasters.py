"""Rasters that are drawn and listed a piece at a time."""

import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hpcghca
import hpcghca_analysis as analysis
from hpcghca.system.printing import as_csv, as_text
from hpcghca_analysis.plots import states
from hpcghca_analysis.results import opening
from programs import analyse, execute

SWEEP = {"stimulus": 0.05, "steps": 60, "raster_steps": "0:60", "raster_cells": "0:12"}
LABELS = ["=a", "b,c", *"defghijklm"]
MEDIA = [
    {"length": 30},
    {"length": 12, "dimensions": 2},
    {"cohort": {"x": pd.DataFrame(1 - np.eye(12), LABELS, LABELS), "y": "ring:5"}},
]


@pytest.mark.parametrize("tile", [5, 50])
@pytest.mark.parametrize("medium", MEDIA)
def test_pieces_give_the_spikes_of_the_whole(medium, tile, monkeypatch):
    result = hpcghca.run(**SWEEP | {"raster_steps": "0:11"}, **medium, p=[0, 0.25])
    whole = analysis.spikes(result)
    assert len(whole) == (xr.load_dataset(result).raster == 1).sum() > 0
    monkeypatch.setattr(opening, "TILE_VALUES", tile)
    pd.testing.assert_frame_equal(analysis.spikes(result), whole)
    rows = whole.to_dict("records")
    assert analyse("spikes hpcghca.nc").stdout == as_text(rows) + "\n"
    assert analyse("spikes hpcghca.nc --format csv").stdout == as_csv(rows) + "\n"


@pytest.mark.parametrize("tile", [5, 50, 5000])
def test_a_pixel_is_the_mean_colour_of_its_block(tile, monkeypatch):
    result = hpcghca.run(**SWEEP, length=30, p=0.9)
    (exact,) = analysis.plot(result).axes[0].images
    blocks = exact.to_rgba(exact.get_array())[..., :3].reshape(6, 10, 6, 2, 3)
    monkeypatch.setattr(opening, "TILE_VALUES", tile)
    monkeypatch.setattr(states, "MOST_PIXELS", 6)
    (coarse,) = analysis.plot(result).axes[0].images
    assert abs(coarse.get_array() - 255 * blocks.mean(axis=(1, 3))).max() <= 0.5 + 1e-9
    assert coarse.get_extent() == exact.get_extent()


def test_a_long_raster_is_never_held_whole(monkeypatch):
    window = {"raster_cells": "0:1000", "raster_steps": "0:1e5"}
    result = hpcghca.run(length=1000, p=0.5, stimulus=0.001, steps=1e5, **window)
    for command in ("plot hpcghca.nc -o a.png", "spikes hpcghca.nc --format csv"):
        tracemalloc.start()
        analyse(command)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < analysis.open_result(result).raster.nbytes


CONFINED = """
import psutil, resource
from hpcghca_analysis.cli.app import main
resource.setrlimit(resource.RLIMIT_AS, [psutil.Process().memory_info().vms + {}] * 2)
main()
"""


@pytest.mark.parametrize("command", ["plot hpcghca.nc -o a.png", "merge hpcghca.nc -o b.nc"])
@pytest.mark.parametrize("room", [10**6, 3 * 10**7])
def test_lack_of_memory_is_one_message(command, room):
    hpcghca.run(
        length=5000, p=0.5, stimulus=0.01, steps=5000, raster_cells="0:5000", raster_steps="0:5000"
    )
    said = execute([sys.executable, "-c", CONFINED.format(room), *command.split()], status=1).stderr
    assert said.startswith("error: memory ran out")
    assert said.count("\n") == 1
