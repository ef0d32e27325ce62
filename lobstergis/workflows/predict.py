"""What is k at my site?"""

import os
from typing import Any, Unpack

import pandas as pd

from lobstergis.accounts import noting_accounts
from lobstergis.errors import noting_warnings, warn
from lobstergis.io.results.study_file import protected
from lobstergis.options import PREDICT
from lobstergis.progress import Progress, silent
from lobstergis.study.growth_map import GrowthMap
from lobstergis.study.keywords import StudyKeywords
from lobstergis.study.points import IDLE_AREAS, Points, answers_at, finish, write_points
from lobstergis.workflows.fit_map import Source


@PREDICT.documents
def predict(
    points: Any = None,
    *,
    at: str | tuple[float, float] | None = None,
    run: str | os.PathLike | GrowthMap | None = None,
    out: str | os.PathLike | None = None,
    config: str | os.PathLike | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
    sites: Any = None,
    model: Any = None,
    eez: Any = None,
    **options: Unpack[StudyKeywords],
) -> pd.DataFrame:
    """k for each sex, with its 95% bounds, at a table of points or `at` one (latitude, longitude).

    The table's `depth` is used where it has one. Without `run` the model is fitted here.

    Returns:
        The table, with its own rows and columns, and then the environment, `habitat` from 0 to 1,
        k per year, the age at legal size in years and whether the model applies. A point that
        cannot be answered has empty values and a `reason`. `attrs["inputs"]` says how each file
        was read.

    >>> found = predict(at=(45.05, -66.8)).iloc[0]
    >>> bool(found["k_male_lower"] < found["k_male"] < found["k_male_upper"])
    True
    """
    PREDICT.check(out=out, overwrite=overwrite)
    if isinstance(model, GrowthMap) and run is None:
        run, model = model, None
    source = Source(PREDICT, {"sites": sites, "model": model, "eez": eez, **options}, run, config)
    settings = source.settings
    if "areas" in settings.given and not settings.needs_areas:
        warn(IDLE_AREAS)
    idle = [name for name in settings.covariate if name not in settings.covariates]
    if idle and "covariate" in settings.given:
        warn(f"--covariate {idle[0]} was not used: the model has no such term. See --model.")
    # A run's table options belong to its own tables, not to these points.
    table_options = settings.table_options if run is None else settings.typed_table_options
    with settings.reading_tables(), noting_warnings(), noting_accounts() as accounts:
        table = Points.read(points, at, table_options)
        results = answers_at(source.growth_map(progress), table)
    found = finish(table, results, accounts)
    write_points(found, out, [points, source.config, *protected(settings.options())], overwrite)
    return found
