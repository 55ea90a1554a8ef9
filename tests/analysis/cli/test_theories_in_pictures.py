"""Theories are drawn where they apply, and ranges where they are asked for."""

import numpy as np
import pytest

import hpcghca
import hpcghca_analysis as analysis
from programs import analyse

SWEEP = {"stimulus": "log:1e-4:1:13", "steps": 600, "quiet": True}


def legend_of(*arguments, **options):
    (legend,) = analysis.plot(*arguments, **options).legends
    return " ".join(text.get_text() for text in legend.get_texts())


def test_a_lattice_near_its_critical_point_shows_local_exponents():
    file = hpcghca.run(dimensions=2, length=100, p="0,0.4", **SWEEP)
    assert "pair" in legend_of(file, p=0)
    assert "pair" in legend_of(file, theory=True)
    assert "pair" not in legend_of(file)
    uncoupled = analysis.plot(file).axes[1].containers[0].lines[0].get_ydata()
    assert uncoupled[3] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("medium", "kind"),
    [
        *(({"length": 1e4}, kind) for kind in ("response", "range")),
        *(({"network": "random:500:8"}, kind) for kind in ("response", "range", "transition")),
    ],
)
def test_no_theory(medium, kind):
    file = hpcghca.run(p="0,0.1,0.2", **medium, **SWEEP)
    chosen, words = {"stimulus": 0.01} if kind == "transition" else {}, ("mean field", "bound")
    assert any(word in legend_of(file, kind=kind, **chosen) for word in words)
    assert not any(word in legend_of(file, kind=kind, theory=False, **chosen) for word in words)


@pytest.mark.parametrize("stimuli", [{}, {"stimulus": None, "rate": "log:0.1:1e4:16"}])
def test_the_bars_span_the_ranges(stimuli):
    file = hpcghca.run(length=1e4, p=0, **SWEEP | stimuli)
    axes = analysis.plot(file, ranges=True).axes[0]
    low, high = axes.lines[-1].get_xdata()
    assert 10 * np.log10(high / low) == pytest.approx(15.81 if stimuli else 13.22, abs=0.1)
    assert axes.texts[0].get_text().startswith("13.2 dB")
    analyse(f"plot {file} --ranges --no-theory -o a.png")
    assert "--ranges is for" in analyse(f"plot {file} --ranges --axes linear -o b.png", 2).stderr
