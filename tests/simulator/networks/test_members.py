"""A member of a cohort is never guessed, dropped or merged."""

import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy
import xarray as xr

import hpcghca
import hpcghca_analysis as analysis
from cohort_layouts import cohorts, members, saved
from hpcghca import InputError
from network_layouts import advised
from networks import as_matrix, made
from programs import DATA, assert_same_numbers, reference, simulate, snapshot

STORED = DATA / "cohorts"
SMALL = {"threshold": 300, "stimulus": 0.1, "steps": 50, "quiet": True}


def numbers(cell):
    return [float(x) for x in str(cell).split()]


@pytest.mark.parametrize("case", reference("cohorts"), ids=lambda case: case["files"])
def test_the_stored_cohorts(case):
    pattern, options = str(STORED / case["files"]), next(advised(f"`{case['flags']}`"), {})
    if case["asks"]:
        with pytest.raises(InputError) as refusal:
            members(pattern, **options)
        options |= next(advised(refusal.value))
    found = members(pattern, **options).values()
    assert {x.nodes for x in found} == {case["nodes"]}
    assert [x.edges for x in found] == numbers(case["directed_edges"])
    sums = [x.mean_input * x.nodes for x in found]
    assert sums == pytest.approx(numbers(case["weight_sums"]), rel=1e-6)


@pytest.mark.parametrize("first", range(0, 80, 20))
def test_a_random_layout_gives_its_members_or_advice_that_does(first):
    for seed in range(first, first + 20):
        right, options, names = saved(seed, str(seed))
        found = cohorts(f"{seed}/*", **options)
        if names and len(found) > 1:
            found += cohorts(f"{seed}/*", sheet=names, **options)
        assert right in [sorted(x.fingerprint for x in each.values()) for each in found], seed


@pytest.mark.parametrize(
    ("name", "count"), [("stack_cubic.npy", 12), ("stack_nn_2x2.npy", 4), ("stack_2x2_nn.mat", 4)]
)
def test_only_symmetry_chooses_among_the_cuts_of_a_stack(name, count):
    assert [x.nodes for x in members(str(STORED / name)).values()] == [12] * count
    np.save("cube.npy", cube := np.arange(1.0, 217).reshape(6, 6, 6) ** 2)
    cuts = [
        [x.fingerprint for x in each.values()] for each in cohorts("cube.npy", edges="directed")
    ]
    for axis in range(3):
        slices = np.moveaxis(cube, axis, 0)
        assert [made(x, edges="directed").facts.fingerprint for x in slices] in cuts


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("empty_member.mat", "SC(:,:,6): it has no edges"),
        ("cell_with_nonsquare.mat", "these are no members: 'C{2}', 'C{3}' of shape (7, 6)"),
        ("uncovered/*", "1 node without any number left isolated"),
    ],
)
def test_what_is_empty_or_left_out_is_named(name, words):
    said = simulate(["run", "--cohort", str(STORED / name), "--threshold=1", "--dry-run"])
    assert words in said.stdout + said.stderr


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("nan_member.mat", r"SC\(:,:,6\): row 1, column 2"),
        ("roi_results.mat", r"but 'Z' of shape \(24, 27, 3\).*array from Python"),
        ("connectome.shape.gii", "GIFTI.*array from Python"),
        ("vectors.npy", r"\(3, 276\).*array from Python"),
        ("rest_000.netcc", "begins with '# 24.*array from Python"),
        ("triangles/*", "one of its triangles is empty"),
        ("atlases/*.mat", "`--sheet atlas_4S156Parcels_radius2_count_connectivity`"),
        ("float32_ids.parquet", "lost digits.*--rounded labels"),
    ],
)
def test_a_refusal_names_its_cause(name, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        members(str(STORED / name))
    assert "--form list" not in str(refusal.value)


def test_what_the_formats_own_programs_read():
    for name in ("tvb_prefixed.zip", "tvb_comment.zip"):
        assert made(str(STORED / name)).labelled.labels.dtype == object
    assert made(str(STORED / "binary_labels.parquet"), edges="directed").labelled.labels[0] == "n0"
    assert 1.5 in as_matrix(made(str(STORED / "fortran_d.mtx")))


def test_a_result_with_umlauts_in_its_labels_is_extended():
    hpcghca.run(network=str(STORED / "umlaut.csv"), edges="directed", **SMALL)
    labels = xr.load_dataset(hpcghca.run(extend=True, replicas=2, quiet=True)).node.values
    assert not "".join(labels).isascii()


@pytest.mark.parametrize("command", ["run --stimulus 0.1 --steps 9", "avalanches --trials 9"])
def test_a_sweep_in_which_every_edge_always_transmits_is_refused(command):
    shutil.copy(STORED / "counts.csv", "counts.csv")
    command += " --network counts.csv --overwrite"
    assert "--normalise" in simulate(f"{command} -p 0.1,0.3,0.6", status=2).stderr
    for meant in ("-p 0.1,0.3,0.6 --normalise", "-p 1e-4,0.3", "-p 0.1,0.3 --weights none"):
        simulate(f"{command} {meant} {'--max-steps 9' * command.startswith('aval')}")


def test_a_long_table_is_split_or_added_up_as_it_is_told():
    table = pd.read_csv(path := str(STORED / "long.csv"))
    with pytest.raises(InputError, match="`--split participant_id=sub-01` or `--split none`"):
        made(table)
    whole = xr.load_dataset(hpcghca.run(cohort=[table], split="participant_id", **SMALL))
    assert whole.network.values.tolist() == ["sub-01", "sub-02", "sub-03"]
    own = table[table.participant_id == "sub-02"]
    assert made(path, split="participant_id=sub-02").facts == made(own).facts
    assert as_matrix(made(path, split="none")).sum() == table.weight.sum()


def test_a_name_means_that_name_alone():
    matrices = {name: np.ones((5, 5)) * at for at, name in enumerate(["sc1", "sc2", "sc10"], 1)}
    scipy.io.savemat("a.mat", matrices)
    assert [x.mean_input for x in members("a.mat", sheet="sc1").values()] == [4]
    assert [x.mean_input for x in members("a.mat", sheet="sc1,sc10").values()] == [4, 12]
    with pytest.raises(InputError, match="'sc3' names none"):
        members("a.mat", sheet="sc1,sc3")


def test_what_a_pattern_cannot_read_is_refused_or_named(monkeypatch):
    for name in ("s1", "s2", "s3"):
        Path("study", name).mkdir(parents=True)
        shutil.copy(
            STORED / "jobs/sub-01.csv", f"study/{name}/{'SC' if name == 's3' else 'sc'}.csv"
        )
    (warning,) = {x.warning.strip() for x in members("study/*/sc.csv").values()}
    assert "finds no member in 'study/s3'" in warning
    os.mkfifo("study/s3/sc.csv")
    with pytest.raises(InputError, match=r"s3/sc\.csv is no plain file"):
        members("study/*/sc.csv")
    listing = Path.iterdir

    def guarded(folder):  # since no folder is closed to root
        if folder.name == "s2":
            raise PermissionError(13, "Permission denied", str(folder))
        return listing(folder)

    monkeypatch.setattr(Path, "iterdir", guarded)
    for pattern in ("study/*/*.csv", "study/**"):
        with pytest.raises(InputError, match="cannot look into study/s2: Permission denied"):
            members(pattern)


@pytest.mark.parametrize("pattern", ["jobs/*", "jobs/**"])
def test_the_runs_own_files_are_no_members(pattern):
    shutil.copytree(STORED / "jobs", "jobs")
    options = {"cohort": pattern, "output": "jobs/all.nc", **SMALL}
    with pytest.raises(hpcghca.Stopped):
        hpcghca.run(**options, max_time="0.000001s")
    for again in ("resume", "overwrite"):
        assert xr.load_dataset(hpcghca.run(**options, **{again: True})).sizes["network"] == 2
    Path("jobs/all.nc").unlink()
    before = snapshot()
    with pytest.raises(InputError, match=r"sub-01\.csv"):
        hpcghca.run(**options | {"output": "jobs/sub-01.csv"}, overwrite=True)
    assert snapshot() == before


def test_the_results_of_a_job_for_each_subject_merge_into_their_cohort():
    shutil.copytree(STORED / "jobs", "jobs")
    files = sorted(map(str, Path("jobs").iterdir()))
    parts = [hpcghca.run(network=x, output=f"{at}.nc", **SMALL) for at, x in enumerate(files)]
    whole = hpcghca.run(cohort="jobs/*", **SMALL)
    assert_same_numbers(analysis.merge(parts[::-1], "merged.nc"), whole)
    for at, file in enumerate(files):  # as a workflow gives each job a folder with the same names
        shutil.copy(file, "sc.csv")
        hpcghca.run(network="sc.csv", output=f"{at}.nc", overwrite=True, **SMALL)
    merged = xr.load_dataset(analysis.merge(["0.nc", "1.nc"], "staged.nc"))
    assert merged.network.values.tolist() == ["0.nc", "1.nc"]
    np.testing.assert_array_equal(merged.spike_count, xr.load_dataset(whole).spike_count)
