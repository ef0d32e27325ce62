"""lobstergis map"""

from pathlib import Path
from typing import Annotated, Any

import typer

from lobstergis.cli.messages import progress_display
from lobstergis.cli.study_options import EVERY_OPTION, Overwrite, with_study_options
from lobstergis.cli.table_options import with_table_options


@with_table_options
@with_study_options(*EVERY_OPTION)
def map_command(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    overwrite: Overwrite = False,
    options: Any = None,
    table_options: Any = None,
) -> None:
    """Map the growth rate k: layers, a map and a report.

    Every input defaults to the bundled data.
    """
    from lobstergis.workflows.map_growth import map_growth

    with progress_display() as progress:
        run = map_growth(
            out, table_options=table_options, overwrite=overwrite, progress=progress, **options
        )
    print(run)


def register(app: typer.Typer) -> None:
    app.command("map")(map_command)
