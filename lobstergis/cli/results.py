"""What each command prints when its job is done."""

import io
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any


def show(command: str, result: Any, given: Mapping[str, Any]) -> None:
    """Most results describe themselves."""
    out = given.get("out", "")
    match command:
        case "predict" | "seabed":
            _show_points(result, given)
        case "zones":
            print(f"Wrote {len(result):,} zones to {out}")
        case "areas" if "out" not in given:
            _show_csv(result.drop(columns="geometry"))
        case "areas":
            table = Path(out, "areas.csv")
            print(f"Wrote {len(result):,} areas to {table}, with a GeoPackage")
        case "krige":
            print(f"Wrote {out}, with {result.attrs['variogram']}")
        case "doctor":
            print(result)
            sys.exit(1 if result.problems else 0)
        case "qgis install":
            for folder in result:
                print(f"Installed the plugin in {folder}")
            print(
                "Restart QGIS, then look under Plugins > lobstergis or in the Processing Toolbox."
            )
        case _:
            print(result)


def _show_points(table: Any, given: Mapping[str, Any]) -> None:
    if "out" in given:
        print(f"Wrote {len(table):,} {'row' if len(table) == 1 else 'rows'} to {given['out']}")
    elif "at" in given:
        for name, value in table.iloc[0].dropna().items():
            if value != "":
                digits = 7 if name in ("latitude", "longitude") else 3
                print(f"{name:<28}{f'{value:.{digits}g}' if isinstance(value, float) else value}")
    else:
        _show_csv(table)


def _show_csv(table: Any) -> None:
    from lobstergis.io.results.outputs import csv_text

    text = csv_text(table)
    if sys.platform == "win32" and isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(newline="")  # Or a line that ends in CR LF gains a second CR.
        if not (sys.stdout.isatty() or text.isascii()) and sys.stdout.encoding == "utf-8":
            text = f"\ufeff{text}"  # Excel needs this mark to show accents.
    print(text, end="")
