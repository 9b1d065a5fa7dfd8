"""Turning what users pass into arrays of one supported arithmetic."""

import numbers
from collections.abc import Collection, Container, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from pinvlab.core.arithmetic import (
    Array,
    arithmetic_of,
    convert,
    is_complex,
    is_exact,
    mp_context,
    to_float,
)
from pinvlab.core.tables import columns_of, in_seconds, is_plain_table, seconds_of, values_of
from pinvlab.errors import InputError

_SUPPORTED = "float32, float64, complex64, complex128, integers, Fraction or mpmath numbers"
_SHAPE_NAMES = {0: "a number", 1: "a vector", 2: "a matrix", 3: "a stack of matrices"}


def entry_name(name: str, index: Any) -> str:
    """Return an entry as the user would write it, such as ``a[0, 1]``."""
    return f"{name}[{', '.join(map(str, index))}]" if len(index) else name


def _not_finite(name: str, index: Any, entry: Any) -> InputError:
    return InputError(
        f"{entry_name(name, index)} is {entry}; every entry must be finite. "
        "Remove or replace the NaN and infinite entries."
    )


def require_finite(a: Array, name: str) -> None:
    """Raise an error that names the first NaN or infinite entry, if there is one."""
    if a.dtype == object:
        context = mp_context(a)
        if context is None:
            return
        finite = np.vectorize(context.isfinite, otypes=[bool])(a)
    else:
        finite = np.isfinite(a)
    if not finite.all():
        index = tuple(np.argwhere(~finite)[0])
        raise _not_finite(name, index, a[index])


def _native(entry: Any, name: str) -> Any:
    """Return a time, or a number of another library such as SymPy, as one that we compute with."""
    if hasattr(entry, "_mpf_") and not hasattr(entry, "context"):
        import mpmath

        number = mpmath.mp.make_mpf(entry._mpf_)
        is_double = getattr(entry, "_prec", 0) <= 53 and float(number) == number
        return float(number) if is_double else number
    if isinstance(entry, numbers.Rational) and not isinstance(entry, np.generic):
        top, bottom = int(entry.numerator), int(entry.denominator)
        return top if isinstance(entry, numbers.Integral) else Fraction(top, bottom)
    return seconds_of(entry, name)


def _from_objects(a: Array, name: str) -> Array:
    if not set(map(type, a.flat)) <= {int, float, Fraction}:
        a = np.frompyfunc(lambda entry: _native(entry, name), 1, 1)(a, out=np.empty_like(a))
    precise, rational, rounded, imaginary = None, False, False, False
    for index, entry in np.ndenumerate(a):
        if hasattr(entry, "_mpf_") or hasattr(entry, "_mpc_"):
            precise = entry
        elif isinstance(entry, Decimal) and not entry.is_finite():
            raise _not_finite(name, index, entry)
        elif isinstance(entry, Fraction | Decimal):
            rational = True
        elif isinstance(entry, float | np.floating):
            rounded = rounded or not float(entry).is_integer()
        elif isinstance(entry, complex | np.complexfloating):
            imaginary = True
        elif not isinstance(entry, numbers.Integral | np.bool_):
            raise InputError(
                f"{entry_name(name, index)} is {entry!r:.40}, not a number. Pass {_SUPPORTED}, "
                "in rows of equal length and with no missing values."
            )
    if precise is not None:
        return convert(a, np.array([precise], object))
    if a.size == 0 or (rational and not rounded and not imaginary):
        return convert(a, np.empty(0, object))
    try:
        return a.astype(complex if imaginary else float)
    except OverflowError:
        raise InputError(
            f"{name} has an entry too large for float64. Pass Fraction or mpmath numbers."
        ) from None


def unpacked(value: Any, name: str) -> Array | list[Array]:
    """Return the entries in the dtype that they came in: an array, or the columns of a table."""
    if isinstance(value, np.ma.MaskedArray):
        raise InputError(
            f"{name} is a masked array, and the mask would be ignored. "
            f"Pass {name}.filled(value), or drop the masked rows."
        )
    if hasattr(value, "toarray"):
        value = value.toarray()
    try:
        if isinstance(value, list | tuple) or is_plain_table(value):
            return np.asarray(value)
        return columns_of(value) or values_of(value)
    except InputError:
        raise
    except ValueError as error:
        if not isinstance(value, list | tuple):
            raise InputError(f"{name} cannot be read as an array: {error}") from None
        lengths = [len(row) if hasattr(row, "__len__") else 1 for row in value]
        odd = next((i for i, length in enumerate(lengths) if length != lengths[0]), None)
        where = f": row {odd} has length {lengths[odd]}, row 0 has {lengths[0]}" if odd else ""
        raise InputError(f"{name} is ragged{where}. Give every row the same length.") from None


def side_by_side(columns: list[Array], name: str) -> Array:
    """Return the columns of a table as a matrix, with times in seconds."""
    columns = [in_seconds(column, name) for column in columns]
    if any(column.dtype.kind not in "biufc" for column in columns):
        columns = [column.astype(object) for column in columns]
    return np.array(columns).T


def _from_container(value: Any, name: str) -> Array:
    given = unpacked(value, name)
    return side_by_side(given, name) if isinstance(given, list) else given


def as_array(value: Any, name: str, ndim: Container[int] = (1, 2), finite: bool = True) -> Array:
    """Return ``value`` as an array of a supported arithmetic, copying only if it must."""
    a = value if type(value) is np.ndarray else _from_container(value, name)
    if a.dtype.char in "fdFD":
        if not (a.dtype.isnative and a.flags.aligned):
            a = a.astype(a.dtype.char)
    elif a.dtype.kind in "biu":
        a = a.astype(float)
    elif a.dtype == object:
        a = _from_objects(in_seconds(a, name), name)
    elif a.dtype.kind in "mM":
        a = in_seconds(a, name)
    else:
        kind = "text" if a.dtype.kind in "SUT" else f"dtype {a.dtype}"
        raise InputError(
            f"{name} holds {kind}, which is not supported. Convert it to {_SUPPORTED}."
        )
    if a.ndim not in ndim:
        wanted = " or ".join(text for count, text in _SHAPE_NAMES.items() if count in ndim)
        raise InputError(f"{name} has shape {a.shape}, but must be {wanted}. Reshape it.")
    if finite:
        require_finite(a, name)
    return a


def was_rounded(value: Any, a: Array) -> bool:
    """Tell whether ``a`` differs from the ``value`` that it was made from."""
    given = in_seconds(_from_container(value, "the input"), "the input")
    return given.dtype != a.dtype and bool(np.any((given.astype(object) != a) & np.isfinite(a)))


def as_matrix(value: Any, name: str) -> Array:
    """Return ``value`` as a finite matrix."""
    return as_array(value, name, (2,))


def as_vector(value: Any, name: str, length: int | None = None) -> Array:
    """Return ``value`` as a finite vector, of the given length if there is one."""
    a = as_array(value, name, (1,))
    if length is not None and len(a) != length:
        raise InputError(f"{name} has {len(a)} entries, but must have {length}.")
    return a


def _is_whole(a: Array) -> bool:
    return a.dtype == object or (a.dtype.kind == "f" and bool(np.all(a % 1 == 0)))


def unify(*arrays: Array, double: bool = False) -> tuple[Array, ...]:
    """Bring arrays from :func:`as_array` to one arithmetic.

    ``mpf`` wins over everything. Fractions win over whole numbers and lose to rounded ones.
    With ``double``, single precision is widened.
    """
    objects = [a for a in arrays if a.dtype == object]
    if objects:
        precise = next((a for a in objects if not is_exact(a)), None)
        if precise is not None:
            return tuple(a if mp_context(a) else convert(a, precise) for a in arrays)
        if all(_is_whole(a) for a in arrays):
            return tuple(a if a.dtype == object else convert(a, objects[0]) for a in arrays)
        arrays = tuple(to_float(a) for a in arrays)
    dtype = np.result_type(*arrays, np.float64 if double else np.float32)
    return tuple(a.astype(dtype, copy=False) for a in arrays)


def as_float_pair(a: Any, b: Any, name_a: str, name_b: str) -> tuple[Array, ...]:
    """Return two finite matrices with the same number of columns, in one floating dtype."""
    a, b = as_matrix(a, name_a), as_matrix(b, name_b)
    if a.shape[1] != b.shape[1]:
        raise InputError(
            f"{name_a} has shape {a.shape} and {name_b} has shape {b.shape}, but they must have "
            "the same number of columns. Transpose both if it is the rows that they share."
        )
    if object in (a.dtype, b.dtype):
        raise InputError(
            f"{name_a} and {name_b} must hold floats: this decomposition runs on LAPACK. "
            "Convert them with .astype(float)."
        )
    return unify(a, b)


def as_right_hand_side(value: Any, shape: tuple[int, ...]) -> Array:
    """Return ``b``, a finite vector or matrix with one row for each row of ``a``."""
    b = as_array(value, "b")
    if len(b) != shape[0]:
        raise InputError(
            f"a has shape {shape} and b has shape {b.shape}, but they must have the same number "
            "of rows. Give b one entry for each row of a, and right-hand sides as columns."
        )
    return b


def require_shape(a: Array, name: str, shape: tuple[int, ...]) -> None:
    """Refuse an array whose shape does not suit the other arguments."""
    if a.shape != shape:
        raise InputError(f"{name} has shape {a.shape}, but the other arguments need {shape}")


def as_rows(value: Any, name: str, columns: int) -> Array:
    """Read linear functions of `columns` unknowns, one a row; a vector is a single function."""
    rows = as_matrix([value] if np.ndim(value) == 1 else value, name)
    require_shape(rows, name, (len(rows), columns))
    return rows


def broadcast(value: Any, rows: Array) -> Any:
    """Repeat a single number for each row; leave anything else for the input checks."""
    if type(value) in (int, float) and rows.dtype != object:
        return np.full(len(rows), value, rows.real.dtype)
    return [value] * len(rows) if np.ndim(value) == 0 else value


def as_equations(rows: Any, value: Any, name: str, columns: int) -> tuple[Array, Array]:
    """Read ``rows @ x = value``, where a single number serves for all rows."""
    left = as_rows(rows, name, columns)
    return left, as_vector(broadcast(value, left), "value", len(left))


def as_count(value: Any, name: str, least: int = 1) -> int:
    """Return a whole number of at least ``least``."""
    if not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} must be a whole number from {least} up, not {value!r}")
    return int(value)


def require_choice(value: Any, name: str, choices: Collection[str]) -> None:
    """Refuse an option that is none of the choices."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {tuple(choices)}, not {value!r}")


def method_among(methods: Mapping[str, Any], name: Any, a: Array) -> Any:
    """Return the method of this name, if it can run in the arithmetic of ``a``."""
    if not isinstance(name, str) or name not in methods:
        raise InputError(f"unknown method {name!r}. Choose one of: {', '.join(methods)}.")
    if a.dtype == object and "Fraction" not in methods[name].number_types:
        able = ", ".join(m.name for m in methods.values() if "Fraction" in m.number_types)
        raise InputError(
            f"method {name!r} runs on floats only, not on Fraction or mpf. "
            f"Convert with .astype(float), or choose one of: {able}."
        )
    return methods[name]


def require_pair(restrictions: Any) -> None:
    """Refuse restrictions that are not two sides of equations."""
    if not isinstance(restrictions, tuple | list) or len(restrictions) != 2:
        raise InputError("restrictions must be a pair (l, c), which means l @ coef = c.")


def require_real(a: Array, name: str) -> None:
    """Refuse complex numbers, for which the distributions of the statistical models do not hold."""
    if is_complex(a):
        raise InputError(
            f"{name} is complex, but the model is real. Pass the real and imaginary parts "
            "separately, or use pinvlab.lstsq."
        )


def real_arrays(**arrays: Array) -> tuple[Array, ...]:
    """Bring named arrays to one real arithmetic, of double precision or better."""
    for name, a in arrays.items():
        require_real(a, name)
    return unify(*arrays.values(), double=True)


def in_arithmetic(a: Array, like: Array, remedy: str) -> Array:
    """Convert later input to the arithmetic of a state, unless either would lose by it."""
    given, held = arithmetic_of(a), arithmetic_of(like)
    if given == held:
        return a
    if given == "float" and (held != "Fraction" or not (a % 1).any()):
        return convert(a, like)
    raise InputError(f"the new numbers are {given} but the state computes in {held}; {remedy}")
