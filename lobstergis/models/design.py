"""From a checked formula and columns of values to a design matrix."""

import ast
import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import reduce

import numpy as np
import patsy
import scipy
from numpy.typing import ArrayLike

from lobstergis.errors import InputError
from lobstergis.models.formula import SPLINES, Formula, safe_code, spline_settings, syntax_tree

Covariates = Mapping[str, np.ndarray]
Labelled = list[tuple[str, np.ndarray]]

# Columns hold sex as its position here. Females come first: they are the reference level.
SEX_LEVELS = ("female", "male")
NUMPY = {name: getattr(np, name) for name in ("float64", "log", "log10", "exp", "sqrt")}


def require_rank(labels: list[str], matrix: np.ndarray) -> None:
    """Refuse terms that the rows cannot tell apart."""
    if len(matrix) >= len(labels):  # with fewer rows, the fit reports too few sites
        lengths = np.linalg.norm(matrix, axis=0)
        novelty = np.abs(np.diag(np.linalg.qr(matrix, mode="r")))
        if (redundant := novelty <= 1e-7 * lengths).any():
            raise InputError(
                f"the term {labels[redundant.argmax()]} is constant over the sites, or "
                "collinear with the terms before it; leave it out"
            )


@dataclass
class Design:
    """A formula with what it learnt from the sites: means, class levels and spline knots."""

    formula: Formula
    state: dict[str, list[float]] = field(default_factory=dict)
    learning: bool = False

    @classmethod
    def learn(cls, formula: Formula, columns: Covariates) -> "Design":
        """Fix the stateful terms."""
        learner = cls(formula, learning=True)
        labels, _, matrix = learner.build(columns)
        for label, values in zip(labels, matrix.T, strict=True):
            if np.isnan(values).any():
                raise InputError(
                    f"the term {label} has no value at site "
                    f"{str(columns['site'][np.isnan(values)][0])!r}; look for the log or root of a "
                    "value below zero, a division by zero, or a column that never varies"
                )
        return cls(formula, learner.state)

    def build(
        self, columns: Covariates, *, sum_to_zero: bool = False
    ) -> tuple[list[str], list[int], np.ndarray]:
        """Each column's label, each column's term number, and the matrix (NaN where undefined).

        Classes are contrasts with their first level, or sum to zero for type III tests.
        """
        present = {frozenset(term) for term in self.formula.terms}
        ones = np.ones(len(columns["sex"]))
        labels, owners, values = [], [], []
        with np.errstate(all="ignore"):
            for number, term in enumerate(self.formula.terms):
                factors = [
                    self._factor(code, columns, frozenset(term) - {code} in present, sum_to_zero)
                    for code in term
                ]
                for parts in itertools.product(*factors):
                    labels.append(":".join(label for label, _ in parts) or "intercept")
                    owners.append(number)
                    values.append(reduce(np.multiply, (part for _, part in parts), ones))
        matrix = np.array(values).T
        matrix[np.isinf(matrix)] = np.nan
        return labels, owners, matrix

    def matrix(self, columns: Covariates) -> np.ndarray:
        return self.build(columns)[2]

    def _factor(
        self, code: str, columns: Covariates, contrast: bool, sum_to_zero: bool
    ) -> Labelled:
        match node := syntax_tree(code):
            case ast.Name("sex" as name) | ast.Call(ast.Name("C"), [ast.Name(name)]):
                values = columns[name]
                levels = self._remember(code, lambda: np.unique(values))
                if name != "sex" and len(levels) < 2:
                    raise InputError(f"the term {code} is constant over the sites; leave it out")
                offset = np.where(np.isin(values, levels), 0.0, np.nan)
                if contrast and sum_to_zero:
                    offset += 1 / len(levels)
                coded = []
                for level in levels[1:] if contrast else levels:
                    label = SEX_LEVELS[int(level)] if name == "sex" else f"{level:g}"
                    coded.append((f"{code}[{label}]", (values == level) - offset))
                return coded
            case ast.Call(ast.Name(function)) if function in SPLINES:
                basis = self._spline(node, columns)
                return [(f"{code}[{number}]", part) for number, part in enumerate(basis.T, 1)]
        return [(code, self._number(node, columns))]

    def _number(self, node: ast.expr, columns: Covariates) -> np.ndarray:
        def moments(x: np.ndarray, key: str) -> list[float]:
            return self._remember(key, lambda: [x.mean(), x.std()])

        def standardize(x: np.ndarray, key: str) -> np.ndarray:
            mean, sd = moments(x, key)
            return (x - mean) / sd

        # patsy's own center and standardize cannot be saved, or set from a saved model.
        names = {"center": lambda x, key: x - moments(x, key)[0], "standardize": standardize}
        environment = patsy.EvalEnvironment([NUMPY, names, {"I": np.positive, "columns": columns}])
        return environment.eval(safe_code(node))

    def _spline(self, call: ast.Call, columns: Covariates) -> np.ndarray:
        """patsy's curves from scipy, which is quicker and lets bs go on beyond the sites."""
        df, degree = spline_settings(call)
        natural = ast.unparse(call.func) == "cr"
        x = self._number(call.args[0], columns)
        shares = np.linspace(0, 1, df if natural else df - degree + 2)
        knots = self._remember(
            ast.unparse(call), lambda: np.quantile(np.unique(x) if natural else x, shares)
        )
        if not ((np.diff(knots) > 0).all() and np.isfinite(np.ptp(knots) ** 3)):
            raise InputError(
                f"the sites have undefined, huge or too few values for {ast.unparse(call)}; "
                "lower df or leave it out"
            )
        if natural:
            curves = scipy.interpolate.CubicSpline(knots, np.eye(df), bc_type="natural")
        else:
            curves = scipy.interpolate.BSpline(
                np.pad(knots, degree, mode="edge"), np.eye(df + 1), degree
            )
        inside = np.clip(x, knots[0], knots[-1])
        # The first curve is left out, as the intercept supplies it.
        return (curves(inside) + curves(inside, 1) * (x - inside)[:, None])[:, 1:]

    def _remember(self, key: str, learn: Callable[[], ArrayLike]) -> list[float]:
        if self.learning and key not in self.state:
            self.state[key] = np.asarray(learn(), dtype=float).tolist()
        return self.state[key]
