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
from pinvlab_reference.truth.streaming import batch_fit

EPS = np.finfo(float).eps
SMALL = st.integers(-3, 3)
VARIANCES = st.sampled_from([1, 1, 3, Fraction(1, 4)])
FORMS = [("qr", Fraction), ("albert", Fraction), ("qr", float)]


def block(rows, dtype):
    x, y, variance = zip(*rows, strict=True)
    return np.array(x), np.array(y), [dtype(value) for value in variance]


class Interleaving(RuleBasedStateMachine):
    """Every form takes the same steps, so that one exact answer judges them all."""

    @initialize(data=st.data(), n_params=st.integers(1, 4))
    def start(self, data, n_params):
        self.n_params, self.vectors = (
            n_params,
            st.lists(SMALL, min_size=n_params, max_size=n_params),
        )
        # All constraints hold at this point, so they are often redundant but never conflict.
        self.point = np.array(data.draw(self.vectors))
        self.models, self.observations, self.constraints, self.history = self.fresh(), [], [], []
        self.judged = self.truth = None

    def fresh(self):
        return {
            (method, dtype): RecursiveLeastSquares(self.n_params, method=method, dtype=dtype)
            for method, dtype in FORMS
        }

    def update(self, models, rows):
        for (_, dtype), model in models.items():
            model.update(*block(rows, dtype))

    def remove(self, models, rows):
        for (_, dtype), model in models.items():
            model.delete(*block(rows, dtype))

    def add_constraint(self, models, data):
        row = self.draw_row(data, True)
        for model in models.values():
            model.update(*row)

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

    def some_observations(self, data):
        indices = st.sets(st.integers(0, len(self.observations) - 1), min_size=1, max_size=3)
        return [self.observations.pop(i) for i in sorted(data.draw(indices), reverse=True)]

    @rule(data=st.data(), count=st.integers(1, 3))
    def add(self, data, count):
        self.update(self.models, [self.draw_row(data, False) for _ in range(count)])

    @precondition(lambda self: len(self.constraints) < 3)
    @rule(data=st.data())
    def constrain(self, data):
        self.add_constraint(self.models, data)

    @precondition(lambda self: self.observations)
    @rule(data=st.data())
    def delete(self, data):
        self.remove(self.models, self.some_observations(data))

    @precondition(lambda self: self.observations)
    @rule(data=st.data())
    def delete_until_the_rank_falls(self, data):
        rank = self.truth.rank
        while self.observations and self.truth.rank == rank:
            self.remove(self.models, self.some_observations(data))
            self.matches_the_batch_answer()

    @rule(data=st.data(), count=st.integers(1, 3), constrained=st.booleans(), swap=st.booleans())
    def merge(self, data, count, constrained, swap):
        others = self.fresh()
        self.update(others, [self.draw_row(data, False) for _ in range(count)])
        if count > 1:
            self.remove(others, [self.observations.pop()])
        if constrained and len(self.constraints) < 3:
            self.add_constraint(others, data)
        first, second = (others, self.models) if swap else (self.models, others)
        self.models = {form: first[form].merge(second[form]) for form in FORMS}

    @rule()
    def save_and_load(self):
        with tempfile.TemporaryDirectory() as folder:
            for form, model in self.models.items():
                model.save(Path(folder) / "state.json")
                self.models[form] = RecursiveLeastSquares.load(Path(folder) / "state.json")
                assert np.array_equal(self.models[form].coef, model.coef), form

    @precondition(lambda self: self.constraints)
    @rule(data=st.data())
    def be_refused(self, data):
        x, y, _ = data.draw(st.sampled_from(self.constraints))
        for form, model in self.models.items():
            before = copy.copy(model)
            with pytest.raises(InconsistentError):
                model.update([x + 1, x], [0, y + 1], [1, 0])
            with pytest.raises(InputError, match="finite"):
                model.update([x, x], [0, np.nan])
            assert np.array_equal(before.coef, model.coef), form

    @invariant()
    def matches_the_batch_answer(self):
        rows = [*self.observations, *self.constraints]
        # The history keeps every row alive, so identities tell whether the rows have changed.
        if (identities := list(map(id, rows))) != self.judged:
            nothing = (np.zeros(self.n_params, int), 0, 0)
            self.judged, self.truth = identities, batch_fit(*zip(nothing, *rows, strict=True))
        truth = self.truth
        bounds = self.bounds(truth)
        for (method, dtype), model in self.models.items():
            assert (model.rank, model.df_resid) == (truth.rank, truth.df_resid), (method, dtype)
            assert model.n_obs == len(self.observations), (method, dtype)
            for name, bound in bounds.items():
                got, want = np.asarray(getattr(model, name)), getattr(truth, name)
                if dtype is Fraction:
                    assert np.all(got == want), (method, name)
                else:
                    assert np.max(abs(got - np.asarray(want, float))) <= bound, (method, name)
                assert all(isinstance(entry, dtype) for entry in got.flat), (method, name)

    def bounds(self, truth):
        """First-order bounds for a change of eps·‖X‖² in XᵀX, X being every row ever added."""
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


def test_every_interleaving_matches_the_batch_answer():
    run_state_machine_as_test(Interleaving, settings=settings(stateful_step_count=20))
