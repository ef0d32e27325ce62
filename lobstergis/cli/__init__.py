"""The command line: arguments in, one workflow call, messages out."""

import pkgutil
import signal
import sys
import warnings
from importlib import import_module
from typing import Annotated

import typer

from lobstergis import __version__
from lobstergis.cli import commands, messages
from lobstergis.errors import LobsterGISError

_MAIN_JOBS = ("map", "points", "growth", "areas", "forecast", "abundance", "mortality")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"lobstergis {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Map the growth rate of American lobster, and carry it on to the fishery."""


def build_app() -> typer.Typer:
    """Gather every module of `commands`, the main jobs first."""
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    found = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in dict.fromkeys([*(job for job in _MAIN_JOBS if job in found), *found]):
        import_module(f"{commands.__name__}.{name}").register(app)
    return app


def main() -> None:
    """Run one command; a problem that the user can mend exits with status 2."""
    # Unwinding on SIGTERM lets a cancelled job clear its unfinished files away.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    warnings.showwarning = messages.show_warning
    try:
        build_app()(prog_name="lobstergis")
    except LobsterGISError as error:
        messages.tell("error", str(error))
        sys.exit(2)
