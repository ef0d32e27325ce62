"""The checks behind docs/evidence.md. From the top of the checkout:

python -m benchmarks.accuracy CHECK [ARGUMENTS]
"""

import inspect
import sys

from benchmarks.accuracy import fishery, growth, maps, sea, sea_sd, tagging_years, years

CHECKS = [
    maps.published_figures,
    maps.local_check,
    maps.inshore_check,
    sea.sea_check,
    sea.trawl_check,
    sea_sd.sd_check,
    years.years_check,
    tagging_years.tagging_years,
    growth.moult_coverage,
    growth.maine_transitions,
    growth.published_moults,
    growth.dfo_measures,
    fishery.maine_forecast,
    fishery.petersen_coverage,
]

if __name__ == "__main__":
    for check in CHECKS:
        if sys.argv[1:2] == [check.__name__]:
            check(*sys.argv[2:])
            break
    else:
        print(__doc__)
        for check in CHECKS:
            print(check.__name__, *map(str.upper, inspect.signature(check).parameters))
            print("   ", check.__doc__)
        sys.exit(2)
