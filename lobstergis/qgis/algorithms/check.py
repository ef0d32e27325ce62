"""How a file is read."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingContext

from ..engine.jobs import Job
from .base import Algorithm


class Check(Algorithm):
    """Shows in the log how lobstergis reads a file: which column it takes for what, the units, the
    rows that it leaves out and why, and the first rows as understood. It writes nothing.

    Try a new file here before a long job. The options that mend a misreading are under Advanced
    Parameters, here and in every job.
    """

    command, title = "check", "Check a file"
    front = ("file", "kind")

    def produce(self, job: Job, values: dict, context: QgsProcessingContext) -> dict[str, Any]:
        job.printed()
        return {}
