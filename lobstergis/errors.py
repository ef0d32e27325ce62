"""The exceptions and the warning that lobstergis raises."""

import warnings


class LobsterGISError(Exception):
    """A problem that the user can put right; the message says how."""


class InputError(LobsterGISError, ValueError):
    """A file, column, value or option that cannot be used."""


class OutputError(LobsterGISError, OSError):
    """Results could not be written; earlier results are untouched."""


class DownloadError(LobsterGISError, OSError):
    """A data service failed or sent something other than the data."""


class LobsterGISWarning(UserWarning):
    """The result stands, but the user should know this before relying on it."""


def warn(message: str) -> None:
    """Tell the user something that bears on the result."""
    warnings.warn(message, LobsterGISWarning, stacklevel=3)
