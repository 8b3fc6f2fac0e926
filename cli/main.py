"""The `indexsmith` command: finds the subcommand, and turns faults into exit statuses."""

import io
import os
import signal
import sys
from importlib import import_module
from typing import Annotated

import typer

from indexsmith.cli.output import say
from indexsmith.errors import IndexsmithError, UsageError

# Each command is the function `command` of its module in this package.
COMMANDS = {
    "validate": "validate",
    "list": "list_",
    "show": "show",
    "calendar": "calendar",
    "rebalance": "rebalance",
    "calc": "calc",
    "bonds": "bonds",
    "explain": "explain",
    "diff": "diff",
    "test": "test",
    "new": "new",
    "report": "report",
    "reconcile": "reconcile",
    "check": "check",
    "publish": "publish",
    "history": "history",
    "verify": "verify",
    "import": "import_",
    "sample": "sample",
    "demo": "demo",
}


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"indexsmith {version('indexsmith')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """A declarative bond index engine: YAML guidelines in, selections and daily levels out."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name, module in COMMANDS.items():
        app.command(name)(import_module(f"indexsmith.cli.{module}").command)
    return app


def run(arguments: list[str]) -> int:
    """Runs one command line and gives its exit status."""
    try:
        try:
            build_app()(arguments, prog_name="indexsmith")
        finally:
            sys.stdout.flush()
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else 1
    except IndexsmithError as error:
        say(str(error))
        return 2 if isinstance(error, UsageError) else 1
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BrokenPipeError:
        return 1
    except OSError as error:
        say(f"{error.filename or 'standard output'}: {error.strerror or error}.")
        return 1
    return 0


def main() -> None:
    # Being told to stop unwinds as Ctrl-C does, so that no temporary file stays behind.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # Results are UTF-8 whatever the locale, as the files are.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    status = run(sys.argv[1:])
    if status:
        # Python flushes once more on leaving, which must not fail again on a closed pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(status)
