"""The design matrix of a formula.

formulaic codes the categories, with every numeric variable set to one. The numbers are multiplied
in afterwards, which is how fractions stay exact.
"""

import itertools
import math
import re
import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any, Literal

import numpy as np

from pinvlab.core.arithmetic import Array
from pinvlab.errors import InputError
from pinvlab.models.formula.parsing import ParsedFormula, Term, Variable
from pinvlab.models.formula.rational import decimal_values, evaluate_exactly

Coding = Literal["as written", "sum", "indicators"]


@dataclass(frozen=True)
class Design:
    """The matrix `x`, the `names` of its columns, and the columns of each term."""

    x: Array
    names: tuple[str, ...]
    columns: dict[Term, range]


class Variables:
    """The values of a formula's variables on complete rows.

    `frame` has the formula's columns, and is indexed by row number.
    """

    def __init__(self, formula: ParsedFormula, frame: Any, exact: bool) -> None:
        self.terms, self.exact = formula.terms, exact
        numeric = [formula.aliases[name] for name in frame if _is_numeric(frame[name], name)]
        frame = frame.rename(columns=formula.aliases)
        self._labels = frame.assign(**{a: _labels(frame[a], a in numeric) for a in frame})
        # Powers of an integer column would wrap around.
        self._floats = self._labels.astype(dict.fromkeys(numeric, float))
        self._numbers: dict[Variable, list[tuple[str, Array]]] = {}
        self._given = {alias: frame[alias].to_numpy() for alias in numeric}
        for variable in dict.fromkeys(itertools.chain([formula.response], *formula.terms)):
            self._evaluate(variable)
        if len(self._numbers.get(formula.response, ())) != 1:
            raise InputError(f"the response {formula.response.label} must be one column of numbers")
        self.response = self._numbers[formula.response][0][1]

    def design(self, coding: Coding = "as written") -> Design:
        """Build the design, with the contrasts as written, summing to zero, or with none."""
        frame, codes = self._labels.copy(), {}
        for index, variable in enumerate(dict.fromkeys(itertools.chain(*self.terms))):
            stand_in = f"_variable{index}_"
            if variable in self._numbers:
                frame[stand_in], codes[variable] = 1.0, stand_in
            elif coding == "sum":
                frame[stand_in], codes[variable] = self._levels(variable), f"C({stand_in}, Sum)"
            else:
                codes[variable] = variable.code
        terms = [[codes[variable] for variable in term] for term in self.terms]
        coded = _materialise(terms, frame, "the design", ensure_full_rank=coding != "indicators")
        names: list[str] = []
        vectors: list[Array] = []
        columns = {}
        for term, indices in zip(self.terms, coded.model_spec.term_indices.values(), strict=True):
            start = len(names)
            choices: list[Any] = [self._numbers.get(v, [(v.label, 1)]) for v in term]
            for choice in itertools.product(*choices):
                labels = {codes[v]: label for v, (label, _) in zip(term, choice, strict=True)}
                product = math.prod(values for _, values in choice)
                for index in indices:
                    names.append(_relabel(str(coded.columns[index]), labels))
                    vectors.append(self._contrast(coded.iloc[:, index], names[-1]) * product)
            columns[term] = range(start, len(names))
        if not vectors:
            raise InputError("the formula gives no columns; add an intercept or a term")
        return Design(np.column_stack(vectors), tuple(names), columns)

    def _evaluate(self, variable: Variable) -> None:
        coded = _materialise([[variable.code]], self._floats, variable.label)
        values = coded.to_numpy()
        if coded.model_spec.encoder_state[variable.code][0].value == "categorical":
            return
        if self.exact:
            used = {a: decimal_values(v) for a, v in self._given.items() if a in variable.code}
            values = evaluate_exactly(variable, used)
            values = np.broadcast_to(values.T if np.ndim(values) else values, coded.shape[::-1]).T
        else:
            values = values.astype(float)
            _require_finite(np.isfinite(values).all(axis=1), coded.index, variable.label)
        labels = [_relabel(name, {variable.code: variable.label}) for name in coded.columns]
        self._numbers[variable] = list(zip(labels, values.T, strict=True))

    def _levels(self, variable: Variable) -> Array:
        coded = _materialise([[variable.code]], self._labels, variable.label)
        return np.unique(coded.to_numpy(), axis=0, return_inverse=True)[1].ravel()

    def _contrast(self, column: Any, name: str) -> Array:
        values = column.to_numpy(dtype=float)
        if not self.exact:
            return values
        distinct, positions = np.unique(values, return_inverse=True)
        ratios = np.array([Fraction(value).limit_denominator(10**5) for value in distinct])
        if not np.allclose(ratios.astype(float), distinct, rtol=1e-14, atol=0):
            raise InputError(f"the contrast {name} is irrational; choose another for an exact fit")
        return ratios[positions]


def _is_numeric(column: Any, name: str) -> bool:
    if column.dtype.kind in "cmM":
        raise InputError(f"column {name!r} has dtype {column.dtype}; make it real numbers or text")
    if column.dtype == object:
        kinds = {isinstance(v, Real | Decimal) and not isinstance(v, bool) for v in column}
        if len(kinds) > 1:
            raise InputError(f"column {name!r} mixes numbers and text; make it one or the other")
        numeric = True in kinds
    else:
        numeric = column.dtype.kind in "iuf"
    if numeric:
        _require_finite(
            (abs(column.astype(object)) <= sys.float_info.max).to_numpy(bool),
            column.index,
            f"column {name!r}",
        )
    return numeric


def _require_finite(finite: Array, rows: Any, what: str) -> None:
    if not finite.all():
        row = rows[finite.argmin()] + 1
        raise InputError(
            f"{what} is not finite in row {row} of the data, or beyond the range of floats; "
            "correct or remove that row"
        )


def _labels(column: Any, numeric: bool) -> Any:
    """Return the column as it names categories: 2 rather than 2.0, and none that is unused."""
    if not numeric:
        return column.astype("category").cat.remove_unused_categories()
    if all(abs(value) < 2**63 and value == int(value) for value in column.unique()):
        return column.astype("int64")
    return column.astype(float)


def _relabel(name: str, labels: dict[str, str]) -> str:
    codes = "|".join(map(re.escape, sorted(labels, key=len, reverse=True)))
    return re.sub(codes, lambda match: labels[match[0]], name) if labels else name


def _materialise(terms: Sequence[Sequence[str]], frame: Any, what: str, **options: Any) -> Any:
    from formulaic import SimpleFormula
    from formulaic.errors import DataMismatchWarning
    from formulaic.parser.types import Factor, Term

    one = [Factor("1", eval_method="literal")]
    factors = [[Factor(code, eval_method="python") for code in term] or one for term in terms]
    formula = SimpleFormula(map(Term, factors), _ordering="none")
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("error", DataMismatchWarning)
            return formula.get_model_matrix(frame, context={}, na_action="ignore", **options)
    except MemoryError:
        raise
    except Exception as error:  # The expression is the user's, and may raise anything.
        raise InputError(f"cannot evaluate {what}: {error.__cause__ or error}") from error
