"""An option, and a job that takes some."""

import difflib
import inspect
import os
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from typing import Any, TypeVar

from lobstergis.errors import InputError, warn
from lobstergis.options.kinds import Kind, Number, Numbers, Output, Switch

_Function = TypeVar("_Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Option:
    """`unset` says in words what holds without it. It has no effect without one of `needs`."""

    name: str
    kind: Kind
    help: str
    default: Any = None
    _: KW_ONLY
    unset: str = ""
    required: bool = False
    needs: tuple[str, ...] = ()
    spelling: str = ""

    @property
    def flag(self) -> str:
        return f"--{self.spelling or self.name}".replace("_", "-")

    @property
    def default_in_words(self) -> str:
        if self.unset or self.default is None:
            return self.unset
        if isinstance(self.default, bool):
            return "on" if self.default else "off"
        parts = self.default if isinstance(self.default, tuple) else [self.default]
        return ",".join(f"{part:g}" if isinstance(part, float) else str(part) for part in parts)

    @property
    def description(self) -> str:
        """The help, with the unit and the default."""
        kind = self.kind.each if isinstance(self.kind, Numbers) else self.kind
        unit = f" In {kind.unit}." if isinstance(kind, Number) and kind.unit else ""
        default = self.default_in_words or "none"
        return f"{self.help}{unit}" + ("" if self.required else f" Default: {default}.")

    def check(self, value: Any) -> Any:
        """The value in its standard form; for None, the default."""
        value = self.default if value is None else value
        try:
            return None if value is None else self.kind.parse(value)
        except InputError:
            raise
        except (TypeError, ValueError, OverflowError):
            shown = value.item() if getattr(value, "ndim", None) == 0 else value
            raise InputError(f"{self.flag} is {shown!r}. Give {self.kind.wanted}.") from None


def setting(kind: Kind, explanation: str, default: Any = None, **more: Any) -> Any:
    """A field of a group of settings, which is also the option of its name."""
    return like(Option("", kind, explanation, default, **more))


def like(option: Option) -> Any:
    return field(metadata={"option": option})


def options_of(*groups: Any) -> tuple[Option, ...]:
    declared = (each for group in groups for each in fields(group))
    return tuple(replace(each.metadata["option"], name=each.name) for each in declared)


@dataclass(frozen=True)
class Job:
    """A command, and the `function` under lobstergis that does it.

    `subject` is its positional argument. Its `table_options` reach the function as one dictionary.
    It accepts the `idle` options, which have no bearing on its answer, with a warning. If it
    `only_writes`, its command prints no result and so needs --out.
    """

    command: str | None
    function: str
    summary: str
    _: KW_ONLY
    options: tuple[Option, ...]
    subject: Option | None = None
    table_options: tuple[Option, ...] = ()
    idle: tuple[Option, ...] = ()
    only_writes: bool = False

    @property
    def parameters(self) -> dict[str, Option]:
        subject = [self.subject] if self.subject else []
        return {option.name: option for option in (*subject, *self.options)}

    def check(self, **values: Any) -> dict[str, Any]:
        """Each value in its standard form, with its default in place of None."""
        given = self.given(values)
        self.warn_of_unmet_needs(given, given)
        return {name: given.get(name, self.parameters[name].check(None)) for name in values}

    def given(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The values that were given and bear on this job, each in its standard form."""
        idle = {option.name: option for option in self.idle}
        given = check_values(idle | self.parameters, values)
        for name in sorted(given.keys() & idle.keys()):
            warn(f"{idle[name].flag} was not used: it has no bearing on this job.")
        return {name: value for name, value in given.items() if name not in idle}

    def warn_of_unmet_needs(self, given: Mapping[str, Any], held: Mapping[str, Any]) -> None:
        """`held` has all that is in force, which may be more than was given."""
        changed = {
            name
            for name, option in self.parameters.items()
            if held.get(name) is not None and not same(held[name], option.check(None))
        }
        for option in (self.parameters[name] for name in given if name in changed):
            needs = [self.parameters[name] for name in option.needs if name in self.parameters]
            if needs and changed.isdisjoint(option.needs):
                flags = " or ".join(need.flag for need in needs)
                warn(f"{option.flag} was not used: it has an effect only with {flags}.")

    def documents(self, function: _Function) -> _Function:
        """A decorator that writes the options into a docstring, before its "Returns:".

        The signature that `help` shows gains those that come through `**options`.
        """
        signature = inspect.signature(function)
        own = dict(signature.parameters)
        if rest := own.pop("options", None):
            gained = [*self.parameters, *(["table_options"] if self.table_options else [])]
            for name in (name for name in gained if name not in own):
                own[name] = inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None)
            vars(function)["__signature__"] = signature.replace(parameters=[*own.values(), rest])
        lines = [f"{name}: {option.description}" for name, option in self.parameters.items()]
        if self.table_options:
            names = ", ".join(option.name for option in self.table_options)
            lines.append(f"table_options: How to read tables, as a dictionary of any of {names}.")
        if "progress" in own:
            lines.append("progress: Called with each step's name and the share of it that is done.")
        listed = "\n".join(
            textwrap.fill(line, 96, initial_indent="    ", subsequent_indent=" " * 8)
            for line in lines
        )
        text = inspect.cleandoc(function.__doc__ or "")
        function.__doc__ = text.replace("Returns:", f"Args:\n{listed}\n\nReturns:", 1)
        return function


def check_values(options: Mapping[str, Option], values: Mapping[str, Any]) -> dict[str, Any]:
    """The values that are not None, each in its standard form."""
    if unknown := [name for name in values if name not in options]:
        near = difflib.get_close_matches(str(unknown[0]), options, 1)
        hint = f"Did you mean {near[0]!r}?" if near else f"The options are {', '.join(options)}."
        raise InputError(f"There is no option {unknown[0]!r}. {hint}")
    return {name: options[name].check(value) for name, value in values.items() if value is not None}


def same(first: Any, second: Any) -> bool:
    """Tables and grids in memory are the same only if they are one object."""
    if isinstance(first, tuple) and isinstance(second, tuple):
        return len(first) == len(second) and all(map(same, first, second))
    if isinstance(first, dict) and isinstance(second, dict):
        return same(tuple(first.items()), tuple(second.items()))
    plain = all(isinstance(each, str | float | int | os.PathLike) for each in (first, second))
    return first == second if plain else first is second


def output(metavar: str, explanation: str, *, required: bool = False) -> tuple[Option, Option]:
    """`out`, and the `overwrite` that goes with it."""
    replace = "Replace files in the way that lobstergis did not write."
    return (
        Option("out", Output(metavar), explanation, required=required),
        Option("overwrite", Switch(), replace, False, needs=("out",)),
    )
