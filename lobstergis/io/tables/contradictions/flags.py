"""Quality flags, of one column or of the whole row."""

import re

import pandas as pd

from lobstergis.errors import InputError
from lobstergis.io.tables.contradictions.casts import OF_SAMPLE
from lobstergis.io.tables.contradictions.companions import stem_of, subjects
from lobstergis.io.tables.frame import Frame
from lobstergis.io.tables.options import note_used, typed
from lobstergis.io.tables.values import is_missing, key, listed, words

_FLAG = re.compile(
    r"(data|row|overall|woce|qartod|primary)?"
    r"(qc|qa|qaqc|qf|qv|qflag|qual|quality|qualite|qartod|flags?|flagged|drapeau)"
    r"(control|rollup|primary)?(flags?|code|status|agg|w|woce|seadatanet|odv|argo|qartod)?|q"
)
_ONE_TEST = re.compile("(.+?) (qc|qartod|flag) ")  # such as temp_qartod_spike_test
_VAGUE = re.compile("flags?|flagged|drapeau|quality|qualite|qual|q")
_TRUE_IF_GOOD = re.compile("(is)?(valid|valide|good|usable|use)")
_TRUE_IF_BAD = re.compile("(is)?(bad|invalid|outlier|exclude|excluded|reject|rejected|suspect)")
_YES, _NO = {"1", "true", "t", "yes", "y", "oui", "vrai", "x"}, {"0", "false", "f", "no", "n"}
_NO |= {"non", "faux"}

_BLANK = "blank"
_GOOD = re.compile(
    "(probably)?good.*|pass(ed)?|ok|valide?|accept.*|correct|bon(ne)?|not(evaluated|assessed)"
)
_BAD = re.compile(
    "(probably)?bad.*|fail.*|suspect.*|questionable|doubtful|reject.*|invalide?|err(or|oneous)|"
    "outlier|missing.*|mauvaise?|douteu(x|se)"
)
_BAD_IN_EVERY_SCHEME = {"3", "4", "9"}
_GOOD_IN_SOME_SCHEME = {"0", "1", "2", _BLANK}
_SCHEMES = {"flagw$|woce": {"2", "6"}, "qartod|qcagg": {"1", "2"}}
_INDEPENDENT = ("temperature", "salinity")
"""A bad value of one of these does not spoil the other on its row."""


def drop_flagged(table: Frame, headers: list[str]) -> None:
    """Leave out what is flagged as bad or doubtful."""
    for header in headers:
        if (names := _flagged_columns(table, header)) is None:
            continue
        cells = table.column(header)
        codes = cells.map({cell: _code(cell) for cell in cells.unique()})
        measured = pd.Series(not names, codes.index)
        for name in names:
            measured |= ~table.blank(name)
        found = set(codes[measured])
        bad = measured & ~codes.isin(_good_codes(table, header, found, bool(names)))
        table.heeded |= {header: "quality flags"} if names or bad.any() else {}
        if bad.any():
            _drop(table, header, names, bad, codes)


def _code(cell: str) -> str:
    return _BLANK if is_missing(cell) else cell.strip().casefold().removesuffix(".0")


def _flagged_columns(table: Frame, header: str) -> list[str] | None:
    """The standard columns that a flag speaks of, [] for the whole row, or None for no flag."""
    written = table.written.get(header, header)
    if _TRUE_IF_GOOD.fullmatch(key(written)) or _TRUE_IF_BAD.fullmatch(key(written)):
        return []
    stem = stem_of(written, _FLAG)
    if stem == "" and list(table.written.values()).count(written) > 1:
        # Ocean Data View puts a flag of the same name after each column.
        order = list(table.data)
        stem = order[order.index(header) - 1]
    if stem is None and (test := _ONE_TEST.match(" ".join(words(written)))):
        coded = table.column(header).map(_code).str.fullmatch(rf"\d|{_BLANK}").all()
        stem = test[1] if coded else None
    if stem is None:
        return None
    if OF_SAMPLE.fullmatch(key(stem)) and table.parts.keys() & {*_INDEPENDENT}:
        return []  # A sample cannot be placed without its pressure.
    if not stem:
        return []
    return subjects(table, stem) or None


def _good_codes(table: Frame, header: str, found: set[str], specific: bool) -> set[str]:
    name = key(table.written.get(header, header))
    if table.options.good_flags:
        note_used("good_flags")
    if _TRUE_IF_GOOD.fullmatch(name):
        return found - _NO
    if _TRUE_IF_BAD.fullmatch(name):
        return found - _YES
    vague = not specific and bool(_VAGUE.fullmatch(name))
    worded = {code for code in found if _GOOD.fullmatch(key(code)) or _BAD.fullmatch(key(code))}
    if vague and not worded:
        # A flag may be a ship's, and a quality that of a shell or a habitat.
        coded = all(re.fullmatch(r"\d", code) or code in {*_YES, *_NO, _BLANK} for code in found)
        if name.startswith("q"):
            coded = coded and bool(table.parts.keys() & {*_INDEPENDENT})
        if not coded and (name.startswith("q") or _BLANK not in found):
            return found
    if table.options.good_flags:
        return {*map(_code, table.options.good_flags.split(","))}
    for pattern, good in _SCHEMES.items():
        if re.search(pattern, name) and not worded:
            return good | {_BLANK}
    good = {code for code in worded if _GOOD.fullmatch(key(code))}
    rest = found - worded - (set() if vague else _BAD_IN_EVERY_SCHEME)
    if worded:
        rest, good = rest - {_BLANK}, good | {_BLANK}
    if not rest or (
        len(rest) == 1 and not worded and (rest == found or rest <= _GOOD_IN_SOME_SCHEME)
    ):
        return good | rest
    likely = sorted(
        (good & found) | (rest & {"1", "2"} if _BLANK not in rest else {_BLANK}) or rest
    )
    raise InputError(
        f"{table.label} has quality flags in {header!r} ({listed(sorted(found))}), and schemes "
        "differ: 1 is good in QARTOD and Argo, 2 in WOCE, and 0 in the World Ocean Database. List "
        f"the flags to keep, as in {typed('--good-flags', ','.join(likely))}."
    )


def _drop(table: Frame, header: str, names: list[str], bad: pd.Series, codes: pd.Series) -> None:
    flags = listed(sorted(set(codes[bad])))
    remedy = typed("--good-flags", ",".join(sorted(set(codes))))
    first, lost = table.first(bad), bad
    if names and set(names) <= set(_INDEPENDENT):
        spoilt = [table.parts[name][0] for name in names]
        table.data = table.data.assign(**{h: table.column(h).mask(bad, "") for h in spoilt})
        for name in filter(table.__contains__, _INDEPENDENT):
            lost = lost & table.blank(name)
    yes_or_no = _TRUE_IF_GOOD.fullmatch(key(header)) or _TRUE_IF_BAD.fullmatch(key(header))
    if yes_or_no:
        remedy = " ".join(typed("--where", f"{header}={c}") for c in table.column(header).unique())
    if lost.all():
        raise InputError(
            f"{table.label}: every row is marked as bad by {header!r} ({flags}). To use them all "
            f"the same, add {remedy}."
        )
    what = f"value(s) of {table.header(names[0])}" if lost is not bad else "row(s)"
    table.warn(
        f"left out {bad.sum():,} {what} whose {header} is {flags}, {first}. "
        f"To keep them, add {remedy}."
    )
    table.leave_out(lost, f"flagged by {header}")
