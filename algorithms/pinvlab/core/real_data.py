"""The arithmetic of the statistical models: double precision or better, and fixed once chosen."""

from pinvlab.core.arithmetic import Array, convert, is_exact, to_float
from pinvlab.core.intake import unify
from pinvlab.errors import InputError


def arithmetic_of(a: Array) -> str:
    if a.dtype == object:
        return "Fraction" if is_exact(a) else "mpf"
    return "complex" if a.dtype.kind == "c" else "float"


def real_arrays(**arrays: Array) -> tuple[Array, ...]:
    """Bring named arrays to one real arithmetic."""
    for name, a in arrays.items():
        if not is_exact(a) and to_float(a).dtype.kind == "c":
            raise InputError(f"{name} is complex; pass its real and imaginary parts as variables")
    return unify(*arrays.values(), double=True)


def in_arithmetic(a: Array, like: Array, remedy: str) -> Array:
    """Convert later input to the arithmetic of a state, unless either would lose by it."""
    given, held = arithmetic_of(a), arithmetic_of(like)
    if given == held:
        return a
    if given == "float" and (held != "Fraction" or not (a % 1).any()):
        return convert(a, like)
    raise InputError(f"the new numbers are {given} but the state computes in {held}; {remedy}")
