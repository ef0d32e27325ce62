"""The options of the yearly series."""

from lobstergis.options.declare import Job

JOBS: tuple[Job, ...] = ()
