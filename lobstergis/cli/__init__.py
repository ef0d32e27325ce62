"""The command line: arguments in, one workflow call, messages out."""

import atexit
import gc
import os
import signal
import sys
import warnings

import click

from lobstergis import errors
from lobstergis.cli import messages
from lobstergis.cli.commands import command
from lobstergis.errors import LobsterGISError
from lobstergis.options import JOBS
from lobstergis.version import __version__


class _InOrder(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


def build_app() -> click.Group:
    """A command for each job that has one, the main jobs first."""
    app = _InOrder(
        help="Map the growth rate of American lobster, and carry it on to the fishery.",
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    click.version_option(__version__, message="lobstergis %(version)s")(app)
    qgis = _InOrder("qgis", help="Install or package the QGIS plugin.")
    for job in JOBS:
        if job.command:
            group, _, name = job.command.rpartition(" ")
            (qgis if group else app).add_command(command(job), name)
    app.add_command(qgis)
    return app


def main() -> None:
    """Run one command; a problem that the user can mend exits with status 2."""
    # Unwinding on SIGTERM lets a cancelled job clear its unfinished files away.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    # Libraries make a million lasting objects, and searching those for garbage takes a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # The matrices are small, and BLAS's idle threads would spin on the cores that --workers uses.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    errors.speaks_in_flags = True
    messages.carry_any_letter()
    warnings.showwarning = messages.show_warning
    try:
        build_app()(prog_name="lobstergis")
    except LobsterGISError as error:
        messages.tell("error", str(error))
        sys.exit(2)
