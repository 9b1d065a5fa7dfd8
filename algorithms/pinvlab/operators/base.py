"""What every method returns: the pseudoinverse, as something that can be applied."""

from abc import ABC, abstractmethod
from functools import reduce
from typing import Any, NamedTuple

from pinvlab.core.arithmetic import Array, Shape, adjoint, zeros
from pinvlab.core.blas import adjoint_multiply, multiply, spectral_norm


class Probed(NamedTuple):
    """The relative error of an answer X, and a cautious estimate of ‖A − AXA‖."""

    error: Any
    remainder: Any


class Operator(ABC):
    """The pseudoinverse A⁺ of a matrix of ordinary scale. Right-hand sides are matrices."""

    rank: int
    #: An estimate of the largest singular value that counts as zero, where the method has one.
    dropped: float = 0.0
    #: Why the answer may miss the method's promise, if the method noticed something.
    trouble: str | None = None
    #: What a check of the answer showed. None where the answer is the truncated SVD by design.
    probed: Probed | None = None
    #: Whether, barring trouble, the answers are good to one eps at any condition and residual.
    refined: bool = False

    @abstractmethod
    def pinv(self) -> Array:
        """Return A⁺."""

    @abstractmethod
    def solve(self, b: Array) -> Array:
        """Return A⁺b."""

    def solve_adjoint(self, b: Array) -> Array:
        """Return (A⁺)ᴴb."""
        return adjoint_multiply(self.pinv(), b)

    @abstractmethod
    def extremes(self) -> tuple[float, float]:
        """Estimate σ₁ and σᵣ, without reading the caller's matrix again."""

    def largest(self) -> float:
        """Estimate σ₁ alone."""
        return self.extremes()[0]


def estimate_extremes(a: Array, inverse: Array) -> tuple[Any, Any]:
    """Estimate σ₁ and σᵣ from a matrix and its pseudoinverse."""
    size = spectral_norm(inverse)
    return spectral_norm(a), 1 / size if size else 0.0


class Product(Operator):
    """A⁺ held as a product of dense factors. ``a`` must not be the caller's own array."""

    def __init__(self, a: Array, rank: int, *factors: Array) -> None:
        self.a, self.rank, self.factors = a, rank, factors

    def pinv(self) -> Array:
        return reduce(multiply, self.factors) if len(self.factors) > 1 else self.factors[0].copy()

    def solve(self, b: Array) -> Array:
        return reduce(lambda x, factor: multiply(factor, x), reversed(self.factors), b)

    def solve_adjoint(self, b: Array) -> Array:
        return reduce(lambda x, factor: adjoint_multiply(factor, x), self.factors, b)

    def extremes(self) -> tuple[float, float]:
        return estimate_extremes(self.a, self.pinv())


class Singular(Operator):
    """A⁺ = V Σ⁻¹ Uᴴ from the leading ``rank`` singular triples."""

    def __init__(self, u: Array, values: Array, vh: Array, rank: int) -> None:
        self.values, self.rank = values, rank
        if rank < len(values):
            self.dropped = values.item(rank)
            u, values, vh = u[:, :rank], values[:rank], vh[:rank]
        self.u, self.scaled_vh = u, vh / values[:, None]

    def pinv(self) -> Array:
        return adjoint(multiply(self.u, self.scaled_vh))

    def solve(self, b: Array) -> Array:
        return adjoint_multiply(self.scaled_vh, adjoint_multiply(self.u, b))

    def solve_adjoint(self, b: Array) -> Array:
        return multiply(self.u, multiply(self.scaled_vh, b))

    def extremes(self) -> tuple[float, float]:
        return self.values.item(0), self.values.item(self.rank - 1)


class Zero(Operator):
    """The pseudoinverse at rank 0."""

    rank = 0

    def __init__(self, a: Array) -> None:
        self.shape: Shape = a.shape
        self.like = a[:1, :1].copy()

    def pinv(self) -> Array:
        return zeros(self.shape[::-1], self.like)

    def solve(self, b: Array) -> Array:
        return zeros((self.shape[1], b.shape[1]), self.like)

    def extremes(self) -> tuple[float, float]:
        return 1.0, 1.0


class Derived(Operator):
    """A⁺ from the pseudoinverse of a related matrix, whose findings it shares."""

    def __init__(self, inner: Operator) -> None:
        self.inner, self.rank, self.dropped = inner, inner.rank, inner.dropped
        self.trouble, self.probed = inner.trouble, inner.probed

    def extremes(self) -> tuple[float, float]:
        return self.inner.extremes()

    def largest(self) -> float:
        return self.inner.largest()


class Transposed(Derived):
    """A⁺ from the pseudoinverse of Aᵀ."""

    def pinv(self) -> Array:
        return self.inner.pinv().T

    def solve(self, b: Array) -> Array:
        return self.inner.solve_adjoint(b.conj()).conj()

    def solve_adjoint(self, b: Array) -> Array:
        return self.inner.solve(b.conj()).conj()
