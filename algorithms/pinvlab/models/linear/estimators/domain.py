"""The warning that an unstable estimator gives when it has lost too many digits."""

from pinvlab.core.arithmetic import Array, epsilon
from pinvlab.core.rank import tolerable_error
from pinvlab.core.warning import warn
from pinvlab.errors import AccuracyWarning


def check_domain(method: str, cause: str, a: Array, largest: float, smallest: float) -> None:
    """Warn if solving with these extreme singular values leaves under a third of the digits."""
    noise = epsilon(a) * largest
    if noise > tolerable_error(a.shape, epsilon(a)) * smallest:
        warn(
            f"method {method!r} is outside its domain on this model: {cause} a relative error of "
            f'about {noise / max(smallest, noise):.0e}. Use method="auto".',
            AccuracyWarning,
        )
