"""Answers keep their digits wherever they go, and stay mpmath's numbers."""

import copy
import pickle

import mpmath
import numpy as np
import pytest

import pinvlab_reference as ref

REAL, COMPLEX = np.array([[3.0, 1], [1, 4]]), np.array([[3 + 2j, 1], [1, 4 - 1j]])
ANSWERS = {
    "pinv": lambda a: ref.pinv(a, digits=60),
    "pinv by mpmath": lambda a: ref.pinv(a, digits=60, method="mpmath"),
    "lstsq": lambda a: ref.lstsq(a, [1, 2], digits=60),
    "lstsq by mpmath": lambda a: ref.lstsq(a, [1, 2], digits=60, method="mpmath"),
    "singular values": lambda a: ref.singular_values(a, digits=60),
    "generalized": lambda a: ref.generalized_singular_values(a, [[1, 2]], digits=60),
    "Truth.pinv": lambda a: ref.Truth(a).pinv(),
    "Truth.singular_values": lambda a: ref.Truth(a).singular_values,
    "real parts": lambda a: np.array([z.real for z in ref.pinv(a).flat]),
    "imaginary parts": lambda a: np.array([z.imag for z in ref.pinv(a).flat]),
}
COPIES = (copy.copy, copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value)))


@pytest.mark.parametrize("a", [REAL, COMPLEX], ids=["real", "complex"])
@pytest.mark.parametrize("name", ANSWERS)
def test_copies_of_copies_are_equal_at_any_global_precision(name, a):
    answer = ANSWERS[name](a)
    with mpmath.workdps(5):
        for duplicate in COPIES:
            assert duplicate(duplicate(answer)).tolist() == answer.tolist()
            assert [duplicate(entry) for entry in answer.flat] == list(answer.flat)


@pytest.mark.parametrize(("entry", "kind"), [(3, mpmath.mpf), (3j, mpmath.mpc)])
def test_a_copy_behaves_as_a_plain_number(entry, kind):
    number = copy.deepcopy(ref.pinv([[entry]], digits=60))[0, 0]
    plain = mpmath.mpmathify(number)
    assert isinstance(number, kind) and type(number + 1) is kind
    assert (number, hash(number), repr(number)) == (plain, hash(plain), repr(plain))
    with mpmath.workdps(70):
        assert abs(mpmath.det(mpmath.matrix([[number]])) * entry - 1) < 1e-60
