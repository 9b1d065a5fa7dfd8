"""The Gauss-Jordan method of Ben-Israel, Wersan and Noble (Albert 1972, 5.2).

It eliminates in AᴴA, whose condition number is κ². Two digits go for each power of ten, and
singular values below √eps·σ₁ are lost when that product is rounded, before the elimination starts.
No choice of pivots can bring them back.
"""

# The book pivots on any nonzero entry. We take the largest diagonal one: AᴴA is semidefinite, so no
# entry of the remaining block is larger, and when it is under the cutoff that block counts as zero.

import numpy as np

from pinvlab.core.arithmetic import Array, adjoint
from pinvlab.core.rank import RankRule
from pinvlab.methods.gram_schmidt import echelon_pinv
from pinvlab.operators import bounds
from pinvlab.operators.base import Operator, Product, Zero
from pinvlab.operators.method import EVERY_ARITHMETIC, Method
from pinvlab.operators.pivots import pivot_limit


def eliminate(tableau: Array, p: int) -> None:
    """Subtract multiples of row p from the other rows, so as to clear column p in them."""
    multiples = tableau[:, p] / tableau[p, p]
    multiples[p] *= 0
    tableau -= np.outer(multiples, tableau[p])


def echelon_form(tableau: Array, pivots: list[int], others: list[int]) -> tuple[Array, Array]:
    """Return L and the nonzero rows of EAᴴ, where EAᴴAP has the nonzero rows (I | L) (5.2.1)."""
    rows = tableau[pivots] / tableau[pivots, pivots][:, None]
    return rows[:, others], rows[:, len(tableau) :]


def decompose(a: Array, rule: RankRule) -> Operator:
    """Follow Method II; the diagonal entries of AᴴA are the squared pivots."""
    # (a) Step 1: row operations take (AᴴA | Aᴴ) to (EAᴴA | EAᴴ).
    tableau = np.hstack([adjoint(a) @ a, adjoint(a)])
    cutoff, others = rule.squared_pivot_cutoff(a, squaring=True), list(range(a.shape[1]))
    pivots: list[int] = []
    for _ in range(pivot_limit(a, rule)):
        candidates = abs(tableau[others, others])
        if not candidates.max() > cutoff:
            break
        pivots.append(others.pop(np.argmax(candidates)))
        eliminate(tableau, pivots[-1])
    if not pivots:
        return Zero(a)
    # Step 2: P puts the pivot columns first, which leaves H = (I | L).
    l, reduced = echelon_form(tableau, pivots, others)
    # (b) H⁺ by 5.1.18 or 5.1.21, and A⁺ = P (H⁺ | 0) EAᴴ (5.2.7).
    return Product(a, len(pivots), echelon_pinv(l, a)[np.argsort(pivots + others)], reduced)


METHOD = Method(
    "gauss_jordan",
    "Albert (1972), 5.2",
    bounds.NORMAL_EQUATIONS,
    decompose,
    EVERY_ARITHMETIC,
    _tall_only=True,
)
