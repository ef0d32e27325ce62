"""The exceptions and the warning that lobstergis raises."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listeners: ContextVar[tuple[list[str], ...]] = ContextVar("listeners", default=())


KEYWORDS: dict[str, Callable[[str], tuple[str, bool]]] = {}
"""For each flag, from the word after it to its keyword, and whether that word was its value."""
speaks_in_flags = False
"""Messages are written with flags. Only the command line shows them so."""
_FLAG = re.compile(
    r"`[^`]*`|"  # A quoted command stays as it is typed.
    r"(?<![^\s(])(--[a-z]+(?:-[a-z]+)*)(?![\w/-]|\.\w)( \"[^\"]*\"| \S*[^\s.,;:)])?"
)


def worded(message: str) -> str:
    """The message as its reader would type the options that it names."""

    def keyword(found: re.Match[str]) -> str:
        if found[1] not in KEYWORDS:
            return found[0]
        following = found[2] or ""
        spelt, is_value = KEYWORDS[found[1]](following.strip())
        return spelt if is_value else spelt + worded(following)

    return message if speaks_in_flags else _FLAG.sub(keyword, message)


class LobsterGISError(Exception):
    """A problem that the user can put right; the message says how."""

    def __str__(self) -> str:
        return worded(super().__str__())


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
        warnings.warn(worded(message), LobsterGISWarning, stacklevel=3)


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """Yield a list that gains each warning as it is shown, so that a report can repeat them."""
    heard: list[str] = []
    token = _listeners.set((*_listeners.get(), heard))
    try:
        yield heard
    finally:
        _listeners.reset(token)
