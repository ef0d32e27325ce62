"""lobstergis krige"""

from pathlib import Path
from typing import Annotated, Any

import typer

from lobstergis.cli.messages import progress_display
from lobstergis.cli.study_options import Overwrite, with_study_options
from lobstergis.cli.table_options import with_table_options


@with_table_options
@with_study_options("coastline", "bounds", "resolution", "crs")
def krige(
    points: Annotated[Path, typer.Argument(metavar="POINTS", help="Positions and values.")],
    value: Annotated[str, typer.Option(metavar="COLUMN", help="The column to interpolate.")],
    out: Annotated[Path, typer.Option(metavar="F.tif", help="Write the estimate and SD here.")],
    variogram: Annotated[
        str, typer.Option(metavar="NAME", help="spherical, exponential, gaussian or matern.")
    ] = "auto",
    neighbors: Annotated[int, typer.Option(metavar="N", help="Points used for each cell.")] = 24,
    straight_line: Annotated[
        bool, typer.Option("--straight-line", help="Let neighbours lie across land.")
    ] = False,
    overwrite: Overwrite = False,
    options: Any = None,
    table_options: Any = None,
) -> None:
    """Interpolate your own measurements over the sea."""
    from lobstergis.workflows.krige import krige as job

    with progress_display() as progress:
        kriged = job(
            points, value=value, out=out, variogram=variogram, neighbors=neighbors,
            straight_line=straight_line, overwrite=overwrite, table_options=table_options,
            progress=progress, **options,
        )  # fmt: skip
    print(f"Wrote {out}, with {kriged.attrs['variogram']}")


def register(app: typer.Typer) -> None:
    app.command()(krige)
