"""The three entry points to the methods: ``pinv``, ``lstsq`` and ``factor``."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pinvlab.core.arithmetic import Array, epsilon
from pinvlab.core.data import read_data
from pinvlab.core.intake import as_array, method_among, require_finite, unify
from pinvlab.core.labels import warn_of_row_order
from pinvlab.core.operands import rtol_for
from pinvlab.core.rank import RankRule
from pinvlab.core.tables import column_labels, is_plain_table, row_labels
from pinvlab.methods import METHODS
from pinvlab.solving.compiled import compiled_pinv, compiled_solution, tiny_solution
from pinvlab.solving.factorization import Factorization
from pinvlab.solving.folding import stack_shape
from pinvlab.solving.inversion import Inversion, warn_of_rounding
from pinvlab.solving.options import read_damping, read_rule, require_hermitian
from pinvlab.solving.solution import Solution
from pinvlab.solving.stacks import Options, after_kernel, invert_each, solve_each

_DEFAULT_RULE = RankRule()
_MATRIX_OR_STACK = range(2, 65)
_VECTOR_OR_MORE = range(1, 65)
_FLOATS = tuple(map(np.dtype, "dfDF"))
_UNLABELLED = (np.ndarray, list, tuple)


def _rule_for_table(rule: RankRule, a: Any, matrix: Array) -> RankRule:
    """Judge the float32 columns of a table at their precision, though others widened them."""
    if not rule.is_default or matrix.dtype.char not in "dD":
        return rule
    if is_plain_table(a) or column_labels(a) is None:
        return rule
    rtol = rtol_for({"a": read_data(a, "a", finite=False)}, "a")
    return rule if rtol is None else RankRule(rtol=rtol)


def pinv(
    a: ArrayLike,
    rcond: ArrayLike | None = None,
    hermitian: bool = False,
    *,
    method: str = "auto",
    atol: float = 0.0,
    rtol: ArrayLike | None = None,
    rank: int | None = None,
    equilibrate: bool = False,
    damp: ArrayLike | None = None,
) -> Array:
    """Compute the Moore-Penrose pseudoinverse.

    Parameters
    ----------
    a : array_like
        A matrix, or a stack of them in the last two axes. Floats and complex numbers keep their
        dtype and integers give float64. ``Fraction`` and ``mpf`` entries stay in that arithmetic.
    rcond : float or array_like, optional
        NumPy's other name for ``rtol``.
    hermitian : bool
        Declare that ``a`` is Hermitian. That is checked, and the answer is the same without it.
    method : str
        A name in :data:`METHODS`. ``"auto"`` is the fastest safe route, and ``"accurate"`` is
        right to the last bit.
    atol, rtol : float
        Singular values at or below ``max(atol, rtol·σ₁)`` count as zero. ``rtol`` defaults to
        ``max(m, n)·eps``, which is 0 for fractions. A stack may have an ``rtol`` for each matrix.
    rank : int, optional
        Keep this many singular values, whatever the tolerances. Exact zeros are never kept.
    equilibrate : bool
        Decide the rank on columns scaled to unit norm, so that their units do not matter.
    damp : float or array_like, optional
        δ in (AᴴA + δ²I)⁻¹Aᴴ (Albert 1972, 3.4), or one for each matrix of a stack. Each singular
        value that the rank options keep is inverted as σ/(σ² + δ²). It needs the method ``"auto"``
        or ``"svd"``, without ``equilibrate``.

    Returns
    -------
    ndarray
        The pseudoinverse, with the last two axes swapped.

    Raises
    ------
    InputError
        For entries that are not finite numbers, a wrong shape or a bad option.

    Warns
    -----
    RankWarning
        If the default cutoff dropped a direction that may carry information.
    AccuracyWarning
        If the method found its own answer inaccurate.

    Examples
    --------
    >>> import pinvlab
    >>> pinvlab.pinv([[1, 2], [2, 4]])
    array([[0.04, 0.08],
           [0.08, 0.16]])
    >>> from fractions import Fraction
    >>> pinvlab.pinv([[Fraction(1), 2, 3], [4, 5, 6], [7, 8, 9]])[0]
    array([Fraction(-23, 36), Fraction(-1, 6), Fraction(11, 36)], dtype=object)
    >>> pinvlab.pinv([[1, 0], [0, 0.001]], damp=0.1).diagonal().round(3)
    array([0.99, 0.1 ])
    """
    matrix = as_array(a, "a", _MATRIX_OR_STACK, finite=False)
    chosen, rule, rtols = method_among(METHODS, method, matrix), _DEFAULT_RULE, None
    if not (rtol is rcond is rank is None and type(atol) is float and not atol):
        rule, rtols = read_rule(atol, rtol, rcond, rank, matrix.shape[:-2])
    damps = None if damp is None else read_damping(damp, matrix.shape[:-2], chosen, equilibrate)
    if hermitian:
        require_hermitian(matrix)
    if type(a) not in _UNLABELLED:
        rule = _rule_for_table(rule, a, matrix)
    warn_of_rounding(chosen, a, matrix)
    compiled = matrix.ndim == 2 and chosen._compiled and not equilibrate
    if compiled and (x := compiled_pinv(matrix, rule, damps)) is not None:
        return x
    if matrix.ndim == 2 and damps is None:
        chosen = after_kernel(chosen, matrix, None, equilibrate)
        return Inversion(matrix, chosen, rule, equilibrate, inverse_only=True).pinv()
    return invert_each(matrix, Options(method, rule, equilibrate, rtols, damps))


def lstsq(
    a: ArrayLike,
    b: ArrayLike,
    rcond: ArrayLike | None = None,
    *,
    method: str = "auto",
    atol: float = 0.0,
    rtol: ArrayLike | None = None,
    rank: int | None = None,
    equilibrate: bool = False,
    damp: ArrayLike | None = None,
) -> Solution:
    """Find the shortest ``x`` that minimises ‖b − Ax‖.

    Parameters
    ----------
    a : array_like
        An m×n matrix of any rank, or a stack of them in the last two axes.
    b : array_like
        A vector of length m, a matrix with one right-hand side in each column, or a stack of such
        matrices. The stacks of ``a`` and ``b`` broadcast. Only a 1-D ``b`` is a vector, so pass a
        stack of vectors as ``b[..., None]``.
    rcond, method, atol, rtol, rank, equilibrate, damp
        As for :func:`pinv`. The default cutoff follows the dtype of ``a``, even where ``b`` is
        wider. With ``damp=δ``, ``x`` minimises ‖b − Ax‖² + δ²‖x‖².

    Returns
    -------
    Solution

    Examples
    --------
    >>> import pinvlab
    >>> solution = pinvlab.lstsq([[1, 1], [1, 1]], [1, 3])
    >>> solution.x, solution.rank, round(solution.residual_norm, 6)
    (array([1., 1.]), 1, 1.414214)
    >>> pinvlab.lstsq([[[1, 1], [1, 1]], [[1, 0], [0, 3]]], [1, 3]).rank
    array([1, 2])
    """
    given: Any = a
    rhs: Any = b
    arrays = type(a) is type(b) is np.ndarray
    by_default = rtol is rcond is rank is None and type(atol) is float and not atol
    usual = by_default and damp is None and type(method) is str and not equilibrate
    if arrays and usual and method == "auto" and (solution := tiny_solution(given, rhs)):
        return solution
    # Taking in two arrays that need nothing done to them would cost as much as a small solve.
    ready = (
        arrays
        and given.dtype is rhs.dtype
        and given.dtype in _FLOATS
        and given.ndim == 2
        and 0 < rhs.ndim < 3
        and given.flags.aligned
        and rhs.flags.aligned
    )
    if not ready:
        given = as_array(a, "a", _MATRIX_OR_STACK, finite=False)
        rhs = as_array(b, "b", _VECTOR_OR_MORE)
    single = given.ndim == 2 and rhs.ndim < 3 and len(rhs) == len(given)
    stack = () if single else stack_shape(given.shape, rhs.shape)
    matrix, rhs = (given, rhs) if ready else unify(given, rhs)
    chosen, rule, rtols = method_among(METHODS, method, matrix), _DEFAULT_RULE, None
    if not by_default:
        rule, rtols = read_rule(atol, rtol, rcond, rank, stack)
    damps = None if damp is None else read_damping(damp, stack, chosen, equilibrate)
    if type(a) not in _UNLABELLED:
        rule = _rule_for_table(rule, a, given)
        warn_of_row_order(a=a, b=b)
    if given is not matrix and given.dtype.char in "fF" and matrix.dtype.char in "dD":
        rule = replace(rule, data_eps=epsilon(given))
    compiled = single and chosen._compiled and not equilibrate
    if compiled and (solution := compiled_solution(matrix, rhs, method, rule, damps)):
        return solution
    if ready:  # The kernel proves nothing of entries that are not finite.
        require_finite(rhs, "b")
    rounded = warn_of_rounding(chosen, a, matrix) or warn_of_rounding(chosen, b, rhs)
    if single and damps is None:
        chosen = after_kernel(chosen, matrix, rhs, equilibrate)
        return Inversion(matrix, chosen, rule, equilibrate).solution(rhs, rounded)
    return solve_each(matrix, rhs, Options(method, rule, equilibrate, rtols, damps), rounded)


def factor(
    a: ArrayLike,
    *,
    method: str = "auto",
    atol: float = 0.0,
    rtol: float | None = None,
    rank: int | None = None,
    equilibrate: bool = False,
) -> Factorization:
    """Factor a matrix once, for many solves and dampings, its bases and its projectors.

    Parameters
    ----------
    a : array_like
        An m×n matrix of any rank. It is copied, so later changes to it do no harm.
    method, atol, rtol, rank, equilibrate
        As for :func:`pinv`.

    Returns
    -------
    Factorization

    Examples
    --------
    >>> import pinvlab
    >>> factors = pinvlab.factor([[1, 1], [1, 1]])
    >>> factors.rank, factors.solve([2, 2])
    (1, array([1., 1.]))
    """
    matrix = as_array(a, "a", (2,), finite=False).copy(order="K")
    chosen, rule = method_among(METHODS, method, matrix), _DEFAULT_RULE
    if not (rtol is rank is None and type(atol) is float and not atol):
        rule = read_rule(atol, rtol, None, rank, ())[0]
    if type(a) not in _UNLABELLED:
        rule = _rule_for_table(rule, a, matrix)
    warn_of_rounding(chosen, a, matrix)
    inversion = Inversion(matrix, chosen, rule, equilibrate)
    inversion.warn_of_trouble()
    return Factorization(inversion, matrix, equilibrate, row_labels(a))
