"""A factored matrix that can be used many times."""

from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from pinvlab.core.arithmetic import Array, adjoint, convert, identity, to_float
from pinvlab.core.intake import as_right_hand_side, require_finite
from pinvlab.core.labels import warn_of_label_order
from pinvlab.core.scaling import peaks
from pinvlab.core.tables import row_labels
from pinvlab.decompositions.subspaces import complement, projector, range_basis
from pinvlab.errors import InputError
from pinvlab.operators.equilibrated import row_echelon
from pinvlab.solving.damping import DampedByPivots, DampedBySVD
from pinvlab.solving.inversion import Inversion, warn_of_rounding
from pinvlab.solving.options import BY_SVD, read_damping
from pinvlab.solving.rank_table import RankTable, table_by_method, table_by_svd
from pinvlab.solving.spectra import Spectra


class Factorization:
    """A matrix with its rank decided, made by :func:`pinvlab.factor`.

    Bases have orthonormal columns. On fractions they are orthogonal but not normalised, which
    keeps them exact.

    Examples
    --------
    >>> import pinvlab
    >>> factors = pinvlab.factor([[1, 1], [1, 1], [0, 0]])
    >>> factors.rank, factors.null_basis().shape, factors.left_null_basis().shape
    (1, (2, 1), (3, 2))
    >>> factors.row_projector()
    array([[0.5, 0.5],
           [0.5, 0.5]])
    """

    def __init__(self, inversion: Inversion, given: Array, equilibrate: bool, rows: Any) -> None:
        self._inversion, self._given = inversion, given
        self._equilibrate, self._rows = equilibrate, rows

    def __repr__(self) -> str:
        return f"Factorization(shape={self.shape}, rank={self.rank}, method={self.method!r})"

    @property
    def rank(self) -> int:
        """The rank that was decided."""
        return self._inversion.operator.rank

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the matrix."""
        return self._inversion.a.shape

    @property
    def method(self) -> str:
        """The method that was asked for."""
        return self._inversion.method.name

    @cached_property
    def _spectra(self) -> Spectra:
        return Spectra(self._given)

    @cached_property
    def _damped(self) -> DampedByPivots | DampedBySVD:
        if self._given.dtype == object:
            return DampedByPivots(self._inversion)
        return DampedBySVD(self._spectra, self.rank)

    def _read_damping(self, damp: Any) -> Array | None:
        if damp is None:
            return None
        return read_damping(damp, (), self._inversion.method, self._equilibrate)

    def _read_sides(self, b: ArrayLike) -> Array:
        rhs = as_right_hand_side(b, self.shape)
        if self._rows is not None:
            warn_of_label_order({"a": self._rows, "b": row_labels(b)})
        return rhs if self._given.dtype == object else to_float(rhs)

    def pinv(self, *, damp: float | None = None) -> Array:
        """Return the pseudoinverse, damped as by :func:`pinvlab.pinv`."""
        delta = self._read_damping(damp)
        return self._inversion.pinv() if delta is None else self._damped.pinv(delta)

    def solve(self, b: ArrayLike, *, damp: float | None = None) -> Array:
        """Return the shortest least-squares solution; ``b`` is rounded to the matrix's dtype.

        With ``damp=δ`` it minimises ‖b − Ax‖² + δ²‖x‖². On floats one SVD serves every δ.

        Examples
        --------
        >>> import pinvlab
        >>> factors = pinvlab.factor([[1, 1], [1, 1]])
        >>> [factors.solve([2, 2], damp=damp).round(6).tolist() for damp in (0, 1, 2)]
        [[1.0, 1.0], [0.8, 0.8], [0.5, 0.5]]
        """
        a, rhs, delta = self._inversion.a, self._read_sides(b), self._read_damping(damp)
        if rhs.dtype.kind == "c" and a.dtype.kind != "c":
            return self.solve(rhs.real, damp=damp) + 1j * self.solve(rhs.imag, damp=damp)
        rhs = convert(rhs, a)
        warn_of_rounding(self._inversion.method, b, rhs)
        sides = rhs[:, None] if rhs.ndim == 1 else rhs
        x = self._inversion.solve(sides) if delta is None else self._damped.solve(sides, delta)
        return x[:, 0] if rhs.ndim == 1 else x

    def rank_table(self, b: ArrayLike) -> RankTable:
        """Return the solution and its residual sum of squares at each rank up to this one.

        Row k is ``lstsq(a, b, rank=k)`` with this method and ``equilibrate``, for a vector ``b``.

        Examples
        --------
        >>> import pinvlab
        >>> pinvlab.factor([[2, 0], [0, 0.001], [0, 0]]).rank_table([4, 1, 2])
        rank  singular value  rss  norm of x  x[0]  x[1]
           0                   21          0     0     0
           1               2    5          2     2     0
           2           0.001    4       1000     2  1000
        """
        a, rhs, method = self._given, self._read_sides(b), self._inversion.method
        if rhs.ndim != 1:
            raise InputError(f"b has shape {rhs.shape}, but must be a vector. Pass one column.")
        if rhs.dtype.kind == "c" and a.dtype.kind == "f":
            a = a.astype(a.dtype.char.upper())
        rhs = convert(rhs, a)
        require_finite(rhs, "b")
        warn_of_rounding(method, b, rhs)
        if a.dtype == object or self._equilibrate or method.name not in BY_SVD:
            return table_by_method(a, method, self._equilibrate, self.rank, rhs)
        return table_by_svd(self._spectra if a is self._given else Spectra(a), self.rank, rhs)

    @cached_property
    def _bases(self) -> tuple[Array, Array]:
        a, lengths = self._inversion.a, self._inversion.lengths
        if lengths is None or not self.rank:
            return range_basis(a, self.rank), range_basis(adjoint(a), self.rank)
        rows = adjoint(row_echelon(a / lengths, self.rank) * lengths)
        return range_basis(a / lengths, self.rank), range_basis(rows / peaks(rows, 0), self.rank)

    def column_basis(self) -> Array:
        """Return a basis of the range, m×rank."""
        return self._bases[0].copy()

    def row_basis(self) -> Array:
        """Return a basis of the range of the conjugate transpose, n×rank."""
        return self._bases[1].copy()

    def null_basis(self) -> Array:
        """Return a basis of the null space, n×(n − rank)."""
        return complement(self._bases[1], self._inversion.a)

    def left_null_basis(self) -> Array:
        """Return a basis of the null space of the conjugate transpose, m×(m − rank)."""
        return complement(self._bases[0], self._inversion.a)

    def column_projector(self) -> Array:
        """Return AA⁺, the orthogonal projector on the range."""
        return projector(self._bases[0], self._inversion.a)

    def row_projector(self) -> Array:
        """Return A⁺A, the orthogonal projector on the row space."""
        return projector(self._bases[1], self._inversion.a)

    def null_projector(self) -> Array:
        """Return I − A⁺A, the orthogonal projector on the null space."""
        return identity(self.shape[1], self._inversion.a) - self.row_projector()

    def left_null_projector(self) -> Array:
        """Return I − AA⁺, which takes a right-hand side to its residual."""
        return identity(self.shape[0], self._inversion.a) - self.column_projector()
