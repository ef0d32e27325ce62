"""The versions of the files that lobstergis writes."""

from typing import Any

FORMAT_VERSION = 3
"""Of study.toml, model.json and summary.json."""
GEOPACKAGE: dict[str, Any] = {"VERSION": "1.2"}
"""Older GDAL and QGIS warn on opening any later version."""
