"""Doing what a message says, and reading typed-in tables."""

import io
import re
import shlex
import warnings

import pandas as pd
import pytest

from lobstergis import InputError
from lobstergis.io.tables.table import Column, Schema

_OFFER = re.compile(r'--[a-z-]+ (?:"[^"]*"|[^\s"]*[^\s".,;])')


def frame(text):
    return pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)


def read_table(source, *, what, columns, required=(), options=None):
    own = {name: Column(spellings=s, required=name in required) for name, s in columns.items()}
    return Schema(what, what, own).read(source, options)


def offered(message):
    """Each option in a message, as the arguments that a shell would make of it."""
    return [shlex.split(offer) for offer in _OFFER.findall(str(message))]


def as_table_options(*offers):
    options = {}
    for flag, value in offers:
        name = flag.removeprefix("--").replace("-", "_")
        if name == "column":
            options.setdefault("columns", {}).update([value.split("=", 1)])
        elif name == "where":
            options.setdefault("where", []).append(value)
        else:
            options[name] = value
    return options


def remedy(read, match):
    """The first remedy in the refusal of `read()`, as table options."""
    with pytest.raises(InputError, match=match) as refusal:
        read()
    return as_table_options(offered(refusal.value)[0])


def said(read):
    """What `read()` returns, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = read()
    return result, "\n".join(str(warning.message) for warning in caught)
