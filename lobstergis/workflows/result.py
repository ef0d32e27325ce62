"""What a job that gives tables returns, and the files that it writes."""

import base64
import html
import io
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import wraps
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

import pandas as pd

from lobstergis.accounts import Account, noting_accounts
from lobstergis.errors import InputError, noting_warnings, warn, worded
from lobstergis.io.results.outputs import staged_files, write_csv
from lobstergis.io.sources import user_path
from lobstergis.options.declare import Job
from lobstergis.progress import Progress
from lobstergis.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OTHER_FORMATS = {".xlsx", ".xls", ".tsv", ".txt", ".json", ".png", ".pdf", ".gpkg", ".html"}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Result:
    """A job's main `table`, with what it printed, warned of, read and wrote."""

    table: pd.DataFrame
    text: str
    """The page that the command prints."""
    draw: Callable[[], "Figure"] | None = None
    warnings: tuple[str, ...] = ()
    accounts: tuple[Account, ...] = ()
    """How each input was read."""
    files: tuple[Path, ...] = ()

    @property
    def summary(self) -> Any:
        """The `text`."""
        return self.text

    def plot(self) -> "Figure":
        """The job's figure."""
        if self.draw is None:
            raise InputError("This result has no figure.")
        return self.draw()

    def __repr__(self) -> str:
        if not self.files:
            return self.text
        more = f", and {len(self.files) - 1} more files beside it" if self.files[1:] else ""
        return f"{self.text}\n\nWrote {self.files[0]}{more}."

    def _repr_html_(self) -> str:
        page = f"<pre>{html.escape(repr(self))}</pre>"
        if self.draw is None:
            return page
        image = io.BytesIO()
        self.draw().savefig(image, format="png", dpi=90)
        source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
        return f'{page}<img alt="The result" src="{source}">'


_Result = TypeVar("_Result", bound=Result)
_Arguments = ParamSpec("_Arguments")


def keeps_notes(job: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """A decorator that gives a job's result every warning and account that the job gave."""

    @wraps(job)
    def noted(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        with noting_warnings() as heard, noting_accounts() as accounts:
            result = job(*arguments, **keywords)
        return replace(result, warnings=tuple(map(worded, heard)), accounts=tuple(accounts))

    return noted


def deliver(
    result: _Result,
    out: str | os.PathLike | None,
    *,
    job: str,
    inputs: Iterable[object],
    overwrite: bool,
    plots: bool = True,
    more_tables: Iterable[str] = (),
    more_files: Mapping[str, Callable[[Path], object]] | None = None,
) -> _Result:
    """Raise the result's warnings, and write its table, text and figure if `out` is given.

    `out` is the table's CSV file, or a folder in which that is named after the job. Every other
    file's name starts the same, so several jobs, and a map run, can share a folder. `more_tables`
    are attributes of the result, and `more_files` gives a writer for each further ending.
    """
    for message in result.warnings:
        warn(message)
    if out is None:
        return result
    path = user_path(out)
    if path.suffix.lower() in _OTHER_FORMATS and not path.is_dir():
        raise InputError(f"--out {out} must be a folder, or a file name that ends in .csv.")
    if path.suffix.lower() != ".csv":
        path = path / f"{job}.csv"
    tables = {path.suffix: result.table}
    tables |= {f"_{name}.csv": getattr(result, name) for name in more_tables}
    notes = [f"Warning: {message}" for message in result.warnings]
    page = f"{result.text}\n\n{paragraphs(*notes, f'Written by lobstergis {__version__} {job}.')}\n"
    writers = {"_summary.txt": lambda file: file.write_text(page, encoding="utf-8")}
    writers |= more_files or {}
    if plots and result.draw:
        writers[".png"] = lambda file: result.plot().savefig(file, dpi=150)
    paths = {ending: path.with_name(path.stem + ending) for ending in [*tables, *writers]}
    with staged_files(list(paths.values()), inputs=inputs, overwrite=overwrite) as staged:
        for ending, file in zip(paths, staged, strict=True):
            if ending in tables:
                write_csv(tables[ending], file)
            else:
                writers[ending](file)
    return replace(result, files=tuple(paths.values()))


def write_pages(
    draw: Callable[[Any], "Figure"], subjects: Sequence, progress: Progress, path: Path
) -> None:
    """Write a PDF with a page for each subject."""
    from matplotlib.backends.backend_pdf import PdfPages

    with PdfPages(path, metadata={"CreationDate": None}) as pages:
        for done, subject in enumerate(subjects):
            progress("Drawing the pages", done / len(subjects))
            pages.savefig(draw(subject))


def not_used(
    job: Job, options: Mapping[str, Any], names: Iterable[str], because: str
) -> Iterator[str]:
    """A warning for each of these options that is not at its default, and had nothing to do."""
    for name in names:
        if options[name] != job.parameters[name].check(None):
            yield f"{job.parameters[name].flag} was not used: {because}."


def paragraphs(*parts: str | pd.DataFrame) -> str:
    """Sentences and tables of text as one page; empty parts are passed over."""
    return "\n\n".join(
        _wrapped(part) if isinstance(part, str) else _aligned(part) for part in parts if len(part)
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


def _wrapped(text: str) -> str:
    lines = worded(text).splitlines()
    return "\n".join(
        fill(line, 96, break_long_words=False, break_on_hyphens=False) for line in lines
    )


def _aligned(table: pd.DataFrame) -> str:
    """Columns of words to the left, and of numbers to the right."""
    columns = []
    for name, cells in table.astype(str).items():
        width = max(len(str(name)), cells.str.len().max())
        justify = str.ljust if cells.str.match(r"[^\W\d]").mean() > 0.5 else str.rjust
        columns.append([justify(cell, width) for cell in [str(name), *cells]])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))
