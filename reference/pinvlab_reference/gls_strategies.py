"""Hypothesis strategies for linear models."""

import numpy as np
from hypothesis import strategies as st
from hypothesis.errors import InvalidArgument

from pinvlab_reference.cases.linear_models import (
    FORMS,
    MAX_SPREAD,
    GlsCase,
    build_case,
    choose_pattern,
)


def linear_models(
    *,
    max_rows: int = 8,
    max_columns: int = 5,
    forms: tuple[str, ...] = FORMS,
    regular_cov: bool = False,
    restricted: bool = True,
    max_spread: int = 0,
) -> st.SearchStrategy[GlsCase]:
    """Return a strategy for models of every rank pattern, which shrink to small regular ones.

    The parameters are those of `pinvlab_reference.cases.linear_models.random_case`.

    Examples
    --------
    >>> from hypothesis import given
    >>> @given(linear_models(max_rows=3))
    ... def data_are_possible(case):
    ...     assert case.truth().consistent
    >>> data_are_possible()
    """
    if min(max_rows, max_columns) < 1:
        raise InvalidArgument("max_rows and max_columns must be at least 1")
    if not forms or not set(forms) <= set(FORMS):
        raise InvalidArgument(f"forms must be taken from {FORMS}, got {forms}")
    if not 0 <= max_spread <= MAX_SPREAD:
        raise InvalidArgument(f"max_spread must lie between 0 and {MAX_SPREAD}")

    @st.composite
    def cases(draw: st.DrawFn) -> GlsCase:
        def between(low: int, high: int) -> int:
            return draw(st.integers(low, high))

        form = draw(st.sampled_from(forms))
        pattern = choose_pattern(between, max_rows, max_columns, form, regular_cov, restricted)
        rng = np.random.default_rng(between(0, 2**32 - 1))
        return build_case(rng, pattern, form=form, spread=between(0, max_spread))

    return cases()
