"""The exceptions and the warning that lobstergis raises."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listeners: ContextVar[tuple[list[str], ...]] = ContextVar("listeners", default=())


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
    unaware = [heard for heard in _listeners.get() if message not in heard]
    for heard in unaware:
        heard.append(message)
    if len(unaware) == len(_listeners.get()):
        warnings.warn(message, LobsterGISWarning, stacklevel=3)


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """Yield a list that gains each warning as it is shown, so that a report can repeat them."""
    heard: list[str] = []
    token = _listeners.set((*_listeners.get(), heard))
    try:
        yield heard
    finally:
        _listeners.reset(token)
