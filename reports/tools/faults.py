"""What is known of each fault, the worst first. One is printed only if a run confirms it."""

from collections.abc import Mapping
from dataclasses import dataclass

from pinvlab import METHODS
from pinvlab_audit.results.verdicts import Cause

_ANY = tuple(Cause)
# A rank that is too high shows as one of these, by the right-hand side.
_RANK = (Cause.WRONG_RANK, Cause.NOT_MINIMUM_NORM, Cause.MISREPORTS_RANK)
_DIGITS = (Cause.UNSTABLE, Cause.PENROSE, Cause.NOT_LEAST_SQUARES)


@dataclass(frozen=True)
class Fault:
    """One root cause. Words between backticks are code.

    Attributes
    ----------
    evidence
        The findings that it explains: for each routine, their causes. The first that is confirmed
        is the example.
    reported, related
        The threads that report it, and those on something near it, each as a path on GitHub.
    ordinary
        Whether it explains findings on ordinary input, or the others.
    """

    title: str
    text: str
    evidence: Mapping[str, tuple[Cause, ...]]
    reported: tuple[str, ...] = ()
    related: tuple[str, ...] = ()
    ordinary: bool = True


def _each(routines: str, *causes: Cause) -> dict[str, tuple[Cause, ...]]:
    return dict.fromkeys(routines.split(), causes)


FAULTS = (
    Fault(
        "Eigen's BDCSVD gives wrong answers on well-conditioned matrices",
        "It does so from 16 columns on, where it turns to divide and conquer, and `info()` reports "
        "success. `JacobiSVD` does not share this fault.",
        _each("eigen.bdcsvd", Cause.NOT_LEAST_SQUARES, Cause.NOT_MINIMUM_NORM, Cause.UNSTABLE),
        related=("tensorflow/tensorflow/issues/9234",),
    ),
    Fault(
        "PyTorch's lstsq answers differently from call to call",
        "By the threads below, its default driver on the CPU, `gelsy`, is handed an array of "
        'pivots that was not cleared. The remedy given is `driver="gelsd"`.',
        _each("torch.linalg.lstsq", Cause.NOT_REPEATABLE, *_RANK, *_DIGITS, Cause.IGNORES_OPTION),
        ("pytorch/pytorch/issues/92537", "pytorch/pytorch/issues/187411"),
    ),
    Fault(
        "The default cutoff of SciPy's lstsq and Octave's backslash lies below rounding noise",
        "At about eps·σ₁, a true zero is often inverted. In SciPy, pass `cond` = max(m,n)·eps; in "
        "Octave, use `pinv`. Octave warns of a square matrix that is singular.",
        _each("scipy.linalg.lstsq scipy.gelsd scipy.gelss scipy.gelsy octave.mldivide", *_RANK),
        ("scipy/scipy/issues/8208", "scipy/scipy/pull/16786"),
    ),
    Fault(
        "mathjs's pinv fails on small, plain matrices",
        "It misjudges the rank, throws on some matrices with a column of zeros, takes tiny entries "
        "for zero whatever the scale, and loses digits that the condition does not explain.",
        _each("mathjs.pinv", Cause.WRONG_RANK, *_ANY),
        ("josdejong/mathjs/issues/3373",),
    ),
    Fault(
        "Armadillo's pinv takes a matrix of tiny entries for symmetric",
        "Above 40 rows it has a path for symmetric matrices, and its test of symmetry passes any "
        "difference below 100·eps, whatever the scale. Scale the matrix to entries near 1 first.",
        _each("armadillo.pinv", Cause.NOT_LEAST_SQUARES),
    ),
    Fault(
        "LAPACK's gelsd lifts a zero singular value over the standard cutoff",
        "Its divide and conquer can return 32·eps·σ₁ for a value near zero. With sides under 32 "
        "that is above max(m,n)·eps·σ₁, NumPy's default. `gelss` finds the right rank.",
        _each("numpy.linalg.lstsq lapack.gelsd armadillo.solve", Cause.WRONG_RANK),
        related=("Reference-LAPACK/lapack/issues/316",),
    ),
    Fault(
        "The singular vectors of GSL and Commons Math are not always orthonormal",
        "It happens on matrices of low rank, such as one of rank 1 with a few dozen columns, and "
        "no error is raised. The two share the symptom; we have not traced its cause.",
        _each("gsl.svd commons-math.svd", Cause.NOT_ORTHONORMAL),
    ),
    Fault(
        "Other default cutoffs that rounding noise can pass",
        "They do not grow with the long side: 1e-15·σ₁ in NumPy's `pinv` and in statsmodels, "
        "min(m,n)·eps·σ₁ in Eigen, and 1e-6·σ₁ in scikit-learn, which is too little for float32.",
        _each(
            "numpy.linalg.pinv statsmodels.pinv statsmodels.GLS eigen.jacobisvd eigen.cod "
            "sklearn.LinearRegression",
            *_RANK,
        )
        | _each("statsmodels.OLS", *_RANK, Cause.NOT_LEAST_SQUARES)
        | _each("eigen.bdcsvd", Cause.WRONG_RANK),
        ("statsmodels/statsmodels/issues/2628",),
    ),
    Fault(
        "SciPy's lsqr and lsmr stop too early on tiny numbers",
        "Their tests for stopping depend on the scale: a system that they solve at entries near 1 "
        "ends with a wrong answer once the matrix or the right-hand side is scaled far down. "
        "`lsmr` then reports, wrongly, that the condition is too large.",
        _each(
            "scipy.sparse.linalg.lsmr scipy.sparse.linalg.lsqr",
            Cause.NOT_LEAST_SQUARES,
            Cause.WRONG_RANK,
        ),
    ),
    Fault(
        "ml-matrix's SVD does not return on some finite matrices",
        "Its loop of sweeps has no limit, so the process must be killed.",
        _each("ml-matrix.pinv ml-matrix.solve", Cause.HANG),
        ("mljs/matrix/issues/70", "mljs/matrix/pull/220"),
    ),
    Fault(
        "Eigen's BDCSVD aborts",
        "The process ends on a finite matrix. The preset leaves Eigen's assertions on.",
        _each("eigen.bdcsvd", Cause.CRASH),
        related=("tensorflow/tensorflow/issues/9234",),
    ),
    Fault(
        "Octave's gsvd returns wrong factors, or corrupts its memory",
        "Its manual warns of wrong factors when both matrices are rank deficient, but not that a "
        "wide pair can end or hang the process, or change a later answer.",
        _each("octave.gsvd", Cause.UNSTABLE, Cause.NOT_REPEATABLE, Cause.CRASH, Cause.HANG),
    ),
    Fault(
        "LAPACK's GSVD overstates the joint rank",
        "It keeps rounding noise as a direction, and so returns a value too many.",
        _each("gsvd4py.gsvd octave.gsvd", Cause.WRONG_RANK),
    ),
    Fault(
        "ml-matrix's solve fails on wide matrices",
        "With the SVD it throws or returns NaN. It does print advice to transpose the matrix.",
        _each("ml-matrix.solve", Cause.UNSTABLE, Cause.WRONG_RANK, Cause.CRASH),
        related=("mljs/matrix/issues/203",),
    ),
    Fault(
        "easygsvd loses orthogonality, and misses a rank deficiency in single precision",
        "It takes eigenvectors of a Gram matrix, and its tolerance of 1e-12 is the same for every "
        "dtype. It also refuses a pair in which one matrix is negligible.",
        _each("easygsvd.gsvd", Cause.UNSTABLE, Cause.WRONG_RANK, Cause.CRASH),
    ),
    Fault(
        "LAPACK's gesdd loses orthogonality where singular values cluster",
        "It is the default SVD of NumPy, SciPy and R. The loss seen is a few digits, and `gesvd` "
        "does not share it.",
        _each(
            "numpy.linalg.svd scipy.linalg.svd torch.linalg.svd r.svd lapack.gesdd",
            Cause.NOT_ORTHONORMAL,
        ),
        ("Reference-LAPACK/lapack/issues/255", "Reference-LAPACK/lapack/pull/1286"),
    ),
    Fault(
        "SciPy's lstsq raises on a stack of mixed rank",
        "The residuals of a member of lower rank have another shape, and cannot be stacked.",
        _each("scipy.linalg.lstsq scipy.gelsd scipy.gelss", Cause.CRASH),
    ),
    Fault(
        "GSL's complete orthogonal decomposition misjudges the rank",
        "Seen at κ near 1e10 and above. Its pivots there differ from those of LAPACK's pivoted QR, "
        "and no longer follow the singular values.",
        _each("gsl.cod", *_RANK),
    ),
    Fault(
        "Octave's backslash loses digits where elimination grows",
        "It solves a square system by LU with partial pivoting, whose growth on matrices like "
        "Wilkinson's is well known and rare in practice.",
        _each("octave.mldivide", Cause.UNSTABLE),
    ),
    Fault(
        "statsmodels' OLS runs out of memory on a wide design",
        "It forms the covariance of the coefficients whether or not that is asked for: 3.2 GB for "
        "20,000 columns.",
        _each("statsmodels.OLS", Cause.CRASH),
    ),
    Fault(
        "The pseudoinverse or null space of an empty matrix has the wrong shape",
        "The answer is 0×0, whatever the other side.",
        _each("octave.pinv octave.null armadillo.null", Cause.WRONG_SHAPE),
    ),
    Fault(
        "SymPy's pinv is not for floats",
        "It is made for exact entries, and inverts AᴴA, which squares the condition. What counts "
        "as a hang here is only a call slower than the time limit.",
        _each("sympy.pinv", *_DIGITS, Cause.WRONG_RANK, Cause.CRASH, Cause.HANG),
        related=("sympy/sympy/issues/25032",),
    ),
    Fault(
        "statsmodels' GLS lets some singular covariances through",
        "They are outside its domain, and it refuses most. On the rest it loses digits, or raises "
        "an error that names another cause.",
        _each("statsmodels.GLS", Cause.UNSTABLE, Cause.CRASH),
        related=("statsmodels/statsmodels/pull/4218",),
    ),
    Fault(
        "pinvlab's classical methods are unstable",
        "They are kept for study, and none is the default. Each declares a wider error bound than "
        "the audit's, and none can keep to a cutoff below its own rounding errors.",
        {
            f"pinvlab.{task}.{name}": (*_DIGITS, *_RANK, Cause.LARGE_CUTOFF, Cause.IGNORES_OPTION)
            for name, method in METHODS.items()
            for task in ("pinv", "lstsq")
            if not method.stable
        },
    ),
    Fault(
        "LAPACK's SVD never returns on some matrices that hold inf",
        "The input is not ordinary, but the process must be killed. Callers that do not check "
        "their input inherit the hang; SciPy checks.",
        _each(
            "lapack.gesdd lapack.gelsd lapack.gelss numpy.linalg.svd numpy.linalg.pinv "
            "numpy.linalg.lstsq statsmodels.pinv jax.numpy.linalg.pinv jax.numpy.linalg.lstsq "
            "octave.pinv octave.svd octave.rank octave.null",
            Cause.HANG,
        ),
        ("numpy/numpy/issues/7461", "numpy/numpy/issues/32591"),
        ordinary=False,
    ),
)
