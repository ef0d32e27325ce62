"""What the forecast, abundance and mortality jobs return, and the files that they write."""

import base64
import html
import io
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from textwrap import fill
from typing import TYPE_CHECKING

import pandas as pd

from lobstergis.errors import InputError, warn
from lobstergis.io.results.outputs import staged_files, write_csv
from lobstergis.io.sources import user_path
from lobstergis.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OTHER_FORMATS = {".xlsx", ".xls", ".tsv", ".txt", ".json", ".png", ".pdf", ".gpkg", ".html"}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class FisheryResult:
    """A `table`, a `summary` in words, the `warnings` that bear on it, and `plot()`."""

    table: pd.DataFrame
    summary: str
    warnings: tuple[str, ...]
    plot: Callable[[], "Figure"] = field(repr=False)

    def __repr__(self) -> str:
        return self.summary

    def _repr_html_(self) -> str:
        image = io.BytesIO()
        self.plot().savefig(image, format="png", dpi=90)
        source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
        return f'<pre>{html.escape(self.summary)}</pre><img alt="The result" src="{source}">'


def paragraphs(*parts: str | pd.DataFrame) -> str:
    """Sentences and tables of text as one page; empty parts are passed over."""
    return "\n\n".join(
        fill(part, 96, break_on_hyphens=False) if isinstance(part, str) else _aligned(part)
        for part in parts
        if len(part)
    )


def as_text(table: pd.DataFrame, formats: Mapping[str, str]) -> pd.DataFrame:
    """The columns of `formats` that the table has, formatted, with missing values left empty."""
    return pd.DataFrame(
        {
            name: ["" if pd.isna(value) else format(value, spec) for value in table[name]]
            for name, spec in formats.items()
            if name in table
        }
    )


def deliver(
    result: FisheryResult,
    out: str | os.PathLike | None,
    *,
    job: str,
    inputs: Iterable[object],
    overwrite: bool,
    more_tables: Iterable[str] = (),
) -> None:
    """Raise the result's warnings, and write its table, figure and summary if `out` is given.

    `out` is the table's CSV file, or a folder in which that is named after the job. Every other
    file's name starts the same, so several jobs, and a map run, can share a folder.
    """
    for message in result.warnings:
        warn(message)
    if out is None:
        return
    path = user_path(out)
    if path.suffix.lower() in _OTHER_FORMATS and not path.is_dir():
        raise InputError(f"--out {out} must be a folder, or a file name that ends in .csv.")
    if path.suffix.lower() != ".csv":
        path = path / f"{job}.csv"
    tables = {path.name: result.table}
    tables |= {f"{path.stem}_{name}.csv": getattr(result, name) for name in more_tables}
    names = [f"{path.stem}.png", f"{path.stem}_summary.txt", *tables]
    paths = [path.with_name(name) for name in names]
    with staged_files(paths, inputs=inputs, overwrite=overwrite) as (figure, summary, *files):
        result.plot().savefig(figure, dpi=150)
        notes = paragraphs(*(f"Warning: {text}" for text in result.warnings), _signature(job))
        summary.write_text(f"{result.summary}\n\n{notes}\n", encoding="utf-8")
        for table, file in zip(tables.values(), files, strict=True):
            write_csv(table, file)


def _signature(job: str) -> str:
    return f"Written by lobstergis {__version__} {job}."


def _aligned(table: pd.DataFrame) -> str:
    return "\n".join(line.rstrip() for line in table.to_string(index=False).splitlines())
