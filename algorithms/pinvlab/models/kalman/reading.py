"""Taking in a state-space model: its labels, its precision and its missing observations."""

from dataclasses import replace
from typing import Any

import numpy as np

from pinvlab.core.arithmetic import Array
from pinvlab.core.data import Data, precision_of_entries, read_data
from pinvlab.core.intake import as_array, side_by_side, unpacked
from pinvlab.core.operands import match_axes
from pinvlab.core.tables import column_labels, row_labels
from pinvlab.errors import InputError
from pinvlab.models.gaps import is_missing, read_with_gaps

# N runs over the states, M over what is observed and t over the steps.
# The first argument here that has labels sets their order.
_AXES = {
    "initial_mean": "N",
    "observations": "tM t",
    "initial_cov": "NN",
    "transition": "NN",
    "state_cov": "NN",
    "design": "MN",
    "observation_cov": "MM",
    "drift": "N tN",
}
_DIMENSIONS = {"initial_mean": (1,), "drift": (1, 2)}


def read_model(observations: Any, **given: Any) -> tuple[dict[str, Data], Array, Array]:
    """Return the arguments matched by name, where observations are present, and the diffuse states.

    The observations become a matrix with 0 for the missing ones, and the diffuse states get 0 in
    the initial covariance. All but the initial mean get a leading axis, of length 1 if they do not
    vary by step.
    """
    data = {
        k: _read_prior(v) if k == "initial_cov" else read_data(v, k, _DIMENSIONS.get(k, (2, 3)))
        for k, v in given.items()
        if v is not None or k != "drift"
    }
    data["observations"], present = read_with_gaps(observations, "observations")
    n, (steps, m) = len(data["initial_mean"].values), present.shape
    if not (m and n):
        raise InputError("the state and the observation need at least one entry each")
    data.setdefault("drift", Data(np.zeros(n), np.zeros(())))
    sizes = {"N": n, "M": m}
    shapes = {k: tuple(map(sizes.get, _AXES[k].split()[0])) for k in list(_AXES)[2:]}
    for name, shape in shapes.items():
        count, found = 1 if name == "initial_cov" else steps, data[name].values.shape
        if found not in (shape, (count, *shape)):
            varying = f", or {(count, *shape)} to vary by step" if count > 1 else ""
            raise InputError(f"{name} has shape {found}; give it shape {shape}{varying}")
    # The observations are the first to label their columns, so these keep their order.
    data = match_axes({name: data[name] for name in _AXES}, _AXES)
    for name, shape in shapes.items():
        data[name] = replace(data[name], values=data[name].values.reshape(-1, *shape))
    data["initial_cov"], diffuse = _split_diffuse(data["initial_cov"])
    return data, present, diffuse


def _read_prior(value: Any) -> Data:
    """Read a covariance whose infinite entries have no say in its arithmetic or its precision."""
    name = "initial_cov"
    given = unpacked(value, name)
    raw = side_by_side(given, name) if isinstance(given, list) else given
    if raw.dtype.kind not in "fO":
        return read_data(value, name, (2, 3))
    infinite = np.vectorize(_is_infinite, [bool])(raw) if raw.dtype == object else raw == np.inf
    if not infinite.any():
        return read_data(value, name, (2, 3))
    finite = np.where(infinite, 0, raw)
    if np.vectorize(is_missing, [bool])(finite).any() or (finite == -np.inf).any():
        raise _misplaced_infinity()
    data = read_data(finite, name, (2, 3))
    if isinstance(given, list):
        eps = [precision_of_entries(np.where(part == np.inf, 0, part)) for part in given]
        data = replace(data, eps=np.array(eps))
    values = np.where(infinite, np.inf, data.values)
    return Data(values, data.eps, column_labels(value), row_labels(value))


def _is_infinite(entry: Any) -> bool:
    return not is_missing(entry) and bool(entry == np.inf)


def _split_diffuse(prior: Data) -> tuple[Data, Array]:
    infinite = np.asarray(prior.values[0] == np.inf, bool)
    diffuse = infinite.diagonal()
    if infinite.sum() > diffuse.sum():
        raise _misplaced_infinity()
    values = np.where(diffuse | diffuse[:, None], 0, prior.values)
    return replace(prior, values=as_array(values, "initial_cov", (3,))), diffuse


def _misplaced_infinity() -> InputError:
    return InputError(
        "initial_cov may have inf on its diagonal, and must be finite elsewhere; write "
        "np.diag([np.inf, ...]), and go on from a filtered cov only once it is finite"
    )
