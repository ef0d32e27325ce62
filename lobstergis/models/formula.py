"""Reading a model's name or formula.

Formulas arrive in other people's files, so their text is never run. patsy expands `a * b` into
terms, and evaluates only the code that the whitelist here builds from the parts it allows.
"""

import ast
import re
from dataclasses import dataclass
from functools import lru_cache

import patsy

from lobstergis.errors import InputError

# name: (formula, weights)
NAMED_MODELS = {
    "mixed": ("log(k) ~ sex + temperature", "none"),
    "latitude": ("k ~ latitude", "n"),
    "latitude_unweighted": ("k ~ latitude", "none"),
    "latitude_inverse_variance": ("k ~ latitude", "inverse_variance"),
    "full": ("k ~ latitude + depth + temperature + salinity", "none"),
    "environment": ("k ~ depth + temperature + salinity", "none"),
    "mean": ("k ~ 1", "n"),
}
FUNCTIONS = ("log", "log10", "exp", "sqrt", "I", "center", "standardize")
SPLINES = ("bs", "cr")
NOT_COVARIATES = ("k", "k_se", "n", "site", "region", "intercept")
MAX_LENGTH, MAX_NODES, MAX_TERMS, MAX_EXPONENT, MAX_SPLINE_DF = 300, 200, 255, 4, 10
MAX_NUMBER = 1e30


@dataclass(frozen=True)
class Formula:
    """A checked formula. Each term is the tuple of factors that it multiplies."""

    text: str
    mixed: bool
    terms: tuple[tuple[str, ...], ...]
    covariates: tuple[str, ...]


def read_formula(model: str) -> Formula:
    """Check a model's name or formula and expand it into terms."""
    if not isinstance(model, str) or len(model) > MAX_LENGTH:
        raise InputError(f"A model is a name or a formula of at most {MAX_LENGTH} characters.")
    text = " ".join(model.split())
    text = NAMED_MODELS[text.lower()][0] if text.lower() in NAMED_MODELS else text
    parts = re.fullmatch(r"(k ?~|(?:np\.)?log ?\( ?k ?\) ?~|mixed ?:) ?(.+)", text)
    if parts is None:
        raise InputError(
            f"Unknown model {model!r}. Choose from {', '.join(NAMED_MODELS)}, or write a formula: "
            "'k ~ temperature + depth' for a GLM per sex, 'log(k) ~ sex + temperature' for the "
            "mixed model."
        )
    try:
        return _expand(parts[2], mixed=not parts[1].startswith("k"))
    except InputError as error:
        raise InputError(f"Cannot use the formula {model!r}: {error}.") from None


@lru_cache(maxsize=256)
def syntax_tree(code: str) -> ast.expr:
    """Parse, without running, part of a formula. Python has no `a:b`, so it is read as `a@b`."""
    try:
        return ast.parse(code.replace(":", "@"), mode="eval").body
    except SyntaxError:
        raise InputError("it is not well formed; check its brackets, signs and names") from None


def spline_settings(call: ast.Call) -> tuple[int, int]:
    """The df and the degree of a `bs` or `cr` term."""
    given = {keyword.arg: keyword.value for keyword in call.keywords}
    df = given.pop("df", call.args[1] if len(call.args) == 2 else None)
    natural = ast.unparse(call.func) == "cr"
    degree = ast.Constant(3) if natural else given.pop("degree", ast.Constant(3))
    match df, degree:
        case ast.Constant(int(size)), ast.Constant(int(power)) if len(call.args) < 3 and not given:
            if 1 <= power <= 3 and power <= size <= MAX_SPLINE_DF:
                return size, power
    raise InputError(
        f"write a spline as cr(temperature, df=3) or bs(temperature, df=4, degree=3), with df from "
        f"3 (or the degree) to {MAX_SPLINE_DF} and no other setting"
    )


@lru_cache(maxsize=256)
def _expand(right: str, *, mixed: bool) -> Formula:
    if "|" in right:
        raise InputError("in 'log(k) ~ ...' a random site effect is always included, and no other")
    if stray := re.search(r"[^\w .+\-*/^:(),=]", right):
        raise InputError(f"the character {stray[0]!r} is not allowed")
    right = re.sub(r"\bnp\.(?=(log|log10|exp|sqrt) ?\()", "", right).replace("^", "**")
    right = re.sub(r"\bC ?\( ?sex ?\)", "sex", right)
    tree = syntax_tree(right)
    nodes = list(ast.walk(tree))
    if len(nodes) > MAX_NODES or _check_terms(tree) > MAX_TERMS:
        raise InputError("it has too many terms")

    called = [node.func for node in nodes if isinstance(node, ast.Call)]
    names = [node for node in nodes if isinstance(node, ast.Name) and node not in called]
    columns = dict.fromkeys(name.id for name in sorted(names, key=lambda name: name.col_offset))
    if "sex" in columns and not mixed:
        raise InputError(
            "a formula for k is fitted to each sex apart, so leave sex out, or start with "
            "'log(k) ~' for the mixed model"
        )
    try:
        expanded = patsy.ModelDesc.from_formula(right).rhs_termlist
    except patsy.PatsyError as error:
        raise InputError(error.message) from None
    terms = tuple(
        tuple(ast.unparse(syntax_tree(factor.code)) for factor in term.factors) for term in expanded
    )
    text = f"{'log(k)' if mixed else 'k'} ~ {right}"
    return Formula(text, mixed, terms, tuple(name for name in columns if name != "sex"))


@lru_cache(maxsize=256)
def safe_code(node: ast.expr) -> str:
    """Python for one number in a formula, in terms of `columns`, `float64` and FUNCTIONS."""
    return ast.unparse(_checked(node))


def _check_terms(node: ast.expr) -> int:
    """Refuse all but sums and interactions of factors; return a bound on the number of terms."""
    match node:
        case ast.BinOp(left, ast.Add(), right):
            return _check_terms(left) + _check_terms(right)
        case ast.BinOp(left, ast.Mult() | ast.MatMult(), right):
            return (_check_terms(left) + 1) * (_check_terms(right) + 1) - 1
        case ast.Constant(1) | ast.Name("sex"):
            pass
        case ast.BinOp() | ast.UnaryOp() | ast.Constant():
            # Formula languages read temperature**2 as plain temperature, which nobody means.
            raise InputError(
                "terms are joined by +, * or :, and the intercept always stays; put arithmetic "
                "inside I(), as in I(temperature**2)"
            )
        case ast.Call(ast.Name("C"), [ast.Name() as column], []):
            _checked(column)
        case ast.Call(ast.Name(function), [argument, *_]) if function in SPLINES:
            spline_settings(node)
            _checked(argument)
        case _:
            _checked(node)
    return 1


def _checked(node: ast.expr) -> ast.expr:
    """Refuse all but arithmetic on columns and numbers, and rebuild that as code safe to run."""
    match node:
        case ast.Name("sex"):
            raise InputError("sex is not a number; use it as a term, as in sex * temperature")
        case ast.Name(name) if name in NOT_COVARIATES or name.startswith("_"):
            raise InputError(f"{name} cannot be a covariate, as it is not known at a new place")
        case ast.Name(name):  # quoted, so that no column is taken for a function or a builtin
            return syntax_tree(f"columns[{name!r}]")
        case ast.Constant(int(number) | float(number)):
            if number > MAX_NUMBER:
                raise InputError(f"a number in it is larger than {MAX_NUMBER:g}")
            return syntax_tree(f"float64({float(number)})")  # Python's integers grow without limit
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
            return ast.UnaryOp(sign, _checked(operand))
        case ast.BinOp(left, ast.Add() | ast.Sub() | ast.Mult() | ast.Div() as operator, right):
            return ast.BinOp(_checked(left), operator, _checked(right))
        case ast.BinOp(base, ast.Pow(), exponent):
            size = ast.unparse(exponent).removeprefix("-")
            if not re.fullmatch(r"[0-9.]+", size) or size == "..." or float(size) > MAX_EXPONENT:
                raise InputError(f"an exponent is a number from -{MAX_EXPONENT} to {MAX_EXPONENT}")
            return ast.BinOp(_checked(base), ast.Pow(), _checked(exponent))
        case ast.Call(ast.Name(function), [argument], []) if function in FUNCTIONS:
            arguments = [_checked(argument)]
            if function in ("center", "standardize"):  # their mean and SD are kept under this key
                arguments.append(ast.Constant(ast.unparse(node)))
            return ast.Call(ast.Name(function), arguments, [])
        case _:
            raise InputError(
                f"{ast.unparse(node).replace('@', ':')} is not allowed. Use column names, numbers, "
                f"arithmetic, the functions {', '.join(FUNCTIONS)} of one value, and C, bs or cr "
                "as whole terms"
            )
