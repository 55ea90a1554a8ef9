"""What both command-line programs share: one message and a status for each known failure."""

import io
import os
import re
import signal
import sys
from collections import Counter
from collections.abc import Callable
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperCommand, TyperGroup

from hpcghca.errors import INTERRUPTED_STATUS, HpcghcaError, InputError, Interrupted, Stopped
from hpcghca.inputs.declaration import FIRST, JOBS, TOPICS
from hpcghca.inputs.options import OF_COMMAND, topic_of
from hpcghca.system.headroom import is_exhausted
from hpcghca.system.mpi.launcher import launch, speaks
from hpcghca.version import __version__


class _Forgiving(io.FileIO):
    failure: OSError | None = None

    def write(self, data: Any) -> int:
        if not self.failure:
            try:
                return super().write(data)
            except OSError as error:
                self.failure = error
        return len(data)


def guard_streams() -> None:
    for name in ("stdout", "stderr"):
        if (stream := getattr(sys, name)) and stream is getattr(sys, f"__{name}__"):
            raw = io.BufferedWriter(_Forgiving(stream.fileno(), "w", closefd=False))
            # Labels may not fit the locale.
            text = io.TextIOWrapper(raw, stream.encoding, "backslashreplace", line_buffering=True)
            setattr(sys, name, text)


def stdout_failure() -> OSError | None:
    """Write out all that was printed, and return the failure to do so, if there was one."""
    print(end="", flush=True)
    raw = getattr(getattr(sys.stdout, "buffer", None), "raw", None)
    return raw.failure if isinstance(raw, _Forgiving) else None


COMMANDS = {
    "hpcghca": ("run", "avalanches", "bench", "doctor", "template"),
    "hpcghca-analysis": (
        *("theory", "compare", "range", "dynamics", "transition", "network", "avalanches"),
        *("fit", "plot", "spikes", "merge", "figures"),
    ),
}


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)


class Program(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        first = args[0] if args else ""
        for program, commands in COMMANDS.items():
            if first in commands and first not in self.commands:
                raise InputError(f"{first} belongs to the other program: {program} {first}")
        for name in OF_COMMAND if "run" in self.commands else ():
            flags = {flag for option in self.commands[name].params for flag in option.opts}
            if first.partition("=")[0] in flags or first.endswith(".toml"):
                raise InputError(f"the command is missing; did you mean hpcghca {name} {first}?")
        return super().parse_args(ctx, args)


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        self._refuse_spaced_lists(args)
        self._refuse_expanded_patterns(args)
        values, _, order = self.make_parser(ctx).parse_args(list(args))
        # The simulator's ranks are one program, but each task of the analysis is its own.
        is_heard = ctx.find_root().info_name != "hpcghca" or speaks()
        for option, count in Counter[Any](order).items() if is_heard else ():
            if count > 1 and not (option.multiple or option.is_flag):
                last, one = values[option.name], "list" if option.metavar == "LIST" else "value"
                warn(f"{option.opts[0]} takes one {one}, so only the last counts: {last}")
        return super().parse_args(ctx, args)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """A simulation's many options stand under their topics."""
        if ctx.find_root().info_name != "hpcghca" or self.name not in OF_COMMAND:
            super().format_options(ctx, formatter)
            return
        topics = {name: topic_of(x) for name, x in OF_COMMAND[self.name].items()}
        topics["run_file"] = FIRST
        for topic in TOPICS:
            own = (x for x in self.get_params(ctx) if topics.get(x.name or "", JOBS) == topic)
            if records := [record for x in own if (record := x.get_help_record(ctx))]:
                with formatter.section(topic):
                    formatter.write_dl(records)

    def _refuse_expanded_patterns(self, args: list[str]) -> None:
        for flag, _, later in zip(args, args[1:], args[2:], strict=False):
            if flag == "--cohort" and not (later.startswith("-") or later.endswith(".toml")):
                raise InputError(
                    "--cohort takes one pattern, in quotes so that the shell leaves it, as in "
                    "--cohort 'subjects/*.csv'. For more, repeat the flag"
                )

    def _refuse_spaced_lists(self, args: list[str]) -> None:
        lists = {flag for option in self.params if option.metavar == "LIST" for flag in option.opts}
        for at, word in enumerate(args):
            flag, _, attached = word.partition("=")
            values = [attached] if attached else args[at + 1 : at + 2]
            for later in args[at + 1 + (not attached) :] if flag in lists else ():
                is_value = re.fullmatch(
                    r"(log:|lin:|,)?[\d.][\d.,:e+-]*|,|,?(rest|active|saturated)\S*", later
                )
                if not is_value or os.path.lexists(later):
                    break
                values.append(later)
            if len(values) > 1:
                joined = ",".join(filter(None, (value.strip(",") for value in values)))
                raise InputError(f"{flag}: a list has commas and no spaces: {flag} {joined}")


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
        if hasattr(error, "format_message"):
            report(f"error: {error.format_message()} (see --help)")
            status = 2
        elif isinstance(error, MemoryError) or is_exhausted():
            report("error: memory ran out; allow it more, or choose fewer points")
            status = HpcghcaError.exit_status
        else:
            raise
    if status == INTERRUPTED_STATUS and not launch():
        _die_of_interrupt()
    sys.exit(status or 0)


def _die_of_interrupt() -> None:
    """A shell goes on with its loop if the command merely exits, whatever the status."""
    stdout_failure()
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.raise_signal(signal.SIGINT)
