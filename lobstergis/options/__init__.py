"""Every option, declared once, in the standard library alone.

The checks, the command line, study.toml, the docstrings, the Processing forms and docs/options.md
all come from here.
"""

from lobstergis.options import series, tables, transitions
from lobstergis.options.admin import DOCTOR, FETCH, INSTALL, PACKAGE
from lobstergis.options.fishery import ABUNDANCE, FORECAST, MORTALITY
from lobstergis.options.growth import GROWTH
from lobstergis.options.keywords import register_keywords
from lobstergis.options.plan import PLAN
from lobstergis.options.study import (
    AREAS,
    BUFFER_SITES,
    FIT,
    KRIGE,
    MAP,
    PREDICT,
    SEA_MASK,
    SEABED,
    ZONES,
)
from lobstergis.options.transitions import TRANSITIONS as TRANSITIONS

JOBS = (
    MAP, PREDICT, SEABED, GROWTH, AREAS, PLAN, *series.JOBS, *transitions.JOBS, FORECAST, ABUNDANCE,
    MORTALITY, *tables.JOBS, ZONES, KRIGE, FIT, BUFFER_SITES, SEA_MASK, FETCH, DOCTOR, INSTALL,
    PACKAGE,
)  # fmt: skip
register_keywords(JOBS)
