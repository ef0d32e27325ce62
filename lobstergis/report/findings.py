"""What a map run hands to its report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from lobstergis.accounts import Account
from lobstergis.models.model import GrowthModel


@dataclass(frozen=True)
class Findings:
    """What the report tells that its sheet does not hold.

    `summary` is that of summary.json. `borrowed` is a sentence, if the slope is not the sites' own.
    """

    summary: Mapping[str, Any]
    options: Mapping[str, Any]
    model: GrowthModel
    linf: str
    coefficients: pd.DataFrame
    validation: pd.DataFrame
    depth_trials: pd.DataFrame
    deepest_site: float | None
    evidence: Mapping[str, Any]
    classes: tuple[str, ...]
    has_bundled_mask: bool
    accounts: Sequence[Account] = ()
    borrowed: str = ""
