from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pinvlab import InconsistentError
from pinvlab.models import NotEstimableError, canonical_partition, orthogonal_design
from pinvlab_reference import exact_rank
from pinvlab_reference.truth.algebra import fractions, is_solvable
from pinvlab_reference.truth.gls import gls
from pinvlab_reference.truth.partition import partition_projectors
from tests.algorithms.algebra.support import (
    assert_close,
    cast,
    condition,
    in_floats_and_fractions,
    integers,
    low_rank,
    sizes,
)
from tests.support.worked import inputs_of


@st.composite
def restricted_models(draw):
    """Restrictions mix rows of the design, rows outside it and repeats."""
    n, p, k = draw(sizes), draw(st.integers(1, 5)), draw(st.integers(0, 4))
    x = draw(low_rank(n, p))
    c = draw(st.one_of(low_rank(k, p), integers(k, n).map(lambda mix: mix @ x)))
    return x, c, c @ draw(integers(p)), draw(integers(n))


def rank_of(*blocks):
    return exact_rank(np.vstack(blocks))


@in_floats_and_fractions
@given(restricted_models())
def test_the_partition_has_the_defining_ranks(kind, model):
    x, c, value, _ = model
    found = canonical_partition(cast(x, kind), cast(c, kind), cast(value, kind))
    c0, c1 = c[list(found.identifying)], c[list(found.restricting)]
    assert sorted(found.identifying + found.restricting) == list(range(len(c)))
    assert found.rank == rank_of(x) == rank_of(x, c0) - rank_of(c0)
    assert found.restricted_rank == rank_of(x, c) - rank_of(c)
    assert all(rank_of(x, c0, row) - rank_of(c0, row) < found.rank for row in c1)


@in_floats_and_fractions
@given(st.data(), restricted_models())
def test_the_projectors_are_those_of_the_paper_in_any_units(kind, data, model):
    x, c, _, _ = model
    d = data.draw(integers(2, len(x) + len(c))) @ np.r_[x, c]
    # A column of zeros has no size, so the restrictions alone set its units.
    units = 2.0 ** (3 * data.draw(integers(x.shape[1])) * x.any(0))
    found = canonical_partition(cast(x * units, kind), cast(c * units, kind))
    c0, c1 = c[list(found.identifying)], c[list(found.restricting)]
    truth = partition_projectors(x * units, c0 * units, c1 * units, d * units)
    computed = {
        "J0": found.identifiable_projector(),
        "P": found.mean_projector(),
        "P1": found.excluded_projector(),
        "P0": found.restricted_projector(),
        "P01": found.hypothesis_projector(cast(d * units, kind)),
    }
    # A subspace turns by eps times the condition of the matrices that define it.
    growth = condition(x, np.r_[x, c], np.r_[c, d])
    for name, got in computed.items():
        assert_close(got, truth[name], kind, growth, scale=1)


def test_a_hypothesis_projector_needs_an_identifiable_function():
    with pytest.raises(NotEstimableError):
        canonical_partition([[1, 1, 0], [1, 0, 1]], [[0, 1, -1]]).hypothesis_projector([1, 0, 0])


def assert_fit_matches(found, truth, kind):
    assert found.df_resid == truth.df_resid
    if kind is Fraction:
        for name in ("coef", "cov_unscaled", "rss"):
            assert_close(getattr(found, name), getattr(truth, name), kind, 0)
    else:
        assert truth.coef_ratio(found.coef) < 30
        assert truth.cov_ratio(found.cov_unscaled) < 30
        assert truth.rss_ratio(found.rss) < 30


def test_restrictions_make_up_for_an_ill_conditioned_design():
    x, y, c = [[1, 1], [1, 1 + 2.0**-20], [1, 1]], [1, 3, 4], [[1, -2]]
    found = canonical_partition(x, c, [1]).fit(y)
    assert_fit_matches(found, gls(x, y, restrictions=(c, [1])), float)


@in_floats_and_fractions
@given(st.data(), restricted_models())
def test_estimates_and_tests_match_the_bordered_system(kind, data, model):
    x, c, value, y = model
    partition = canonical_partition(cast(x, kind), cast(c, kind), cast(value, kind))
    found, truth = partition.fit(cast(y, kind)), gls(x, y, restrictions=(c, value))
    both = np.r_[x, c]
    assert_fit_matches(found, truth, kind)

    d = data.draw(integers(2, len(both)).map(lambda mix: mix @ both) | integers(2, x.shape[1]))
    target = d @ data.draw(integers(x.shape[1]))
    assert partition.is_identifiable(d) == (rank_of(both, d) == rank_of(both))
    narrower = np.r_[c, d], np.r_[value, target]
    if not partition.is_identifiable(d):
        with pytest.raises(NotEstimableError):
            found.test(d, target)
    elif not is_solvable(*narrower):
        with pytest.raises(InconsistentError):
            found.test(d, target)
    else:
        test, reduced = found.test(d, target), gls(x, y, restrictions=narrower)
        assert test.df == (reduced.df_resid - truth.df_resid, truth.df_resid)
        bound = 0 if kind is Fraction else 30 * (reduced.rss_bound() + truth.rss_bound())
        assert abs(test.sum_of_squares - (reduced.rss - truth.rss)) <= bound


def test_the_usual_constraints_of_the_cheese_experiment_only_identify():
    given = inputs_of("haines-rayner-4.2b")
    x, y = given["X"].astype(float), given["y"].astype(float)
    equal_operators = np.eye(12)[9] - np.eye(12)[10]
    partition = canonical_partition(x, [*given["C"].astype(float), equal_operators])
    assert (partition.identifying, partition.restricting) == ((0, 1, 2), (3,))
    test = canonical_partition(x, given["C"].astype(float)).fit(y).test(equal_operators)
    rss = Fraction(217, 400)
    want = (gls(given["X"], given["y"], restrictions=([equal_operators], [0])).rss - rss) / (
        rss / 6
    )
    assert (test.statistic, test.df) == (pytest.approx(float(want), rel=1e-9), (1, 6))


def test_the_units_of_a_column_decide_no_rank():
    x = np.array([[1, 1e-20], [1, 2e-20], [1, 4e-20]])
    found = canonical_partition(x, [1, 0], 1).fit([2, 3, 5])
    assert found.coef == pytest.approx([1, 1e20])


def test_single_precision_rounding_is_no_direction():
    x = np.outer([0.1, 0.7, 1.3], [1, 0.3]).astype(np.float32)
    assert canonical_partition(x, [1, 0]).identifying == (0,)


def two_way_layout(rows, columns):
    """Indicators of the mean, the rows and the columns, and the groups of Albert 6.6.13."""
    x = np.c_[
        np.ones(rows * columns, int),
        np.repeat(np.eye(rows, dtype=int), columns, axis=0),
        np.tile(np.eye(columns, dtype=int), (rows, 1)),
    ]
    return x, {"mean": x.sum(axis=0), "rows": x[::columns] - x[0], "columns": x[:columns] - x[0]}


@in_floats_and_fractions
@pytest.mark.parametrize(("rows", "columns"), [(2, 2), (3, 2), (3, 4)])
def test_a_two_way_layout_has_the_textbook_sums_of_squares(kind, rows, columns):
    table = fractions(np.random.default_rng(0).integers(-9, 10, (rows, columns)))
    x, groups = two_way_layout(rows, columns)
    mean = table.mean()
    want = [
        table.size * mean**2,
        columns * sum((table.mean(axis=1) - mean) ** 2),
        rows * sum((table.mean(axis=0) - mean) ** 2),
    ]
    total = float((table**2).sum())
    for names in (groups, ["mean", "rows"]):
        chosen = {name: groups[name] for name in names}
        design = orthogonal_design(cast(x, kind), cast(table.ravel(), kind), chosen)
        assert design.orthogonal
        assert [row.df for row in design.table.rows] == [1, rows - 1, columns - 1]
        assert_close([row.sum_of_squares for row in design.table.rows], want, kind, 10, total)
        assert_close([design.table.rss], [(table**2).sum() - sum(want)], kind, 10, total)
    assert design.table.rows[-1].term == "Remainder"


@in_floats_and_fractions
def test_a_line_is_orthogonal_only_about_its_mean(kind):
    x, y = cast([[1, 1], [1, 2], [1, 6]], kind), cast([1, 3, 2], kind)
    design = orthogonal_design(x, y, {"level": [1, 0], "slope": [0, 1]})
    assert not design.orthogonal
    assert design.correlation == pytest.approx(9 / (3 * 41) ** 0.5)
    (remainder,) = orthogonal_design(x, y, {"slope": [0, 1]}).remainder
    assert remainder[1] / remainder[0] == pytest.approx(3)


def test_effects_that_are_not_estimable_are_refused():
    x, _ = two_way_layout(2, 2)
    with pytest.raises(NotEstimableError):
        orthogonal_design(x, [1, 2, 3, 5], {"rows": np.eye(5)[1:3]})
