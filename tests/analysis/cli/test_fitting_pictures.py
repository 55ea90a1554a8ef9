"""The picture that fits a file, its axes and its names; and the wait for theories."""

from pathlib import Path

import numpy as np
import pytest

import hpcghca
import hpcghca_analysis as analysis
from hpcghca.system.printing import short_names
from hpcghca_analysis.solvers import patience
from programs import analyse, csv_rows, execute, simulate

CHAIN, NETWORK = {"length": 60}, {"network": "random:40:6"}
CURVE = {"stimulus": "log:1e-3:1:6"}


def run(**options):
    return hpcghca.run(**{"stimulus": 0.1, "steps": 40, "quiet": True} | options)


def words_of(figure):
    labels = [text for axes in figure.axes for text in (axes.get_xlabel(), axes.get_ylabel())]
    legends = [text.get_text() for legend in figure.legends for text in legend.texts]
    return " ".join([*labels, *legends, figure.get_supylabel()])


@pytest.mark.parametrize(
    ("options", "asked", "kind"),
    [
        (CHAIN, {}, {"kind": "response"}),
        (CHAIN | CURVE | {"course": "pulse:2:3"}, {}, {"kind": "response"}),
        (CHAIN | {"course": "pulse:2:3"}, {}, {"kind": "course"}),
        (CHAIN | {"raster_cells": "0:9"}, {}, {"kind": "raster"}),
        (CHAIN | CURVE | {"raster_cells": "0:9"}, {}, {"kind": "response"}),
        ({"length": 9, "dimensions": 2, "raster_cells": "0:9"}, {}, {"kind": "snapshot"}),
        (CHAIN | {"p": "lin:0:1:25"}, {}, {"kind": "rate"}),
        ({"length": "log:9:99:6", "p": 1}, {}, {"kind": "rate", "against": "length"}),
        (CHAIN | CURVE | {"p": "lin:0:0.5:25", "steps": 3000}, {}, {"kind": "range"}),
        (NETWORK | {"threshold": "lin:0:3:29"}, {}, {"kind": "transition"}),
        (NETWORK | {"threshold": "lin:0:3:7", "stimulus": [0.01, 0.1]}, {}, {"kind": "transition"}),
        (NETWORK | CURVE | {"threshold": "lin:0:3:7"}, {}, {"kind": "response"}),
        (NETWORK | CURVE | {"threshold": "lin:0:3:7"}, {"stimulus": 1}, {"kind": "transition"}),
        (CHAIN | {"raster_cells": "0:9"}, {"theory": False}, {"kind": "response"}),
        (
            NETWORK | {"p": "lin:0:1:25", "population": "a=0:9"},
            {"population": "a"},
            {"kind": "rate"},
        ),
        (NETWORK | {"p": 0.1, "keep": "lin:0:1:5"}, {}, {"kind": "transition", "against": "keep"}),
    ],
)
def test_plot_chooses_the_kind(options, asked, kind):
    result = run(**options)
    chosen, named = (analysis.plot(result, **asked, **x) for x in ({}, kind))
    assert words_of(chosen) == words_of(named)


def test_avalanches_and_movies_need_no_kind():
    hpcghca.avalanches(dimensions=2, trials=200, max_steps=64, output="trials.nc")
    run(length=9, dimensions=2, p=1, raster_steps="0:3")
    for command in ("trials.nc -o a.png", "hpcghca.nc -o a.gif"):
        assert "wrote" in analyse(f"plot {command}").stdout


def test_sizes_have_a_logarithmic_axis_with_their_own_ticks():
    result = run(cohort="ring:20,ring:40,ring:80", p=0.5)
    axes = analysis.plot(result, against="length").axes[0]
    assert (axes.get_xscale(), axes.get_xticks().tolist()) == ("log", [20, 40, 80])


@pytest.mark.parametrize(
    ("dimensions", "p", "lines"), [(2, 1, [1 / 3]), (3, 1, [1 / 4]), (2, [0.4, 1], [0.268, 1 / 3])]
)
def test_a_lattice_is_drawn_with_the_exponents_of_its_own_p(dimensions, p, lines):
    panel = analysis.plot(run(length=8, dimensions=dimensions, p=p, **CURVE)).axes[1]
    assert [line.get_ydata()[0] for line in panel.lines if line.get_xdata()[0] == 0] == lines


LONG = "derivatives/site-{0}/sub-{0}0/ses-baseline_atlas-Schaefer400_desc-sift2_connectome.csv"


@pytest.mark.parametrize("against", [None, "network"])
def test_long_names_leave_the_panels_their_size(against):
    def panel(names):
        cohort = dict.fromkeys(names, "ring:20")
        result = run(cohort=cohort, p=[0.1, 0.2, 0.3], overwrite=True)
        figure = analysis.plot(result, "a.png", against=against, overwrite=True)
        return figure.axes[0].get_position().size * figure.get_size_inches()

    assert (panel([LONG.format(x * 9) for x in "ABC"]) > 0.85 * panel("ABC")).all()


@pytest.mark.quick
def test_short_names_keep_what_tells_them_apart():
    assert short_names([LONG.format(x) for x in "ABA"]) == ["A/sub-A0", "B/sub-B0", "A/sub-A0"]
    twins = [f"{a}{'x' * 30}{b}{'y' * 30}{a}" for a in "ab" for b in "12"]
    assert len({x for x in short_names(twins) if len(x) < 30}) == 4


@pytest.mark.parametrize(
    ("options", "command"),
    [
        (NETWORK | {"threshold": 1}, "range hpcghca.nc"),
        (NETWORK | {"p": 0.1}, "plot hpcghca.nc -o a.png --overwrite"),
        (CHAIN, "range hpcghca.nc"),
        ({"length": 5}, "plot hpcghca.nc -o a.png --overwrite"),
        (
            CHAIN | {"course": "pulse:2:3", "p": 1},
            "plot hpcghca.nc --kind course -o a.png --overwrite",
        ),
    ],
)
def test_slow_theories_are_left_out_unless_they_are_asked_for(options, command, monkeypatch):
    run(**CURVE, **options)
    assert "left out" not in analyse(command).stderr
    monkeypatch.setattr(patience, "PATIENCE_SECONDS", -1)
    hurried, patient = analyse(command), analyse(f"{command} --theory")
    assert "to wait, pass --theory" in hurried.stderr
    assert "left out" not in patient.stderr + analyse("compare hpcghca.nc").stderr
    assert "mean_field" not in hurried.stdout
    assert "mean_field" in patient.stdout or Path("a.png").exists()


def test_the_range_of_a_stopped_run_advises_to_resume():
    simulate("run --length 1e5 -p 0.5 --steps 1e9 --max-time 0.1s", status=75)
    note = csv_rows("range hpcghca.nc")[0]["note"]
    assert note.endswith("continue the run with --resume")
    assert "--extend" not in note


@pytest.mark.parametrize("size", [7, 600])
def test_the_largest_eigenvalue(size):
    random = np.random.default_rng(size)
    weights = random.normal(1, 1, (size, size)) * (random.random((size, size)) < 3 / size)
    np.fill_diagonal(weights, 0)
    exact = abs(np.linalg.eigvals(np.maximum(weights, 0))).max()
    found = analysis.network(weights, edges="directed", form="matrix")["largest_eigenvalue"]
    assert found == pytest.approx(exact, rel=1e-5)
    for spec, known in (("ring:1e4", 2), ("tree:4:3", 3**0.5), ("tree:999:2:0", 0)):
        assert analysis.network(spec)["largest_eigenvalue"] == pytest.approx(known)
    assert "a rough prediction" in analyse("network ring:9").stdout


@pytest.mark.parametrize("ending", ["pdf", "png", "svg"])
def test_a_picture_on_a_full_disk(ending):
    run(**CHAIN)
    command = f"trap '' XFSZ; ulimit -f 4; hpcghca-analysis plot hpcghca.nc -o a.{ending}"
    # Python would leave its bytecode cut short too.
    said = execute(["bash", "-c", command], status=1, PYTHONDONTWRITEBYTECODE="1").stderr
    assert f"error: cannot write {Path.cwd()}/a." in said
    assert [path.name for path in Path().iterdir()] == ["hpcghca.nc"]
