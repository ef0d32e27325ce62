"""lobstergis areas"""

from pathlib import Path
from typing import Annotated, Any

import typer

from lobstergis.cli.messages import progress_display
from lobstergis.cli.study_options import Overwrite, with_study_options


@with_study_options("area_label", "legal_size")
def areas(
    polygons: Annotated[Path, typer.Argument(metavar="POLYGONS", help="The areas.")],
    run: Annotated[Path, typer.Option(metavar="DIR", help="The folder of a map.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the summary.")],
    overwrite: Overwrite = False,
    options: Any = None,
) -> None:
    """Summarise a finished map by management area."""
    from lobstergis.workflows.areas import summarise_areas

    with progress_display() as progress:
        summary = summarise_areas(
            polygons, run=run, out=out, overwrite=overwrite, progress=progress, **options
        )
    print(f"Wrote {len(summary):,} areas to {out / 'areas.csv'}, with a GeoPackage and a map")


def register(app: typer.Typer) -> None:
    app.command()(areas)
