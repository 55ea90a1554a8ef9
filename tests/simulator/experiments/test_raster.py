"""Rasters, which are packed until they are written, and read only as far as they are used."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import hpcghca
import hpcghca_analysis as analysis
from hpcghca.model.planes import packed, packed_shape, unpacked
from hpcghca_analysis.results import opening
from programs import assert_same_numbers


@settings(derandomize=True, deadline=None)
@given(arrays(np.int16, array_shapes(max_side=19), elements=st.integers(0, 9999)))
def test_packing_loses_nothing(values):
    planes = packed(values, bits := max(1, int(values.max()).bit_length()))
    assert planes.shape == packed_shape(values.shape, bits)
    np.testing.assert_array_equal(unpacked(planes, values.shape[-1]), values)


def test_the_whole_matrix_of_a_connectome_takes_two_bits_a_state():
    job = {"network": "random:998:36", "threshold": "lin:1:4:30", "stimulus": 1e-3, "steps": 1e4}
    window = {"raster_cells": "0:998", "raster_steps": "0:1e4"}
    more = (
        hpcghca.dry_run(**job, **window)["checkpoint_bytes"]
        - hpcghca.dry_run(**job)["checkpoint_bytes"]
    )
    assert more == 30 * 10**4 * 2 * 125
    with pytest.raises(hpcghca.InputError, match=r"TB of memory.*raster"):
        hpcghca.run(
            length=6e7, p=1, stimulus=0.1, steps=1e6, raster_cells="0:6e7", raster_steps="0:1e6"
        )


def test_results_of_fewer_states_join_those_of_more():
    job = {"length": 50, "p": 1, "stimulus": 0.05, "raster_steps": "3:40", "quiet": True}
    parts = [hpcghca.run(**job, states=n, output=f"{n}.nc") for n in (3, 20)]
    assert_same_numbers(analysis.merge(parts, "both.nc"), hpcghca.run(**job, states=[3, 20]))
    assert xr.load_dataset("both.nc").raster.max() == 19


def test_a_large_raster_stays_in_its_file(monkeypatch):
    job = {"network": "ring:90", "p": [0.5, 1], "stimulus": 0.05, "raster_steps": "0:300"}
    plain, spikes = xr.load_dataset(path := hpcghca.run(**job)), analysis.spikes(path)
    monkeypatch.setattr(opening, "MOST_LOADED", 10_000)
    assert analysis.spikes(path).equals(spikes)
    analysis.plot(path, "raster.png", kind="raster", p=1)
    xr.testing.assert_identical(analysis.open_result(path), plain)
    opened = analysis.open_result(path)
    hpcghca.run(**job, seed=2, overwrite=True)
    xr.testing.assert_equal(opened.stationary_rate, plain.stationary_rate)
    with pytest.raises(hpcghca.InputError, match="has changed since it was opened"):
        opened.raster.load()
