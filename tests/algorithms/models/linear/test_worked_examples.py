"""Every figure of Knüsel (2009) and of Albert (1972, chapter 6)."""

from fractions import Fraction

import numpy as np
import pytest

import pinvlab
from pinvlab.decompositions import low_rank
from pinvlab.models import FIT_METHODS, canonical_form
from pinvlab_reference.cases.worked_examples import worked_examples
from tests.support.worked import assert_reproduces, inputs_of


def floats_of(name):
    return {
        key: value.astype(float) if isinstance(value, np.ndarray) else value
        for key, value in inputs_of(name).items()
    }


def sv(a):
    return low_rank(a).singular_values


def maxdiff(a, b):
    return np.abs(a - b).max()


def common_figures(form):
    """The figures that all examples name alike."""
    return {
        "estimator": form.estimator,
        "covariance": form.cov_unscaled,
        "projector": form.x @ form.estimator,
        "c": form.c,
        "s": form.s,
        "inv_sv": form.s / form.c,
        "inv_sv_squared": (form.s / form.c) ** 2,
        "sv_X": sv(form.x),
        "sv_W": sv(form.factor @ form.factor.T),
        "sv_F": sv(form.factor),
        "sv_XF": sv(np.hstack([form.x, form.factor])),
        "sv_Finv_X": np.append(form.c / form.s, np.zeros(form.parameter_counts[2])),
        "ranks": {"X": form.rank_x, "W": form.rank_cov, "XF": form.rank_joint},
        "observation_counts": form.observation_counts,
        "parameter_counts": form.parameter_counts,
        "residual_df": form.df_resid,
    }


def check(name, form, **special):
    expected = worked_examples()[name].expected
    common = {key: value for key, value in common_figures(form).items() if key in expected}
    assert_reproduces(name, common | special)


def test_example_1():
    x = inputs_of("knusel-1")["X"]
    precision = pinvlab.pinv(pinvlab.fit(x, np.zeros(5)).cov_unscaled)
    check("knusel-1", canonical_form(x), XtX=precision)


def test_example_2():
    x = floats_of("knusel-2")["X"]
    reduced = pinvlab.fit(x[:, :2], np.zeros(5)).cov_unscaled
    check("knusel-2", canonical_form(x), covariance_first_two_columns=reduced)


def test_example_3_as_rounded():
    check("knusel-3a", canonical_form(floats_of("knusel-3a")["X"]))


@pytest.mark.parametrize("rule", [{"rank": 2}, {"atol": 0.002}])
def test_example_3_at_rank_two(rule):
    given = floats_of("knusel-3c")
    form = canonical_form(given["X"], **rule)
    ideal = canonical_form(given["X_unrounded_over_sqrt2"] * np.sqrt(2))
    ours, theirs = common_figures(form), common_figures(ideal)
    check(
        "knusel-3c",
        form,
        sv_X1=sv(form.x),
        maxdiff_X_X1=maxdiff(given["X"], form.x),
        maxdiff_unrounded_X1=maxdiff(ideal.x, form.x),
        **{
            f"maxdiff_unrounded_{key}": maxdiff(ours[key], theirs[key])
            for key in ("estimator", "covariance", "projector")
        },
    )


def test_example_4():
    given = floats_of("knusel-4")
    form = canonical_form(given["X"], cov=given["W"])
    u, values, _ = np.linalg.svd(form.factor)
    check("knusel-4", form, symmetric_root_W=u * values @ u.T)


@pytest.mark.parametrize("name", ["knusel-5", "knusel-6", "knusel-7", "knusel-8"])
def test_examples_5_to_8(name):
    given = floats_of(name)
    check(name, canonical_form(given["X"], cov=given["W"]))


def test_example_8_from_its_factor():
    given = floats_of("knusel-8")
    check("knusel-8", canonical_form(given["X"], cov_factor=given["F"]))


BY_RANK = {"rank": 2, "cov_rank": 3, "joint_rank": 4}
BY_TOLERANCE = {"atol": 1e-3, "cov_atol": 1e-2, "joint_atol": 1e-3}


@pytest.mark.parametrize("rules", [BY_RANK, BY_TOLERANCE])
def test_example_9(rules):
    given = floats_of("knusel-9")
    x, w = given["X"], given["W"]
    separate = {key: value for key, value in rules.items() if not key.startswith("joint")}
    first, second = canonical_form(x, cov=w, **separate), canonical_form(x, cov=w, **rules)
    # A factor is unique only up to a rotation; the book's has orthogonal columns.
    rotation = np.linalg.svd(first.factor)[2].T
    match = np.linalg.svd(second.factor.T @ first.factor @ rotation)
    f1, f2 = first.factor @ rotation, second.factor @ match.U @ match.Vh
    check(
        "knusel-9",
        second,
        sv_X=sv(x),
        sv_W=sv(w),
        eig_W=np.linalg.eigvalsh(w)[::-1],
        sv_X1=sv(first.x),
        sv_F1=sv(f1),
        sv_X1F1=sv(np.hstack([first.x, f1])),
        sv_X2=sv(second.x),
        sv_F2=sv(f2),
        sv_X2F2=sv(np.hstack([second.x, f2])),
        maxdiff_W_W1=maxdiff(w, f1 @ f1.T),
        maxdiff_X_X1=maxdiff(x, first.x),
        maxdiff_X1_X2=maxdiff(first.x, second.x),
        maxdiff_F1_F2=maxdiff(f1, f2),
        maxdiff_X_X2=maxdiff(x, second.x),
        maxdiff_W_W2=maxdiff(w, f2 @ f2.T),
    )


def exact_estimator(x, l=None, **options):
    """The columns of the estimator, from one fit for each unit vector of data."""
    columns = []
    for data in np.eye(len(x) + (0 if l is None else len(l))):
        restrictions = None if l is None else (l, data[len(x) :])
        columns.append(pinvlab.fit(x, data[: len(x)], restrictions=restrictions, **options).coef)
    return np.column_stack(columns)


def test_example_10():
    given, exact = floats_of("knusel-10"), inputs_of("knusel-10")
    restrictions = (given["L"], given["rhs"])
    form = canonical_form(given["X"], cov=given["W"], restrictions=restrictions)
    ideal = canonical_form(
        given["X"], cov=given["W_unrounded_times_17"] / 17, restrictions=restrictions
    )
    figures = common_figures(form)
    check(
        "knusel-10",
        form,
        sv_X=sv(given["X"]),
        sv_W=sv(given["W"]),
        **{
            f"sv_{new}": figures[f"sv_{old}"]
            for new, old in [("Xe", "X"), ("We", "W"), ("Fe", "F"), ("XeFe", "XF")]
        },
        L_times_estimator=exact["L"] @ exact_estimator(exact["X"], exact["L"], cov=exact["W"]),
        abs_fixed_canonical_parameter=abs(form.observations[0] @ [1, 2, 3, 4, 5, *given["rhs"]]),
        c_unrounded_W=ideal.c,
        s_unrounded_W=ideal.s,
    )


@pytest.mark.parametrize("number", ["1", "2", "3c", "4", "5", "6", "7", "8", "9", "10"])
def test_every_method_gives_the_published_estimate(number):
    name = f"knusel-{number}"
    given, expected = floats_of(name), worked_examples()[name].expected
    options = {"cov": given.get("W")} | {"3c": {"rank": 2}, "9": BY_RANK}.get(number, {})
    # Possible data; those of example 9 only up to its rounding.
    y = given["X"] @ [1, -2, 3] / 20 + given.get("W", np.eye(5)) @ [1, 0, 2, -1, 1] / 50
    data = np.append(y, given.get("rhs", []))
    if "L" in given:
        options["restrictions"] = (given["L"], given["rhs"])
    estimator, covariance = (
        expected[k]["value"].astype(float) for k in ("estimator", "covariance")
    )
    for method in FIT_METHODS.values():
        if method.singular_cov or expected["ranks"]["value"]["W"] == 5:
            result = pinvlab.fit(given["X"], y, method=method.name, **options)
            assert maxdiff(result.coef, estimator @ data) <= 5e-7 * np.abs(data).sum()
            assert maxdiff(result.cov_unscaled, covariance) <= 5e-7
            assert result.df_resid == expected["residual_df"]["value"]


@pytest.mark.parametrize("method", ["auto", "albert", "penalty"])
def test_albert_6_1_13(method):
    h, v = inputs_of("albert-6.1.13").values()
    v_bar = v @ pinvlab.factor(h).left_null_projector()
    naive = exact_estimator(h, weights=pinvlab.pinv(v @ v).diagonal())
    assert_reproduces(
        "albert-6.1.13",
        {
            "pinv_H": exact_estimator(h),
            "V_bar": v_bar,
            "pinv_V_bar": pinvlab.pinv(v_bar),
            "estimator": exact_estimator(h, cov_factor=v, method=method),
            "covariance": pinvlab.fit(
                h, [Fraction(3), 4], cov_factor=v, method=method
            ).cov_unscaled,
            "naive_estimator_not_blue": naive,
        },
    )
