"""The `hpcghca-analysis` program."""

import warnings
from typing import Any

from hpcghca.commands.shell import make_app, run_app
from hpcghca_analysis.commands import files, rates
from hpcghca_analysis.commands.common import warn

app = make_app("hpcghca-analysis", "Compare hpcghca's results with theory, and draw them.")
app.command("theory")(rates.theory)
app.command("compare")(rates.compare)
app.command("range")(rates.dynamic_range)
app.command("fit")(files.fit)
app.command("plot")(files.plot)
app.command("merge")(files.merge)
app.command("figures")(files.figures)


def _show_warning(message: Warning | str, *origin: Any, **named: Any) -> None:
    warn(str(message))


def main() -> None:
    warnings.showwarning = _show_warning
    run_app(app)
