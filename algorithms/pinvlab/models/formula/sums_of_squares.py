"""Sums of squares of types I, II and III, as comparisons of nested models."""

from collections.abc import Sequence

from pinvlab.core.data import Data
from pinvlab.errors import InconsistentError, InputError
from pinvlab.models.formula.model import FormulaModel
from pinvlab.models.formula.origins import far_centre
from pinvlab.models.formula.parsing import Term, label_of
from pinvlab.models.linear.fitting import Projection, project
from pinvlab.models.linear.inference.anova_table import AnovaRow, AnovaTable
from pinvlab.models.linear.inference.distributions import f_test

_TITLES = {1: "Type I (sequential)", 2: "Type II", 3: "Type III (contrasts summing to zero)"}


class Comparisons:
    """The submodels of one fitted formula, on the rows whose weight is not zero.

    Types I and II code them by cells, and type III with contrasts that sum to zero. Degrees of
    freedom are differences of ranks, never column counts. The residual is that of the fit, and so
    is the verdict on what is rounding error.
    """

    def __init__(self, model: FormulaModel) -> None:
        self._model, self._terms, self._full = model, model.designer.terms, model.best_fit
        counted = model.counted
        self._rows, self._options = int(counted.sum()), dict(model.options)
        self._options.pop("lam", None)
        if "weights" in self._options:
            self._options["weights"] = self._options["weights"][counted]
        self._values = {variable: each.take(counted) for variable, each in model.values.items()}
        self._designers = {True: model.designer, False: model.designer.of_factors(self._values)}
        y = model.target.take(counted)
        # Leading digits that all responses share would only add rounding error.
        centre = far_centre(y.values)
        self._responses = {False: y.data(), True: (y.moved(centre) if centre else y).data()}
        self._fits: dict[tuple[bool, frozenset[Term], bool], Projection] = {}
        self._require_same_model(by_cells=True)

    def table(self, type: int) -> AnovaTable:
        if type not in _TITLES:
            raise InputError(f"the type must be 1, 2 or 3, not {type!r}")
        rows = [self._row(term, type) for term in self._terms if term or type == 3]
        return AnovaTable(_TITLES[type], tuple(rows), self._full.df_resid, self._full.rss)

    def overall(self) -> AnovaRow:
        return self._compare("Model", True, [t for t in self._terms if not t], self._terms)

    def _row(self, term: Term, type: int) -> AnovaRow:
        label = label_of(term)
        others = [other for other in self._terms if other != term]
        apart = [other for other in others if not set(term) < set(other)]
        if type == 3 and apart != others:
            self._require_same_model(by_cells=False)
            row = self._compare(label, False, others, self._terms)
            if row.df < self._designers[False].width(term, self._values, self._rows):
                # What is left of the hypothesis would depend on which cells happen to be filled.
                return AnovaRow(label, 0, note="not estimable: empty cells or aliasing")
            return row
        before = self._terms[: self._terms.index(term)] if type == 1 else apart
        return self._compare(label, True, before, [*before, term])

    def _compare(
        self, label: str, by_cells: bool, smaller: Sequence[Term], larger: Sequence[Term]
    ) -> AnovaRow:
        full, centred = self._full, self._has_mean(by_cells, smaller)
        try:
            wide = self._fit(by_cells, larger, centred)
            # Refitting the fitted values gives the difference of two residual sums of squares
            # without the cancellation.
            fitted = Data(wide.fitted[:, None], self._responses[centred].eps)
            narrow = project(self._columns(by_cells, smaller), fitted, **self._options)
        except InconsistentError:
            return AnovaRow(label, 0, note="not testable: a submodel contradicts error-free data")
        df = narrow.df_resid - wide.df_resid
        # In the scale of the full fit, squares neither overflow nor underflow.
        sampling = full._sampling
        ratio = narrow.unit / (sampling.y_scale / sampling.unit)
        scaled, rss = narrow.squares * (df > 0) * ratio * ratio, sampling.estimate.rss
        squares = sampling.in_user_squares(scaled)
        squares = squares if self._model.exact else float(squares)
        if df == 0:
            note = "aliased: adds nothing to the other terms"
        elif full.df_resid == 0:
            note = "no residual degrees of freedom"
        elif sampling.is_rounding(scaled):
            # In a perfect fit, a ratio of two rounding errors must not pass for an F statistic.
            note = "no variation above rounding error"
        elif rss == 0 and scaled == 0:
            note = "no variation to test"
        else:
            test = f_test(scaled, df, rss, full.df_resid)
            return AnovaRow(label, df, squares, test.statistic, test.pvalue)
        return AnovaRow(label, df, squares, note=note)

    def _require_same_model(self, by_cells: bool) -> None:
        whole = self._fit(by_cells, self._terms, self._has_mean(by_cells, self._terms))
        if whole.df_resid != self._full.df_resid:
            raise InputError(
                "the contrasts leave out some differences between levels, or a rank is in doubt; "
                "use complete contrasts, or an exact fit"
            )

    def _has_mean(self, by_cells: bool, terms: Sequence[Term]) -> bool:
        return frozenset() in self._designers[by_cells].spanned(terms, by_cells)

    def _fit(self, by_cells: bool, terms: Sequence[Term], centred: bool) -> Projection:
        key = by_cells, frozenset(terms), centred
        if key not in self._fits:
            x = self._columns(by_cells, terms)
            self._fits[key] = project(x, self._responses[centred], **self._options)
        return self._fits[key]

    def _columns(self, by_cells: bool, terms: Sequence[Term]) -> Data:
        designer = self._designers[by_cells]
        values = self._model.centred(self._values, terms, designer.spanned(terms, by_cells))
        build = designer.by_cells if by_cells else designer.summing_to_zero
        return build(terms, values, self._rows)
