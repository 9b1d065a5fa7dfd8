"""One problem in several layouts, which round differently but share one true answer."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Variant:
    """A matrix with its rows and columns reordered, and then perhaps transposed.

    ``restore_pinv(pinv(matrix))`` is the pseudoinverse of the original. If not `transposed`,
    ``restore_solution(lstsq(matrix, rhs(b)))`` solves the original system.
    """

    name: str
    matrix: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    transposed: bool = False

    def rhs(self, b):
        assert not self.transposed, "the transpose poses another least-squares problem"
        return np.asarray(b[self.rows], order="F" if np.isfortran(self.matrix) else "C")

    def restore_solution(self, x):
        return x[np.argsort(self.columns)]

    def restore_pinv(self, x):
        return self.restore_solution(x.T if self.transposed else x)[:, np.argsort(self.rows)]


def variants(a, *, transpose=True, seed=0):
    """Return `a` as given, permuted, in the other memory order and, if asked, transposed."""
    generator = np.random.default_rng(seed)
    same = [np.arange(side) for side in a.shape]
    shuffled = [generator.permutation(side) for side in a.shape]
    own, other = "FC" if np.isfortran(a) else "CF"
    found = [
        Variant("as given", a, *same),
        Variant("permuted", np.array(a[np.ix_(*shuffled)], order=own), *shuffled),
        Variant("other memory order", np.array(a, order=other), *same),
    ]
    if transpose:
        found.append(Variant("transposed", np.array(a.T, order=own), *same, transposed=True))
    return found
