"""Runs of avalanches: right answers, and what they share with `run`."""

import math
import signal
from pathlib import Path

import numpy as np
import pytest
import scipy
import xarray as xr

import hpcghca
import hpcghca_analysis as analysis
from hpcghca.experiments.avalanches import agenda, observables
from programs import (
    analyse,
    assert_same_numbers,
    execute,
    finish,
    ranks_of,
    reference,
    simulate,
    snapshot,
    started,
)

FALSE_ALARM = 1e-3
SWEEP = {"dimensions": 2, "p": [0.3, 0.42], "max_steps": 100}


def spread(**options):
    return xr.load_dataset(hpcghca.avalanches(**{"overwrite": True, "quiet": True} | options))


def assert_distribution(values, chances):
    """Of the values 1, 2, …; the rest is one more class."""
    counts = np.bincount(values, minlength=len(chances) + 1)[1 : len(chances) + 1]
    observed, expected = [*counts, len(values) - counts.sum()], [*chances, 1 - sum(chances)]
    assert scipy.stats.chisquare(observed, np.multiply(expected, len(values))).pvalue > FALSE_ALARM


def test_the_exact_distribution_of_a_chain():
    p, result = 0.8, spread(p=0.8, trials=1e6).squeeze()
    sizes = np.arange(1, 40)
    assert_distribution(result["size"].values, sizes * (1 - p) ** 2 * p ** (sizes - 1))
    assert_distribution(result.duration.values, np.diff((1 - p ** np.arange(30)) ** 2))
    assert abs(result.mean_size - (1 + p) / (1 - p)) < 4 * result.mean_size_stderr
    assert result.mean_size == result["size"].mean()
    assert result.mean_size_stderr == pytest.approx(result["size"].std(ddof=1) / 1000)


def test_a_tree_is_a_branching_process():
    p, children = 0.4, np.arange(1, 121)
    result = spread(network="tree:121:3", p=p, trials=1e6).squeeze()
    neighbours = [
        [*children[(children - 1) // 3 == x], *[(x - 1) // 3] * (x > 0)] for x in range(121)
    ]

    def sizes(node, source):
        """The chances of 0, 1, … spikes."""
        found = [0, 1]
        for other in set(neighbours[node]) - {source}:
            branch = p * np.array(sizes(other, node))
            found = np.convolve(found, [1 - p, *branch[1:]])[:26]
        return np.pad(found, (0, 26 - len(found)))

    assert_distribution(
        result["size"].values, np.mean([sizes(x, None) for x in range(121)], axis=0)[1:]
    )


@pytest.mark.parametrize("row", reference("avalanches"))
def test_an_independent_program_agrees(row):
    model = {x: row[x] for x in ("dimensions", "states", "p", "max_steps", "trials")}
    result, share = spread(**model).squeeze(), row["share_cut_off"]
    error = math.hypot(result.mean_size_so_far_stderr, row["stderr"])
    assert abs(result.mean_size_so_far - row["mean_size"]) < 4 * error
    assert abs(result.share_cut_off - share) <= 4 * math.sqrt(
        2 * share * (1 - share) / row["trials"]
    )


@pytest.mark.parametrize(
    "model",
    [
        {"length": 4, "p": 0.7, "q": 0.1, "states": 9},
        {"length": 9, "p": 0.8, "boundary": "open"},
        {"dimensions": 2, "length": 64, "p": 0.3},
        {"dimensions": 3, "length": 5, "p": 0.15, "boundary": "open"},
        {"network": "scale-free:300:4", "p": 0.08, "recovery": 0.5},
        {"network": "random:300:6", "weights": "exponential", "threshold": 2.5},
    ],
)
def test_the_mean_size_is_the_response_to_a_weak_stimulus(model):
    found, cells = (
        spread(**model, trials=1e6),
        model.get("length", 300) ** model.get("dimensions", 1),
    )
    stimulus = 1e-5 if "dimensions" in model else 1e-7
    steps = (2e3 if "dimensions" in model else 1e4) / (stimulus * cells)
    sizes = {"stimulus": stimulus, "steps": round(steps), "burn_in": 1000, "replicas": 10}
    rate = xr.load_dataset(hpcghca.run(**model, **sizes, output="rate.nc", quiet=True))
    error = math.hypot(found.mean_size_stderr.item(), rate.firing_rate_stderr.item() / stimulus)
    assert abs(found.mean_size.item() - rate.firing_rate.item() / stimulus) < 4 * error


def test_the_error_of_the_mean_size_is_its_scatter():
    runs = [spread(dimensions=2, p=0.37, trials=3000, seed=seed) for seed in range(100)]
    means, errors = np.array([(x.mean_size.item(), x.mean_size_stderr.item()) for x in runs]).T
    low, high = np.sqrt(scipy.stats.chi2.ppf([FALSE_ALARM, 1 - FALSE_ALARM], 99) / 99)
    assert low < means.std(ddof=1) / errors.mean() < high


def test_a_trial_that_is_cut_off_is_never_finished():
    done = simulate("avalanches --dimensions 2 -p 0.3,0.5 --max-steps 200 --trials 300")
    assert done.stdout.count("were cut off") == 1
    result = xr.load_dataset("hpcghca.nc").sel(p=0.5).squeeze()
    assert (result.cut_off == (result.duration == 201)).all()
    assert 0 < result.cut_off.mean() == result.share_cut_off == result.survival.sel(step=200)
    assert result.size_count.sum() == (~result.cut_off).sum()
    assert result.mean_spikes.sum() == pytest.approx(result.mean_size_so_far)
    assert result.mean_size.isnull()
    longer = spread(dimensions=2, p=0.5, max_steps=210, trials=300).squeeze()
    xr.testing.assert_equal(longer["size"][~result.cut_off], result["size"][~result.cut_off])


def test_a_mean_size_is_right_or_absent():
    assert spread(p=0.999).mean_size.isnull()
    whole = spread(p=0.999, max_steps=1e5).squeeze()
    assert abs(whole.mean_size - 1999) < 4 * whole.mean_size_stderr


def test_an_endless_lattice_has_no_image():
    result = spread(dimensions=2, p=1, max_steps=3000, trials=1).squeeze()
    np.testing.assert_array_equal(result.mean_spikes[1:], 4 * np.arange(1, 3001))
    result = spread(p=1, max_steps=1e6, trials=2).squeeze()
    assert (result.mean_size_so_far, result.step[-1], result.step.size) == (2e6 + 1, 1e6, 16_764)


def test_no_number_depends_on_the_batches(monkeypatch):
    spread(**SWEEP, trials=1000, output="few.nc")
    monkeypatch.setattr(agenda, "LEAST_BATCHES_A_RANK", 333)
    assert_same_numbers(hpcghca.avalanches(**SWEEP, trials=1000), "few.nc")


@pytest.mark.parametrize("medium", [SWEEP, {"network": "random:500:8", "p": [0.1, 0.14]}])
def test_extending_and_merging_equal_one_run(medium):
    first, second = medium["p"]
    spread(**medium, trials=1000, output="whole.nc")
    spread(**medium, trials=300, output="a.nc")
    spread(**medium | {"p": first}, first_trial=300, trials=700, output="b.nc")
    spread(**medium | {"p": second}, first_trial=300, trials=700, output="c.nc")
    assert_same_numbers(analysis.merge(["c.nc", "a.nc", "b.nc"], "merged.nc"), "whole.nc")
    with pytest.warns(UserWarning, match="700 of 2000 trials are in no file"):
        analysis.merge(["a.nc", "b.nc"], "gaps.nc")
    assert xr.load_dataset("gaps.nc").trial_count.values.ravel().tolist() == [1000, 300]
    assert_same_numbers(hpcghca.avalanches(output="gaps.nc", extend=True), "whole.nc")
    with pytest.warns(UserWarning, match="600 trials are repeated"):
        assert_same_numbers(analysis.merge(["a.nc", "whole.nc"], "twice.nc"), "whole.nc")
    assert_same_numbers(hpcghca.avalanches(output="a.nc", extend=True, trials=1000), "whole.nc")
    assert "already finished" in simulate("avalanches --extend --trials 500 -o a.nc").stderr


def test_trials_that_do_not_follow_each_other_are_refused():
    for name, first in (("a", 0), ("overlap", 50), ("gap", 150)):
        spread(**SWEEP, trials=100, first_trial=first, output=f"{name}.nc")
    simulate("run --length 99 --steps 9 -o rates.nc")
    before = snapshot()
    causes = {"overlap": "overlap those of", "gap": "leave a gap", "rates": "of `hpcghca run`"}
    for other, cause in causes.items():
        assert cause in analyse(f"merge a.nc {other}.nc -o m.nc", status=2).stderr
    for command, cause in (
        ("avalanches --extend --first-trial 0 -o gap.nc", "before its first"),
        ("avalanches --extend --max-steps 200 -o a.nc", "max-steps is 100 there"),
        ("avalanches --extend -o rates.nc", "belongs to `hpcghca run`"),
        ("run --extend -o a.nc", "belongs to `hpcghca avalanches`"),
    ):
        assert cause in simulate(command, status=2).stderr
    assert "holds avalanches" in analyse("compare a.nc", status=2).stderr
    assert "holds firing rates" in analyse("avalanches rates.nc", status=2).stderr
    assert snapshot() == before


def test_sums_stay_whole_beyond_the_trials_that_are_stored(monkeypatch):
    whole = spread(**SWEEP, trials=1000)
    monkeypatch.setattr(observables, "MAX_OF_ALL", 500)
    done = simulate("avalanches --dimensions 2 -p 0.3,0.42 --max-steps 100 --trials 1000 -o a.nc")
    assert "the first 250 trials" in done.stderr
    xr.testing.assert_equal(xr.load_dataset("a.nc"), whole.isel(trial=slice(250)))
    assert "without a loss" in simulate("avalanches --extend -p 0.1 -o a.nc", status=2).stderr


def test_a_signal_stops_one_huge_trial_and_it_resumes_where_it_was():
    command = "hpcghca avalanches --dimensions 2 -p 0.9 --trials 1 --max-steps 800"
    with started(f"{command} -o run.nc", ranks=2) as job:
        assert any("ETA" in line for line in job.stderr)
        ranks_of(job)[0].send_signal(signal.SIGUSR1)
        assert finish(job).returncode == 75
    (piece,) = Path("run.nc.checkpoint").glob("*/*.cells")
    assert 0 < np.load(piece)["trial"]["step"] < 800
    assert xr.load_dataset("run.partial.nc").mean_size.isnull().all()
    execute("hpcghca avalanches --resume -o run.nc")
    execute(f"{command} -o unbroken.nc")
    assert_same_numbers("run.nc", "unbroken.nc")


@pytest.mark.parametrize(
    ("medium", "power"),
    [({"dimensions": 2}, 3), ({"dimensions": 3}, 4), ({"network": "random:999:9"}, 1)],
)
def test_the_forecast_grows_as_a_power_above_the_critical_point(medium, power):
    def seconds(p, steps):
        plan = hpcghca.dry_run(command="avalanches", **medium, p=p, max_steps=steps, trials=1e6)
        return plan["decomposition"][0]["core_seconds"]

    assert math.log(seconds(0.6, 1e5) / seconds(0.6, 1e3), 100) == pytest.approx(power, abs=0.5)
    assert math.log(seconds(0.05, 1e5) / seconds(0.05, 1e3), 100) == pytest.approx(0, abs=0.5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--trials 0", "--trials: 0 is outside"),
        ("--max-steps 1e7", "--max-steps: 1e7 is outside"),
        ("--boundary open", "give --length"),
        ("--network ring:9", "give -p or --threshold"),
        ("--threshold 1", "needs --network"),
        ("--dimensions 2 -q 0.5", "only a chain has a q"),
        ("-p lin:0:1:2000", "the limit for avalanches is 1,000"),
        ("--dimensions 3 -p 0.9 --max-steps 1e6", "of memory"),
        ("--stimulus 0.1", "No such option"),
        ("run.toml", "steps belongs to `hpcghca run`; did you mean --max-steps?"),
    ],
)
def test_bad_options_are_refused(options, cause):
    Path("run.toml").write_text("steps = 100\n")
    assert cause in simulate(f"avalanches {options}", status=2).stderr
    assert list(snapshot()) == [Path("run.toml")]
