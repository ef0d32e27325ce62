"""Text files, workbooks and point layers, each brought to one form: cells under a header."""

import os

from lobstergis.errors import InputError
from lobstergis.io import bundled
from lobstergis.io.sources import Source, is_workbook, unpacked
from lobstergis.io.tables.cells import LIMIT, Cells, check_cells, choose, frame_cells
from lobstergis.io.tables.delimited import read_delimited
from lobstergis.io.tables.encodings import decode
from lobstergis.io.tables.headers import Vocabulary
from lobstergis.io.tables.options import TableOptions
from lobstergis.io.tables.workbooks import read_workbook
from lobstergis.io.vectors import LAYER_SUFFIXES, gdal_name, reading_layers


def read_cells(
    source: str | os.PathLike, label: str, vocabulary: Vocabulary, options: TableOptions
) -> Cells:
    """Read any accepted kind of file, or FILE#SHEET; `label` names it in messages."""
    with unpacked(source, label, {*LAYER_SUFFIXES, ".csv", ".tsv", ".txt"}, LIMIT) as files:
        file, *others = [file for file in files if file.content.suffix.lower() != ".txt"] or files
        if others:
            names = ", ".join(file.content.name for file in files)
            raise InputError(f"{label} holds several tables: {names}. Unzip it first.")
        path, sheet = file.content, file.part or options.sheet
        LIMIT.check(path.stat().st_size, label)
        if path.suffix.lower() in LAYER_SUFFIXES:
            cells = _read_layer(file, sheet)
        elif is_workbook(path):
            cells = read_workbook(path.read_bytes(), label, vocabulary, sheet)
        else:
            text = decode(path.read_bytes(), label, options.encoding)
            cells = read_delimited(text, label, vocabulary)
    cells.name = "" if path.parent == bundled.FOLDER else file.name + cells.name
    return cells


def _read_layer(file: Source, layer: str | None) -> Cells:
    import pyogrio

    name = gdal_name(file)
    with reading_layers(file):
        fits = {own: int("Point" in str(kind)) for own, kind in pyogrio.list_layers(name)}
        layer = choose(fits, layer if len(fits) > 1 else None, file.label, "layer")
        info = pyogrio.read_info(name, layer=layer)
        check_cells(info["features"] * (len(info["fields"]) + 2), file.label)
        cells = frame_cells(pyogrio.read_dataframe(name, layer=layer))
    cells.row_word, cells.name = "feature", f"#{layer}" if len(fits) > 1 else ""
    return cells
