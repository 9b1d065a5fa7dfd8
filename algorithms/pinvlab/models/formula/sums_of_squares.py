"""Sums of squares of types I, II and III, as comparisons of nested models."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pinvlab.core.arithmetic import Array, epsilon, norm, zeros
from pinvlab.core.noise import CLEAR, ROOM
from pinvlab.errors import InconsistentError, InputError
from pinvlab.models.formula.design import Coding, Design, Variables
from pinvlab.models.formula.parsing import Term
from pinvlab.models.linear.fitting import fit
from pinvlab.models.linear.inference.anova_table import AnovaRow, AnovaTable
from pinvlab.models.linear.inference.distributions import f_test
from pinvlab.models.linear.result import Fit

_TITLES = {1: "Type I (sequential)", 2: "Type II", 3: "Type III (contrasts summing to zero)"}


class Comparisons:
    """The submodels of one fitted formula.

    Types I and II use an indicator for every cell, so that a set of terms spans the same space
    whichever others are present. Degrees of freedom are differences of ranks, never column counts.
    """

    def __init__(self, variables: Variables, full: Fit, options: dict[str, Any]) -> None:
        self._variables, self._terms, self._options = variables, variables.terms, options
        self._designs: dict[Coding, Design] = {}
        self._fits: dict[tuple[Coding, frozenset[Term], bool], Fit] = {}
        y = variables.response
        self._counted = options.get("weights", np.ones(len(y))) != 0
        # Leading digits that all responses share would only add rounding error.
        self._centred = y - np.sort(y[self._counted])[self._counted.sum() // 2]
        self._df_resid = full.df_resid
        whole = self._whole_model("indicators")
        terms = abs(y) + abs(self._design("indicators").x) @ abs(whole.coef)
        self._rounding = epsilon(y) and ROOM * epsilon(y) * self._length(terms)
        self._perfect = self._rounding and self._length(whole.residuals) <= self._rounding
        self._rss = 0.0 if self._perfect else whole.rss

    def table(self, type: int) -> AnovaTable:
        if type not in _TITLES:
            raise InputError(f"the type must be 1, 2 or 3, not {type!r}")
        rows = [self._row(term, type) for term in self._terms if term or type == 3]
        return AnovaTable(_TITLES[type], tuple(rows), self._df_resid, self._rss)

    def overall(self) -> AnovaRow:
        return self._compare("Model", "indicators", [t for t in self._terms if not t], self._terms)

    def _row(self, term: Term, type: int) -> AnovaRow:
        label = ":".join(variable.label for variable in term) or "Intercept"
        others = [other for other in self._terms if other != term]
        apart = [other for other in others if not set(term) < set(other)]
        if type == 3 and apart != others:
            self._whole_model("sum")
            row = self._compare(label, "sum", others, self._terms)
            if row.df < len(self._design("sum").columns[term]):
                # What is left of the hypothesis would depend on which cells happen to be filled.
                return AnovaRow(label, 0, note="not estimable: empty cells or aliasing")
            return row
        before = self._terms[: self._terms.index(term)] if type == 1 else apart
        return self._compare(label, "indicators", before, [*before, term])

    def _compare(
        self, label: str, coding: Coding, smaller: Sequence[Term], larger: Sequence[Term]
    ) -> AnovaRow:
        try:
            wide = self._fit(coding, larger, () in smaller)
            # Refitting the fitted values gives the difference of two residual sums of squares
            # without the cancellation.
            narrow = fit(self._columns(coding, smaller), wide.fitted, **self._options)
        except InconsistentError:
            return AnovaRow(label, 0, note="not testable: a submodel contradicts error-free data")
        df = narrow.df_resid - wide.df_resid
        squares = narrow.rss * (df > 0)
        if df == 0:
            note = "aliased: adds nothing to the other terms"
        elif self._df_resid == 0:
            note = "no residual degrees of freedom"
        elif self._perfect and self._length(narrow.residuals) <= CLEAR * self._rounding:
            # In a perfect fit, a ratio of two rounding errors must not pass for an F statistic.
            note = "no variation above rounding error"
        elif self._rss == 0 and squares == 0:
            note = "no variation to test"
        else:
            test = f_test(squares, df, self._rss, self._df_resid)
            return AnovaRow(label, df, squares, test.statistic, test.pvalue)
        return AnovaRow(label, df, squares, note=note)

    def _whole_model(self, coding: Coding) -> Fit:
        """Fit all terms in another coding, and make sure that this is still the same model."""
        whole = self._fit(coding, self._terms, () in self._terms)
        if whole.df_resid != self._df_resid:
            raise InputError(
                "the contrasts leave out some differences between levels, or a rank is in doubt; "
                "use complete contrasts, or an exact fit"
            )
        return whole

    def _fit(self, coding: Coding, terms: Iterable[Term], centred: bool) -> Fit:
        key = coding, frozenset(terms), centred
        if key not in self._fits:
            y = self._centred if centred else self._variables.response
            self._fits[key] = fit(self._columns(coding, key[1]), y, **self._options)
        return self._fits[key]

    def _design(self, coding: Coding) -> Design:
        if coding not in self._designs:
            self._designs[coding] = self._variables.design(coding)
        return self._designs[coding]

    def _columns(self, coding: Coding, terms: Iterable[Term]) -> Array:
        design = self._design(coding)
        chosen = sorted(index for term in terms for index in design.columns[term])
        return design.x[:, chosen] if chosen else zeros((len(design.x), 1), design.x)

    def _length(self, values: Array) -> Any:
        return norm(values[self._counted])
