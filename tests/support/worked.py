"""Comparing computed figures with a worked example."""

import numpy as np

from pinvlab_reference.cases.worked_examples import worked_examples


def inputs_of(name):
    return worked_examples()[name].inputs


def assert_reproduces(name, computed):
    """Check every figure of the example; leaving one out fails."""
    expected = worked_examples()[name].expected
    assert set(computed) == set(expected)
    for key, figure in expected.items():
        got, want = computed[key], figure["value"]
        if isinstance(want, dict):
            assert got == want, key
            continue
        got, want = np.asarray(got), np.asarray(want)
        assert got.shape == want.shape, f"{key}: shape {got.shape}, expected {want.shape}"
        if figure["decimals"] == "exact":
            assert np.all(got.astype(object) == want), f"{key}: {got} != {want}"
            continue
        want = want.astype(float)
        # Half a unit of the last printed place, plus the rounding of the comparison itself.
        allowed = 0.5 * 10.0 ** -np.asarray(figure["decimals"], dtype=float) + 1e-14 * np.abs(want)
        assert np.all(np.abs(got.astype(float) - want) <= allowed), f"{key}: {got} != {want}"
