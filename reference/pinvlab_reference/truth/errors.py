"""The two ways in which the reference declines to answer."""


class UndecidedError(ArithmeticError):
    """The reference could not settle the answer, and does not guess."""


class TooLargeError(ValueError):
    """The matrix is past the limit on the reference's size."""
