"""Where downloads and other things that can be made again are kept."""

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """$LOBSTERGIS_CACHE, or the platform's cache for this user. It may not exist yet."""
    chosen = os.environ.get("LOBSTERGIS_CACHE")
    return (
        Path(chosen).expanduser() if chosen else platformdirs.user_cache_path("lobstergis", False)
    )
