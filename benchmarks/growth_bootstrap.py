"""Time Francis's full model on the bonito tags, and 1,000 bootstrap refits.

Usage: python benchmarks/growth_bootstrap.py BONITO.csv, the data set `bonito` of the R package
fishmethods (Campbell and Collins 1975) with the columns T1, T2, L1 and L2.
"""

import statistics
import sys
import time
import warnings

import lobstergis

JOBS = {
    "all terms": {"terms": "nu,m,p,season"},
    "terms chosen stepwise": {},
    "all terms, 1,000 refits": {"terms": "nu,m,p,season", "bootstrap": 1000},
}
RUNS = 5


def main(path: str) -> None:
    warnings.simplefilter("ignore", lobstergis.LobsterGISWarning)
    estimate = lobstergis.estimate_growth  # Imports the libraries before the clock starts.
    for name, options in JOBS.items():
        seconds = []
        for _ in range(RUNS):
            start = time.process_time()
            result = estimate(
                path, method="francis", time_unit="years", reference_lengths=(35, 55), **options
            )
            seconds.append(time.process_time() - start)
        fit = result.table.iloc[0]
        print(
            f"{name}: {statistics.median(seconds):.2f} s of CPU (median of {RUNS}); "
            f"n {fit['n']}, terms {fit['terms']}, log-likelihood {fit['loglik']:.3f}"
        )
    print(f"{fit['failed_refits']} of {fit['refits']} refits failed")
    for name in ("k", "g_alpha", "g_beta", "s", "nu", "m", "p", "u", "w"):
        print(
            f"{name:8}{fit[name]:7.3f}  ({fit[f'{name}_lower']:.3f} to {fit[f'{name}_upper']:.3f})"
        )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
