"""The options that forecast, abundance and mortality share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def option(metavar: str, explanation: str) -> Any:
    """An option that takes a value, named after its parameter."""
    return typer.Option(metavar=metavar, help=explanation)


Out = Annotated[
    Path | None,
    option("DIR|F.csv", "Where to write the table, a plot and a summary."),
]
Where = Annotated[list[str] | None, option("COLUMN=VALUE", "Use only these rows. Repeatable.")]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace files that lobstergis did not write.")
]
