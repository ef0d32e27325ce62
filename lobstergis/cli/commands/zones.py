"""lobstergis zones"""

from pathlib import Path
from typing import Annotated, Any

import typer

from lobstergis.cli.messages import progress_display
from lobstergis.cli.study_options import SEA, Overwrite, with_study_options
from lobstergis.cli.table_options import with_table_options


@with_table_options
@with_study_options("config", "sites", "buffer", *SEA)
def zones(
    out: Annotated[Path, typer.Option(metavar="F.gpkg", help="Write the zones here.")],
    overwrite: Overwrite = False,
    options: Any = None,
    table_options: Any = None,
) -> None:
    """Draw the water around each site, with its area and mean depth."""
    from lobstergis.workflows.steps import site_zones

    with progress_display() as progress:
        found = site_zones(
            out=out, overwrite=overwrite, progress=progress, table_options=table_options, **options
        )
    print(f"Wrote {len(found):,} zones to {out}")


def register(app: typer.Typer) -> None:
    app.command()(zones)
