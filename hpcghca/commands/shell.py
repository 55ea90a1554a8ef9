"""What both command-line programs share: one message and a status for each known failure."""

import signal
import sys
from collections.abc import Callable
from typing import Annotated, NoReturn

import typer

from hpcghca.commands.habits import Command, Program
from hpcghca.commands.streams import guard_streams, stdout_failure
from hpcghca.errors import INTERRUPTED_STATUS, HpcghcaError, Interrupted, Stopped
from hpcghca.parallel.launcher import launch
from hpcghca.version import __version__


def make_app(name: str, summary: str, **commands: Callable[..., None]) -> typer.Typer:
    app = typer.Typer(
        name=name,
        cls=Program,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )

    @app.callback(help=summary, invoke_without_command=True)
    def top(
        context: typer.Context,
        version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
    ) -> None:
        if version or context.invoked_subcommand is None:
            print(f"{name} {__version__}" if version else context.get_help())
            raise typer.Exit

    for word, command in commands.items():
        app.command(word, cls=Command)(command)
    return app


def print_failure(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def run_app(app: typer.Typer, report: Callable[[str], None] = print_failure) -> NoReturn:
    guard_streams()
    try:
        status = typer.main.get_command(app).main(prog_name=app.info.name, standalone_mode=False)
        if isinstance(failure := stdout_failure(), BrokenPipeError):
            status = 128 + signal.SIGPIPE
        elif failure:
            print_failure(f"error: cannot write to the standard output: {failure.strerror}")
            status = HpcghcaError.exit_status
    except HpcghcaError as error:
        report(str(error) if isinstance(error, Stopped) else f"error: {error}")
        is_lone_interrupt = isinstance(error, Interrupted) and not launch()
        status = INTERRUPTED_STATUS if is_lone_interrupt else error.exit_status
    except (KeyboardInterrupt, typer.Abort):
        status = INTERRUPTED_STATUS
    except Exception as error:
        # Usage errors: their class is click's or typer's own, depending on typer's version.
        if not hasattr(error, "format_message"):
            raise
        report(f"error: {error.format_message()} (see --help)")
        status = 2
    if status == INTERRUPTED_STATUS and not launch():
        _die_of_interrupt()
    sys.exit(status or 0)


def _die_of_interrupt() -> None:
    """A shell goes on with its loop if the command merely exits, whatever the status."""
    stdout_failure()
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.raise_signal(signal.SIGINT)
