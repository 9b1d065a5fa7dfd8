"""The whole state of a recursion, and the changes that lead from one state to the next."""

from typing import NamedTuple

import numpy as np

from pinvlab.core.arithmetic import Array, arithmetic_of, is_exact, zeros
from pinvlab.errors import InputError
from pinvlab.models.recursive.albert import AlbertRecursion
from pinvlab.models.recursive.constraints import independent_constraints
from pinvlab.models.recursive.form import Form, Rows, Setting, constraint_rows
from pinvlab.models.recursive.qr import QRForm
from pinvlab.models.recursive.rational_qr import RationalQRForm
from pinvlab.models.recursive.rows import SAMPLES

METHODS = ("qr", "albert")


class State(NamedTuple):
    """Immutable, so that a change which fails leaves nothing behind.

    `like` is None while no row has fixed the arithmetic.
    """

    form: Form
    setting: Setting
    method: str
    like: Array | None

    @classmethod
    def empty(cls, method: str, n_params: int, like: Array | None, rtol: float | None) -> "State":
        sample = SAMPLES["float"] if like is None else like
        if method == "qr" and arithmetic_of(sample) == "mpf":
            raise InputError("the QR form does not take mpmath numbers; use method='albert'")
        form: type[Form] = AlbertRecursion
        if method == "qr":
            form = RationalQRForm if is_exact(sample) else QRForm
        setting = Setting(zeros((0, n_params + 1), sample), 0, rtol)
        return cls(form.empty(n_params, sample), setting, method, like)

    @property
    def n_params(self) -> int:
        return int(self.setting.constraints.shape[1]) - 1

    def typed(self, sample: Array) -> "State":
        """Take the arithmetic of `sample`, unless one is fixed."""
        if self.like is not None:
            return self
        return self.empty(self.method, self.n_params, sample[:1].copy(), self.setting.rtol)

    def with_any(self, rows: Rows) -> "State":
        """Add observations and constraints."""
        exact = rows.variance == 0
        if not exact.any():
            return self.with_observations(rows)
        return self._constrained(rows.where(exact).joined()).with_observations(rows.where(~exact))

    def with_observations(self, rows: Rows) -> "State":
        setting = self._counting(len(rows.y))
        return State(self.form.with_rows(rows, setting), setting, self.method, self.like)

    def without(self, rows: Rows) -> "State":
        if (rows.variance == 0).any():
            raise InputError("a constraint cannot be deleted; keep a copy of the state before it")
        if len(rows.y) > self.setting.n_obs:
            raise InputError(
                f"cannot delete {len(rows.y)} rows from {self.setting.n_obs}; "
                "delete only rows that were added"
            )
        setting = self._counting(-len(rows.y))
        return State(self.form.without_rows(rows, setting), setting, self.method, self.like)

    def merged(self, other: "State") -> "State":
        state = self._constrained(other.setting.constraints)
        setting = state._counting(other.setting.n_obs)
        form = state.form.merged(other.form, other.setting, setting)
        return State(form, setting, self.method, self.like)

    def _counting(self, change: int) -> Setting:
        constraints, n_obs, rtol = self.setting
        return Setting(constraints, n_obs + change, rtol)

    def _constrained(self, offered: Array) -> "State":
        new = independent_constraints(self.setting.constraints, offered)
        setting = self.setting._replace(constraints=np.vstack([self.setting.constraints, new]))
        form = self.form.with_constraints(constraint_rows(new), setting)
        return State(form, setting, self.method, self.like)
