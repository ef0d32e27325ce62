"""How each input was read. Readers give an account, and jobs print it and keep it."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass(frozen=True)
class Account:
    """`what` the file `source` was taken for, and `facts` in words, as {"rows": "8 of 9 kept"}."""

    what: str
    source: str
    facts: Mapping[str, str]

    def __str__(self) -> str:
        lines = [f"  {name}: {fact}" for name, fact in self.facts.items()]
        return "\n".join([f"Read {self.source} as the {self.what}.", *lines])


_listeners: ContextVar[tuple[Callable[[Account], None], ...]] = ContextVar("readers", default=())


def give_account(account: Account) -> None:
    for listener in _listeners.get():
        listener(account)


@contextmanager
def noting_accounts(
    show: Callable[[Account], None] | None = None, *, alone: bool = False
) -> Iterator[list[Account]]:
    """Yield a list that gains each account once, as it is given; if `alone`, no outer one does."""
    heard: list[Account] = []

    def listen(account: Account) -> None:
        if account not in heard:
            heard.append(account)
            if show:
                show(account)

    token = _listeners.set((listen,) if alone else (*_listeners.get(), listen))
    try:
        yield heard
    finally:
        _listeners.reset(token)
