"""Any interleaving of changes must leave the batch answer for the rows that remain."""

import copy
import tempfile
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from pinvlab import InconsistentError, InputError, RecursiveLeastSquares
from pinvlab_reference.streaming import batch_fit

EPS = np.finfo(float).eps
SMALL = st.integers(-3, 3)
VARIANCES = st.sampled_from([1, 1, 3, Fraction(1, 4)])


class Interleaving(RuleBasedStateMachine):
    def __init__(self, method, dtype):
        super().__init__()
        self.method, self.dtype = method, dtype

    @initialize(data=st.data(), n_params=st.integers(1, 4))
    def start(self, data, n_params):
        self.n_params, self.vectors = (
            n_params,
            st.lists(SMALL, min_size=n_params, max_size=n_params),
        )
        # All constraints hold at this point, so they are often redundant but never conflict.
        self.point = np.array(data.draw(self.vectors))
        self.model, self.observations, self.constraints, self.history = self.fresh(), [], [], []

    def fresh(self):
        return RecursiveLeastSquares(self.n_params, method=self.method, dtype=self.dtype)

    def draw_row(self, data, constraint):
        earlier = [row[0] for row in self.history]
        if earlier and data.draw(st.booleans()):
            picks = st.sampled_from(earlier)
            x = data.draw(picks) + data.draw(st.integers(-1, 1)) * data.draw(picks)
        else:
            x = np.array(data.draw(self.vectors))
        row = (x, x @ self.point, 0) if constraint else (x, data.draw(SMALL), data.draw(VARIANCES))
        (self.constraints if constraint else self.observations).append(row)
        self.history.append(row)
        return row

    def block(self, rows):
        x, y, variance = zip(*rows, strict=True)
        return np.array(x), np.array(y), [self.dtype(value) for value in variance]

    def some_observations(self, data):
        indices = st.sets(st.integers(0, len(self.observations) - 1), min_size=1, max_size=3)
        return [self.observations.pop(i) for i in sorted(data.draw(indices), reverse=True)]

    @rule(data=st.data(), count=st.integers(1, 3))
    def add(self, data, count):
        self.model.update(*self.block([self.draw_row(data, False) for _ in range(count)]))

    @precondition(lambda self: len(self.constraints) < 3)
    @rule(data=st.data())
    def constrain(self, data):
        self.model.update(*self.draw_row(data, True))

    @precondition(lambda self: self.observations)
    @rule(data=st.data())
    def delete(self, data):
        self.model.delete(*self.block(self.some_observations(data)))

    @precondition(lambda self: self.observations)
    @rule(data=st.data())
    def delete_until_the_rank_falls(self, data):
        rank = self.model.rank
        while self.observations and self.model.rank == rank:
            self.model.delete(*self.block(self.some_observations(data)))
            self.matches_the_batch_answer()

    @rule(data=st.data(), count=st.integers(1, 3), constrained=st.booleans(), swap=st.booleans())
    def merge(self, data, count, constrained, swap):
        rows = [self.draw_row(data, False) for _ in range(count)]
        other = self.fresh().update(*self.block(rows))
        if count > 1:
            other.delete(*self.block([self.observations.pop()]))
        if constrained and len(self.constraints) < 3:
            other.update(*self.draw_row(data, True))
        self.model = other.merge(self.model) if swap else self.model.merge(other)

    @rule()
    def save_and_load(self):
        with tempfile.TemporaryDirectory() as folder:
            self.model.save(Path(folder) / "state.json")
            loaded = RecursiveLeastSquares.load(Path(folder) / "state.json")
        assert np.array_equal(loaded.coef, self.model.coef)
        self.model = loaded

    @precondition(lambda self: self.constraints)
    @rule(data=st.data())
    def be_refused(self, data):
        x, y, _ = data.draw(st.sampled_from(self.constraints))
        before = copy.copy(self.model)
        with pytest.raises(InconsistentError):
            self.model.update([x + 1, x], [0, y + 1], [1, 0])
        with pytest.raises(InputError, match="finite"):
            self.model.update([x, x], [0, np.nan])
        assert np.array_equal(before.coef, self.model.coef)

    @invariant()
    def matches_the_batch_answer(self):
        nothing = (np.zeros(self.n_params, int), 0, 0)
        truth = batch_fit(*zip(nothing, *self.observations, *self.constraints, strict=True))
        model = self.model
        assert (model.rank, model.df_resid) == (truth.rank, truth.df_resid)
        assert model.n_obs == len(self.observations)
        for name, bound in self.bounds(truth).items():
            got = np.asarray(getattr(model, name))
            assert np.max(abs(got - getattr(truth, name))) <= bound, name
            assert all(isinstance(entry, self.dtype) for entry in got.flat), name

    def bounds(self, truth):
        """First-order bounds for a change of eps·‖X‖² in XᵀX, X being every row ever added."""
        if self.dtype is Fraction:
            return dict.fromkeys(("coef", "null_projector", "cov_unscaled", "rss"), 0)
        x_size, y_size = (
            1 + np.sqrt(float(sum(np.sum(row[k] ** 2) / (row[2] or 1) for row in self.history)))
            for k in (0, 1)
        )
        cov_size = 1 + np.linalg.norm(truth.cov_unscaled.astype(float))
        coef_size = np.linalg.norm(truth.coef.astype(float)) + y_size / x_size
        relative = 30 * self.n_params * EPS * x_size**2 * cov_size
        return {
            "coef": relative * coef_size,
            "null_projector": relative,
            "cov_unscaled": relative * cov_size,
            "rss": relative * (x_size * coef_size) ** 2,
        }


@pytest.mark.parametrize(
    ("method", "dtype"), [("qr", Fraction), ("albert", Fraction), ("qr", float)]
)
def test_every_interleaving_matches_the_batch_answer(method, dtype):
    run_state_machine_as_test(
        lambda: Interleaving(method, dtype), settings=settings(stateful_step_count=20)
    )
