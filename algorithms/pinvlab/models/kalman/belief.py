"""A normal distribution that is moved forward and conditioned, one step at a time."""

import numpy as np

from pinvlab.core.arithmetic import Array, epsilon, norm, to_float
from pinvlab.core.noise import STORED, folding_noise
from pinvlab.core.warning import warn
from pinvlab.decompositions.semidefinite import Covariance
from pinvlab.errors import AccuracyWarning, InconsistentError
from pinvlab.models.kalman.forms import Update, choose_form, overflow

# An observation is impossible when it lies this many hidden standard deviations away.
_IMPOSSIBLE = 10
# The relative error in a standard deviation or a mean from which the filter warns.
_DOUBTFUL = np.array([[1e-3], [1e-6]])
_LOST = 1e-3
NEARLY_CERTAIN = (
    "the variance of an observation is lost in rounding beside that of the state; give an exact "
    "observation a variance of 0, or a vague state a smaller variance"
)


class Belief:
    """The mean and covariance of the state.

    After an observation without noise, a variance that should be 0 is rounding error, and its own
    size cannot show that. With `tracking`, two more matrices follow the same recursion and hold
    the squared size of the terms that went into the covariance and into the mean.

    `model_eps` is the precision that the matrices of the model came in, and `values_eps` that of
    the means and observations, where coarser than the arithmetic.
    """

    def __init__(
        self,
        mean: Array,
        prior: Covariance,
        method: str,
        *,
        tracking: bool,
        model_eps: float,
        values_eps: float,
    ) -> None:
        self._model_eps, self._values_eps = model_eps, max(model_eps, values_eps)
        self._form, self._eps = choose_form(method, mean), float(epsilon(mean))
        self.mean, self._carried = mean, self._form.start(prior)
        self._tracking = tracking and self._eps > 0
        self._history = np.zeros((2, len(mean), len(mean)))
        self._largest, self._warned = np.zeros(len(mean)), False
        if self._tracking:
            self._history[0] = np.diag(self._form.size(prior) ** 2)

    @property
    def cov(self) -> Array:
        return self._form.covariance(self._carried)

    def predict(self, transition: Array, noise: Covariance, drift: Array) -> None:
        if self._tracking:
            self._remember(to_float(transition), self._terms(transition, noise, drift))
        self.mean = transition @ self.mean + drift
        self._carried = self._form.predict(self._carried, transition, noise)

    def observe(self, values: Array, design: Array, noise: Covariance) -> None:
        innovation = values - design @ self.mean
        update = self._form.update(self._carried, design, noise) if noise.regular else None
        singular = update is None
        if update is None:
            update = self._singular_update(values, innovation, design, noise)
        elif self._eps > _LOST * update.weakest:
            self._warn(NEARLY_CERTAIN)
        if self._tracking:
            gain = to_float(update.gain)
            terms = self._sizes() + self._terms(design, noise, values) @ abs(gain).T
            self._remember(np.eye(len(gain)) - gain @ to_float(design), terms)
        self.mean, self._carried = self.mean + update.gain @ innovation, update.carried
        if singular:
            self._clear_known(design)

    def _clear_known(self, design: Array) -> None:
        """Set the variances to zero that an exact observation has left as rounding error."""
        if self._tracking:
            hidden = self._resolution(design) * np.sqrt(abs(self._history[0].diagonal()))
            known = self._form.deviations(self._carried) <= hidden
            self._carried = self._form.cleared(self._carried, known)

    def _singular_update(
        self, values: Array, innovation: Array, design: Array, noise: Covariance
    ) -> Update:
        scale, allowed, resolution = np.ones(len(values), int), 0.0, self._resolution(design)
        if self._eps:
            rounded, squares = to_float(design), self._terms(design, noise, values) ** 2
            if self._tracking:
                squares += abs(((rounded @ self._history) * rounded).sum(axis=2))
            spread, level = np.sqrt(squares)
            if not np.isfinite(spread).all():
                raise overflow()
            # Where nothing is random any scale will do, so long as it hides nothing.
            scale = np.where(spread > 0, spread, np.where(level > 0, level, 1))
        update = self._form.singular_update(self._carried, design, noise, scale, resolution)
        if len(update.certain):
            if self._eps:
                rounding = max(self._eps**0.5, STORED * self._values_eps)
                in_mean = rounding * abs(update.certain) @ (level / scale)
                allowed = _IMPOSSIBLE * resolution + in_mean
            if (abs(update.certain @ (innovation / scale)) > allowed).any():
                raise _impossible(to_float(update.certain) / scale, to_float(innovation))
        return update

    def _resolution(self, design: Array) -> float:
        """Return the relative size of a standard deviation that rounding can hide."""
        computed = folding_noise(sum(design.shape), self._eps) ** self._form.exponent
        return max(computed, STORED * sum(design.shape) ** 0.5 * self._model_eps)

    def _sizes(self) -> Array:
        return np.array([self._form.deviations(self._carried), abs(to_float(self.mean))])

    def _terms(self, matrix: Array, noise: Covariance, offset: Array) -> Array:
        """Size the terms in the deviations and the mean of ``matrix @ state + noise + offset``."""
        added = np.array([self._form.size(noise), abs(to_float(offset))])
        return self._sizes() @ abs(to_float(matrix)).T + added

    def _remember(self, matrix: Array, terms: Array) -> None:
        added = terms[:, None] ** 2 * np.eye(len(matrix))
        self._history = matrix @ self._history @ matrix.T + added
        # Variables that are appended to the state for one step are not judged.
        own = slice(len(self._largest))
        self._largest = np.maximum(self._largest, terms.max(axis=0)[own])
        units = np.array([[self._eps**self._form.exponent], [self._eps]])
        errors = units * np.sqrt(abs(self._history.diagonal(axis1=1, axis2=2)))[:, own]
        if (errors > _DOUBTFUL * self._largest)[:, self._largest > 0].any():
            self._warn(
                "the model magnifies rounding errors from step to step, and its observations do "
                "not correct them; add a little variance to state_cov and observation_cov"
            )

    def _warn(self, message: str) -> None:
        if not self._warned:
            self._warned = True
            warn(message, AccuracyWarning)


def _impossible(certain: Array, innovation: Array) -> InconsistentError:
    amount = float(norm(innovation @ np.linalg.qr(certain.T)[0]))
    return InconsistentError(
        f"the observed values lie {amount:.3g} away from all that the model allows; "
        "correct them, or give the model some variance in that direction",
        amount,
    )
