"""Results that xarray has reordered, joined or cut."""

import numpy as np
import pytest
import xarray as xr

import hpcghca
import hpcghca_analysis as analysis
from programs import analyse, assert_same_numbers

SWEEP = {"length": 3000, "p": [0, 0.5], "steps": 200, "quiet": True}
STIMULI = np.geomspace(1e-3, 1, 10).round(5).tolist()
COMMANDS = "range {}", "compare {}", "plot {} -o a.png", "plot {} -o a.png --kind activity -p 0"


def load(name, **options):
    return xr.load_dataset(hpcghca.run(**SWEEP | {"stimulus": STIMULI} | options, output=name))


def join(parts, along, **how):
    return xr.concat(
        parts,
        along,
        **{"data_vars": "all", "coords": "different", "compat": "equals", "join": "outer"} | how,
    )


@pytest.mark.parametrize("order", ["reversed", "interleaved"])
def test_coordinates_may_come_in_any_order(order):
    whole = load("whole.nc", replicas=2)
    mixed = whole.isel({name: slice(None, None, -1) for name in whole.dims})
    if order == "interleaved":
        parts = [load(f"{at}.nc", stimulus=STIMULI[at::2], replicas=2) for at in (1, 0)]
        mixed = join(parts, "stimulus")
    mixed.to_netcdf("mixed.nc")
    assert analysis.simulation_range(whole).delta_lambda_db.notnull().all()
    for command in ("range", "compare"):
        assert analyse(f"{command} mixed.nc").stdout == analyse(f"{command} whole.nc").stdout
    found, expected = (analysis.response_exponent(x.stationary_rate) for x in (mixed, whole))
    xr.testing.assert_equal(found, expected.sel(p=mixed.p, stimulus=mixed.stimulus))
    for kind in ("response", "activity"):
        lines = (analysis.plot(x, kind=kind, p=0).axes[0].lines for x in (mixed, whole))
        for one, other in zip(*lines, strict=True):
            np.testing.assert_array_equal(one.get_xydata(), other.get_xydata())


@pytest.mark.parametrize(
    "how", [{}, {"data_vars": "minimal", "coords": "minimal", "compat": "override"}]
)
def test_files_joined_along_replica_are_refused_and_merge_is_the_way(how):
    join([load(f"{at}.nc", first_replica=at) for at in (0, 1)], "replica", **how).to_netcdf("a.nc")
    for command in (*COMMANDS, "merge {} -o b.nc"):
        (line,) = analyse(command.format("a.nc"), status=2).stderr.splitlines()
        assert "joined" in line
        assert "merge" in line


@pytest.mark.parametrize("kept", [0, [1], [0, 2]])
def test_a_file_cut_along_replica_is_refused_until_merge_has_recomputed_it(kept):
    load("whole.nc", replicas=3).isel(replica=kept).to_netcdf("cut.nc")
    for command in COMMANDS:
        assert "merge FILE -o NEW.nc" in analyse(command.format("cut.nc"), status=2).stderr
    analyse("merge cut.nc -o new.nc")
    analyse("range new.nc")
    parts = [f"{at}.nc" for at in np.atleast_1d(kept) if load(f"{at}.nc", first_replica=at)]
    assert_same_numbers("new.nc", analysis.merge(parts, "direct.nc"))


def test_other_joins():
    whole = load("whole.nc")
    with pytest.raises(analysis.InputError, match=r"stimulus = 0\.001 more than once"):
        analysis.simulation_range(join([whole, whole], "stimulus"))
    with pytest.raises(analysis.InputError, match="joined along seed"):
        analysis.compare(join([whole, load("other.nc", seed=2)], "seed"))
    parts = [whole, load("more.nc", p=1, stimulus=0.1)]
    gaps = (
        analysis.compare(join(parts, "p", coords="minimal", compat="override")).sel(p=1).squeeze()
    )
    assert (gaps.cautions == 1).values.tolist() == [x != 0.1 for x in STIMULI]
