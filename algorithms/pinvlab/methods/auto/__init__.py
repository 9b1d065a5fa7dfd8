"""The default: the cheapest factorization that proves its own rank, else the SVD.

Most of an SVD's work goes into singular vectors that a matrix of clear rank does not need. This
method takes a compiled pivoted QR for small matrices, and LU, Cholesky QR or a random sketch for
large ones, and keeps the result only if bounds on the singular values prove the rank. Otherwise it
takes the SVD. So it has the digits of svd in less time, except where a failed attempt must be paid
for as well.
"""

from pinvlab.methods.auto.routing import decompose, invert
from pinvlab.methods.auto.stack import invert_stack
from pinvlab.operators import bounds
from pinvlab.operators.method import EVERY_ARITHMETIC, Method

METHOD = Method(
    "auto",
    "Hammarling (1985), section 4",
    bounds.SVD,
    decompose,
    EVERY_ARITHMETIC,
    truncates=True,
    _invert=invert,
    _compiled=True,
    _stacked=invert_stack,
)
