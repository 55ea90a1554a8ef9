"""The look that all pictures share, and how they are saved."""

import io
import re
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hpcghca.errors import InputError
from hpcghca.for_analysis.results import FileName, check_output, replacing, user_path

# Okabe and Ito's colours and a wine red, which stay apart under common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#882255")
MARKERS = "os^Dv<>Ph"
GREY = "0.35"
DOUBTED, NO_ERROR, MISSING = "has a caution", "has no error", "has no value"
MARKS: dict[str, dict[str, Any]] = {
    DOUBTED: {"marker": "x", "color": "black", "ms": 8, "mew": 0.9},
    NO_ERROR: {"marker": "o", "color": "black", "mfc": "none", "ms": 11, "mew": 0.7},
    MISSING: {"marker": "$?$", "ms": 7, "mew": 0},
}
FORMATS = ("png", "pdf", "svg")
STIMULUS_LABEL = r"stimulus $\lambda$ (per cell and step)"
RATE_LABEL = "firing rate $F$ (per cell and step)"
_SETTINGS: Any = {
    "font.size": 9,
    "legend.fontsize": 8,
    "axes.titlesize": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,
    "text.usetex": False,
}
LONGEST_TEXT = 40  # of users', in a label
TITLE_LETTERS, LEGEND_INCHES = 64, 1.2  # for which the figures have room
LETTER_INCHES = 0.08
SCREEN_DPI = 100
_drawing = threading.RLock()  # matplotlib's settings and its parser of mathematics are global


@contextmanager
def styled() -> Iterator[None]:
    with _drawing, matplotlib.rc_context(_SETTINGS):
        yield


class _NotebookFigure(Figure):
    """Jupyter shows a plain Figure only once pyplot has been used."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        picture = io.BytesIO()
        with styled():
            self.savefig(picture, format="png")
        return picture.getvalue(), {"width": round(SCREEN_DPI * self.get_figwidth())}


def new_figure(width: float = 5.2, height: float = 3.8) -> Figure:
    return _NotebookFigure((width, height), layout="constrained")


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def symbols(
    axes: Axes, x: Any, y: Any, error: Any, index: int, doubted: Any = False, **style: Any
) -> None:
    """Points with their errors. Those that are doubted, or lack their error, are marked."""
    look: dict[str, Any] = {
        "color": colour(index),
        "marker": MARKERS[index % len(MARKERS)],
        "mfc": "none",
    }
    look |= {"ls": "none", "mew": 0.9, "elinewidth": 0.8}
    errors = None if error is None else np.nan_to_num(np.asarray(error))
    axes.errorbar(x, y, errors, **(look | style))
    mark_doubted(axes, x, y, doubted)
    mark_doubted(axes, x, y, False if error is None else np.isnan(np.ravel(error)), NO_ERROR)


def mark_doubted(axes: Axes, x: Any, y: Any, doubted: Any, label: str = DOUBTED) -> None:
    x, y = np.ravel(x), np.ravel(y)
    if (marked := np.ravel(doubted) & np.isfinite(y)).any():
        axes.plot(x[marked], y[marked], ls="none", label=label, zorder=4, **MARKS[label])


def mark_missing(axes: Axes, x: Any, y: Any, index: int) -> None:
    """Mark the places without a value at the foot of the picture."""
    if len(places := np.ravel(x)[np.isnan(np.ravel(y))]):
        look: Any = {"ls": "none", "color": colour(index), "transform": axes.get_xaxis_transform()}
        axes.plot(
            places, [0.03 + 0.03 * index] * len(places), label=MISSING, **look, **MARKS[MISSING]
        )


def key(label: str, color: str = GREY, **style: Any) -> Line2D:
    """A legend entry for a line or symbol that is drawn in several colours."""
    return Line2D([], [], label=label, color=color, **style)


def handles(panels: Sequence[Axes], *keys: Line2D) -> list[Any]:
    """What has a label, once each; then these keys; then the marks."""
    labelled = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in panels)
    found = {label: handle for each in labelled for handle, label in each}
    marks = [found.pop(label) for label in MARKS if label in found]
    return [*found.values(), *keys, *marks]


def legend(axes: Axes, *keys: Line2D, **place: Any) -> None:
    axes.legend(handles=handles([axes], *keys), **place)


def legend_beside(figure: Figure, *keys: Line2D, loc: Any = "outside right upper") -> None:
    """The figure grows by what a legend with long names needs, so that the panels do not shrink."""
    box = figure.legend(handles=handles(figure.axes, *keys), loc=loc).get_window_extent()
    if loc.startswith("outside right"):
        figure.set_figwidth(figure.get_figwidth() + max(0, box.width / figure.dpi - LEGEND_INCHES))
        figure.set_figheight(max(figure.get_figheight(), box.height / figure.dpi + 0.2))


def wrapped(title: str, letters: int = TITLE_LETTERS) -> str:
    """In lines that end at its commas."""
    lines: list[str] = []
    for part in title.split(", "):
        if lines and len(re.sub(r"\\\w+|[${}^]", "", lines[-1] + part)) < letters:
            lines[-1] += f", {part}"
        else:
            lines.append(part)
    return ",\n".join(lines)


def literal(text: str) -> str:
    """Users' text, safe from matplotlib's mathematics and from its hiding of `_labels`."""
    printable = "".join(c for c in text if c.isprintable())
    shown = printable if len(printable) <= LONGEST_TEXT else printable[: LONGEST_TEXT - 1] + "…"
    return (" " if shown.startswith("_") else "") + shown.replace("$", r"\$")


def math_number(value: float) -> str:
    if np.isinf(value):
        return r"\infty"
    mantissa, _, exponent = f"{value:.3e}".partition("e")
    if value == 0 or -3 < int(exponent) < 4:
        return f"{value:.4g}"
    factor = "" if float(mantissa) == 1 else rf"{float(mantissa):g}\times"
    return rf"{factor}10^{{{int(exponent)}}}"


def checked_image(
    name: FileName, overwrite: bool, inputs: Sequence[object], formats: Sequence[str] = FORMATS
) -> Path:
    path = user_path(name)
    if path.suffix.lower()[1:] not in formats:
        endings = " or .".join(filter(None, (", .".join(formats[:-1]), formats[-1])))
        raise InputError(f"{path}: the name must end in .{endings}")
    check_output(path, overwrite, inputs)
    return path


def save(draw: Callable[[], Figure], path: Path) -> Figure:
    with styled():
        figure, picture = draw(), io.BytesIO()  # the writer of PDF does not survive a full disk
        figure.savefig(picture, format=path.suffix.lower()[1:])
    with replacing(path) as draft:
        draft.write_bytes(picture.getbuffer())
    return figure


def with_doubt(label: str, is_doubted: Any) -> str:
    return f"{label} ({DOUBTED})".strip() if is_doubted else label
