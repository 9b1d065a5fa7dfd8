"""Why each method behaves as it does. The measured figures stand in the tables, not here."""

NOTATION = (
    "A is m×n, M = max(m,n), κ = σ₁/σᵣ, and eps is the spacing of floats at 1. Rounding the "
    "entries of A can already move A⁺ by κ·eps, so a method that loses no more is called "
    "stable. The unstable ones are not wrong: those that run on fractions are exact there."
)

METHODS = {
    "auto": (
        "Most of an SVD's work goes into singular vectors that a matrix of clear rank does not "
        "need. This method takes LU, Cholesky QR, blocked QR or a random sketch, whichever is "
        "cheapest, and keeps the result only if bounds on the singular values prove the rank. "
        "Otherwise, and for small matrices, it takes the SVD. So it has the digits of svd in less "
        "time, except where a failed attempt must be paid for as well."
    ),
    "accurate": (
        "It starts from a stable answer and corrects it with residuals whose products are computed "
        "without rounding error. The κ·eps that other methods lose becomes the rate at which the "
        "corrections shrink, so its line stays flat until κ·eps nears 1. Each exact product costs "
        "several ordinary ones. The digits are those of the stored matrix: errors that were in the "
        "data beforehand are still amplified by κ."
    ),
    "svd": (
        "Orthogonal transformations do not amplify errors, so the computed decomposition is exact "
        "for a matrix within a few eps of A. It sees the singular values themselves, which makes "
        "its rank decision the one that defines the others'. NumPy and SciPy do the same."
    ),
    "qr": (
        "Householder reflections are as stable as the SVD and need no iteration. Choosing each "
        "pivot column needs the norms left by the step before, which keeps much of the work out of "
        "fast matrix products. The pivots only estimate the singular values: on a large enough "
        "Kahan matrix none is small although σᵣ is, and the rank comes out too high."
    ),
    "gsvd": (
        "With the identity as second matrix, the generalized singular values are the ordinary "
        "ones. All steps are orthogonal, so it is stable, but it factors the stacked pair and then "
        "takes a CS decomposition, and so pays for generality that a pseudoinverse does not use."
    ),
    "gram_schmidt_pivoted": (
        "Taking the longest remainder first keeps the chosen columns about as well conditioned as "
        "A, and orthogonalising twice restores what cancellation spoils. That makes it as accurate "
        "as pivoted QR, with the same blind spot for the rank. It needs no square root, so it is "
        "also the default on fractions."
    ),
    "gram_schmidt": (
        "Each column is orthogonalised once, in the order given. When a remainder is short, "
        "cancellation leaves it far from orthogonal to the earlier ones, and the formula for A⁺ "
        "assumes that it is orthogonal. The first independent columns can also be much worse "
        "conditioned than A. Below about √eps a remainder cannot be told from noise, so the rank "
        "fails near κ = 1e8. Without pivoting it does little work, and is quick."
    ),
    "gauss_jordan": (
        "It eliminates in AᴴA, whose condition number is κ². Two digits go for each power of ten, "
        "and singular values below √eps·σ₁ are lost when that product is rounded, before the "
        "elimination starts. No choice of pivots can bring them back."
    ),
    "gradient_projection": (
        "It satisfies one equation after another, each by a step orthogonal to the earlier rows, "
        "after projecting the right side onto the range of A. Both bases come from Gram-Schmidt "
        "without pivoting, so it has the weakness of gram_schmidt on rows and columns alike, and "
        "does that work twice."
    ),
    "cayley_hamilton": (
        "Faddeev's recursion builds A⁺ from the characteristic polynomial of AᴴA. The k-th "
        "coefficient is of the size of a product of k squared singular values, yet is found by "
        "subtracting far larger terms. The error so grows exponentially with the rank, even at a "
        "modest κ, until the recursion can no longer tell the rank. Each step is a full matrix "
        "product, up to n⁴ operations in all. Use it in exact arithmetic only."
    ),
    "greville": (
        "It updates the pseudoinverse as each column arrives, and finds the new column's remainder "
        "with the pseudoinverse so far. That one's error enters the remainder and is divided by "
        "the remainder's squared length, and nothing corrects it later. Its merit is the single "
        "step, which adds a column in m·n operations."
    ),
    "spectral": (
        "The eigendecomposition of AᴴA is stable, and cheaper than the SVD of A, but the harm is "
        "done in forming AᴴA. Eigenvalues are blurred by eps·σ₁², so the error grows as κ², and "
        "singular values below √eps·σ₁ vanish in the noise."
    ),
    "tikhonov": (
        "The limit δ → 0 cannot be taken in floating point. At full rank a tiny δ does no harm, "
        "which gives the upper branch in its panel. At deficient rank a large δ biases the answer "
        "by (δ/σᵣ)², and a small one inverts the rounding noise that stands in for the zero "
        "singular values. The best compromise keeps about half the digits even at κ = 1, which is "
        "the lower branch. It warns only below a third of the digits, hence its silent failures."
    ),
}

LSTSQ = (
    "The picture is that of the pseudoinverse, with one addition: when the residual is large, the "
    "problem itself is sensitive to κ², and the bound allows for that. SciPy's default cutoff of "
    "eps·σ₁ lies within rounding noise, so on a matrix of deficient rank it may invert that noise."
)

GLS = (
    "Aitken's formula and whitening both invert the covariance, so they refuse a singular one. "
    "Aitken's also forms normal equations, and loses digits twice as fast. Whitening loses "
    "digits when the covariance is ill conditioned, even if the estimate is not. The other methods "
    "treat observations without error as constraints. NumPy and SciPy have no routine for this "
    "model; their rows show whitening with a Cholesky factor, followed by their own lstsq."
)

RECURSIVE = (
    "Albert's recursion updates the pseudoinverse of XᴴX, so it works with κ², and an error made "
    "while the first rows were nearly dependent is carried along. The QR form updates a triangular "
    "factor by orthogonal transformations and decides the rank only when asked, so after any "
    "number of rows it is about as accurate as solving afresh."
)
