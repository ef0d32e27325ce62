"""The matrices as files of their own: plain, or as an assessment model reads them."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from lobstergis.growth.transitions import Matrix, transition_matrix

NOTES = {
    "gmacs": (
        "The folder gmacs has each area's matrices as GMACS's control file takes them: males, then "
        "females, with the sizes a year later as rows. Use growth option 2, and a moult "
        "probability fixed at 1. GMACS has not been run on them."
    ),
    "asmfc": (
        "The folder asmfc has four quarterly matrices for each area and sex, in the layout of the "
        "simulator IBLS: first moults in the third quarter, second moults in the fourth, and no "
        "growth in the others. The ASMFC's model has not been run on them."
    ),
}
Files = Iterator[tuple[str, str]]
"""Each file's path within the folder, and its text."""


def matrix_files(matrices: Sequence[Matrix], formats: Sequence[str]) -> Files:
    """The plain square tables, and those of each further format."""
    stems = _file_stems([matrix.area for matrix in matrices])

    def name(matrix: Matrix, sex: str = "") -> str:
        return stems[matrix.area] + sex + ("_projected" if matrix.projected else "")

    for matrix in matrices:
        stem, edges = name(matrix, f"_{matrix.sex}"), [f"{edge:g}" for edge in matrix.edges]
        yield f"matrices/{stem}.csv", _csv(matrix.chances, "from_length", edges, edges)
        if "asmfc" in formats:
            yield from _quarters(matrix, stem)
    if "gmacs" in formats:
        for stem, sexes in groupby(sorted(matrices, key=name), key=name):
            yield f"gmacs/{stem}.dat", _gmacs(list(sexes))


def _quarters(matrix: Matrix, stem: str) -> Files:
    still, numbers = np.eye(len(matrix.edges)), range(1, len(matrix.edges) + 1)
    seasons = [transition_matrix(matrix.schedule, matrix.edges, s) for s in ("summer", "autumn")]
    rows, columns = [f'"{n}"' for n in numbers], [f'"V{n}"' for n in numbers]
    for quarter, chances in enumerate([still, still, *seasons], 1):
        yield f"asmfc/{stem}_g{quarter}Q.csv", _csv(chances, '""', rows, columns)


def _gmacs(sexes: Sequence[Matrix]) -> str:
    lines = [
        "# Fixed size transition matrix: growth option 2, with a moult probability of 1.",
        "# Columns are the sizes before and sum to 1. Rows are the sizes a year later.",
        f"# Lower edges in mm: {' '.join(f'{edge:g}' for edge in sexes[0].edges)}",
    ]
    for matrix in sexes:
        lines += [f"# {matrix.sex}s", *map(" ".join, _cells(matrix.chances.T))]
    return "\n".join([*lines, ""])


def _csv(chances: np.ndarray, corner: str, rows: Sequence[str], columns: Sequence[str]) -> str:
    body = ([row, *cells] for row, cells in zip(rows, _cells(chances), strict=True))
    return "".join(",".join(line) + "\n" for line in [[corner, *columns], *body])


def _cells(chances: np.ndarray) -> Iterator[Iterator[str]]:
    return (map(repr, row) for row in chances.round(14).tolist())


def _file_stems(areas: list[str]) -> dict[str, str]:
    """A name for each area that any file system takes, and that differs from the others' on all."""
    stems: dict[str, str] = {}
    for area in dict.fromkeys(areas):
        plain = re.sub(r"([^\w.-]|(?<!\d)\.|\.(?!\d))+", "_", area)[:50].strip("_") or "area"
        stem, number = plain, 1
        while stem.casefold() in {taken.casefold() for taken in stems.values()}:
            number += 1
            stem = f"{plain}_{number}"
        stems[area] = stem
    return stems
