from pinvlab.methods import gram_schmidt_pivoted, svd


def decompose(a, rule):  # type: ignore
    return (gram_schmidt_pivoted if a.dtype == object else svd).decompose(a, rule)
