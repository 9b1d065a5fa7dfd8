import itertools
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pinvlab import InputError
from pinvlab.models import anova, fit_formula
from pinvlab_reference import exact_pinv
from pinvlab_reference.truth.algebra import fractions
from pinvlab_reference.truth.gls import gls


def table_of(data_dir, name):
    return pd.read_csv(data_dir / "tables" / f"{name}.csv")


def assert_figures(table, expected):
    found = table.to_frame()
    assert found.df.tolist() == [df for df, _ in expected]
    sums = found.sum_of_squares.astype(float)
    np.testing.assert_allclose(sums, [total for _, total in expected], rtol=0, atol=5e-7)


@pytest.mark.parametrize("exact", [False, True])
def test_moore(data_dir, exact):
    """Moore and Krupat (1971); the figures agree with the help page of Anova in R's car."""
    data, formula = table_of(data_dir, "Moore"), "conformity ~ fcategory * partner.status"
    last = [(2, 175.488928), (39, 817.763961)]
    assert_figures(anova(formula, data, exact=exact), [(2, 11.614700), (1, 212.213778), *last])
    third = [(1, 5752.848258), (2, 36.018706), (1, 239.562370), *last]
    assert_figures(anova(formula, data, type=3, exact=exact), third)


@pytest.mark.parametrize(
    ("exact", "factors"),
    [(False, "C(N)*C(P)*C(K)"), pytest.param(True, "N*P*K", marks=pytest.mark.integration)],
)
def test_npk(data_dir, exact, factors):
    """Venables and Ripley (2002): the three-factor interaction is confounded with the blocks."""
    table = anova(f"yield ~ C(block) + {factors}", table_of(data_dir, "npk"), type=1, exact=exact)
    single = [189.281667, 8.401667, 95.201667, 21.281667, 33.135, 0.481667]
    assert_figures(
        table, [(5, 343.295), *((1, total) for total in single), (0, 0), (12, 185.286667)]
    )
    assert math.isnan(table.rows[-1].pvalue)
    assert "aliased" in str(table).splitlines()[-2]


@pytest.fixture(scope="module")
def unbalanced():
    rng = np.random.default_rng(0)
    a, b = rng.choice(list("pqr"), 60, p=[0.5, 0.3, 0.2]), rng.choice(list("uv"), 60)
    x = rng.standard_normal(60) + 3
    y = rng.standard_normal(60) + x + (a == "p") * (b == "u")
    return pd.DataFrame({"a": a, "b": b, "x": x, "y": y, "w": rng.uniform(0.5, 2, 60)})


@pytest.mark.integration
@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize("type", [1, 2, 3])
@pytest.mark.parametrize("terms", ["{a} * {b}", "{a} * x + {b}"])
def test_regular_tables_match_statsmodels(unbalanced, terms, type, weights):
    statsmodels = pytest.importorskip("statsmodels.api")
    summed = terms.format(a="C(a, Sum)", b="C(b, Sum)")
    w = unbalanced[weights] if weights else 1.0
    fitted = statsmodels.WLS.from_formula(f"y ~ {summed}", unbalanced, weights=w).fit()
    peer = statsmodels.stats.anova_lm(fitted, typ=type)
    peer.index = [name.replace("C(", "").replace(", Sum)", "") for name in peer.index]
    if type == 1:
        # The peer orders terms its own way; comparing nested fits makes the order explicit.
        order = [name for name in peer.index if name != "Residual"]
        fits = [
            statsmodels.WLS.from_formula(
                "y ~ " + "+".join(["1", *order[:k]]), unbalanced, weights=w
            )
            for k in range(len(order) + 1)
        ]
        peer = statsmodels.stats.anova_lm(*(model.fit() for model in fits))[1:]
        peer = peer.assign(df=peer.df_diff, sum_sq=peer.ss_diff).set_axis(order)
        terms = " + ".join(order)
    ours = anova("y ~ " + terms.format(a="a", b="b"), unbalanced, type=type, weights=weights)
    ours = ours.to_frame().loc[peer.index]
    np.testing.assert_allclose(ours[["df", "sum_of_squares"]], peer[["df", "sum_sq"]], rtol=1e-9)
    np.testing.assert_allclose(ours.statistic, peer.F, rtol=1e-9)
    if type != 1:
        np.testing.assert_allclose(ours.pvalue, peer["PR(>F)"], rtol=1e-8)


@st.composite
def layouts(draw):
    """A two-way layout in which any cell may be empty."""
    cells = list(itertools.product(range(draw(st.integers(2, 3))), range(draw(st.integers(2, 3)))))
    rows = [cell for cell in cells for _ in range(draw(st.sampled_from([2, 1, 0, 3])))] or cells
    y = draw(st.lists(st.integers(-9, 9), min_size=len(rows), max_size=len(rows)))
    return pd.DataFrame(rows, columns=["a", "b"]).assign(y=y)


def indicators(data, term):
    cells = sum(data[name].to_numpy() * 3**place for place, name in enumerate(term))
    return (cells[:, None] == np.unique(cells)).astype(int)


def marginal_test(data, term):
    """The hypothesis that unweighted marginal means are equal, in the model of cell means."""
    cells = data.groupby(["a", "b"]).y
    counts = cells.size()
    means = fractions(cells.sum().to_numpy()) / counts.to_numpy(object)
    margins = indicators(counts.reset_index(), term).T
    d = (margins - margins[0]).astype(object)
    return d @ means @ exact_pinv(d / fractions(counts.to_numpy()) @ d.T) @ d @ means


@pytest.mark.integration
@given(layouts())
def test_every_pattern_of_empty_cells(data):
    fits = nested_fits(data)
    for exact in (False, True):
        check_layout(data, fits, exact)


@pytest.mark.parametrize("cells", ["00 00 01 10 11 11", "00 00 01 10 10 11 20", "00 00 11 11 12"])
def test_complete_incomplete_and_disconnected_layouts(cells):
    data = pd.DataFrame([map(int, cell) for cell in cells.split()], columns=["a", "b"])
    data = data.assign(y=data.index**2 % 7)
    check_layout(data, nested_fits(data), exact=False)


def nested_fits(data):
    y, mean = data.y.to_numpy(), np.ones((len(data), 1), int)
    return {
        terms: gls(np.hstack([mean, *(indicators(data, term) for term in terms.split())]), y)
        for terms in ["", "a", "b", "a b", "ab"]
    }


def check_layout(data, fits, exact):
    full, model = fits["ab"], fit_formula("y ~ C(a) * C(b)", data, exact=exact)
    tables = {k: model.anova(type=k) for k in (1, 2, 3)}

    # Each sum of squares is the difference of the residual sums of two of these models.
    bound = 0 if exact else 30 * 2 * max(fit.rss_bound() for fit in fits.values())

    def check(row, df, squares):
        assert row.df == df
        assert abs(row.sum_of_squares - squares) <= bound
        if not (df and full.df_resid and (squares or full.rss)):
            assert math.isnan(row.pvalue)
            assert row.note
        elif full.rss:
            per_square = full.df_resid / (df * full.rss)
            error = float(per_square * bound * (1 + squares / full.rss))
            assert row.statistic == pytest.approx(float(per_square * squares), abs=error)
        else:
            assert row.statistic == math.inf

    steps = {1: [("", "a"), ("a", "a b")], 2: [("b", "a b"), ("a", "a b")], 3: []}
    for type, pairs in steps.items():
        for row, (before, after) in zip(
            tables[type].rows[::-1], [("a b", "ab"), *pairs[::-1]], strict=False
        ):
            small, large = fits[before], fits[after]
            check(row, small.df_resid - large.df_resid, small.rss - large.rss)
    complete = len(data.groupby(["a", "b"])) == data.a.nunique() * data.b.nunique()
    for term in "ab":
        row = tables[3][f"C({term})"]
        if complete:
            check(row, data[term].nunique() - 1, marginal_test(data, term))
        else:
            assert math.isnan(row.pvalue)
            assert "not estimable" in row.note


@pytest.mark.parametrize("type", [2, 3])
def test_tables_do_not_depend_on_the_coding(unbalanced, type):
    plain = anova("y ~ a * b", unbalanced, type=type).to_frame()
    recoded = anova("y ~ C(a, contr.helmert) * C(b, contr.treatment('v'))", unbalanced, type=type)
    np.testing.assert_allclose(recoded.to_frame().statistic, plain.statistic, rtol=1e-10)


def test_type_two_keeps_the_mean_when_a_factor_stands_in_for_the_intercept(unbalanced):
    with_intercept = anova("y ~ a + b", unbalanced)["a"]
    row = anova("y ~ 0 + a + b", unbalanced)["a"]
    assert (row.df, row.statistic) == (2, pytest.approx(with_intercept.statistic))


def test_a_perfect_fit_gives_no_p_value_for_rounding_errors(unbalanced):
    table = anova("y ~ x + a", unbalanced.assign(y=0.1 * unbalanced.x + 0.7))
    assert (table["x"].statistic, table["x"].pvalue) == (math.inf, 0)
    assert math.isnan(table["a"].pvalue)


def test_a_covariance_whitens_every_submodel(unbalanced):
    data = unbalanced[:12]
    cov = 0.5 ** abs(np.subtract.outer(range(12), range(12)))
    cov[0] = cov[:, 0] = 0
    small, large = (gls(np.c_[np.ones(12), data.x][:, :k], data.y, cov=cov) for k in (1, 2))
    row = anova("y ~ x", data, cov=cov)["x"]
    assert row.sum_of_squares == pytest.approx(float(small.rss - large.rss))
    row = anova("y ~ x", data, cov=[0, 0] + [1] * 10)["x"]
    assert math.isnan(row.pvalue)
    assert "error-free" in row.note


def test_incomplete_contrasts_are_not_recoded_into_another_model(unbalanced):
    with pytest.raises(InputError, match="complete contrasts"):
        anova("y ~ C(a, [[1], [0], [-1]]) * b", unbalanced, type=3)


def test_an_unknown_type_is_refused(unbalanced):
    with pytest.raises(InputError, match="1, 2 or 3"):
        anova("y ~ a", unbalanced, type=4)
