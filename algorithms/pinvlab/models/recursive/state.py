"""The whole state of a recursion, and the changes that lead from one state to the next."""

from typing import NamedTuple

import numpy as np

from pinvlab.core.arithmetic import Array, arithmetic_of, zeros
from pinvlab.errors import InputError
from pinvlab.models.recursive.albert import AlbertRecursion
from pinvlab.models.recursive.constraints import independent_constraints
from pinvlab.models.recursive.form import Form, Rows, Setting, constraint_rows
from pinvlab.models.recursive.qr import QRForm
from pinvlab.models.recursive.rational_qr import RationalQRForm

METHODS = ("qr", "albert")


class State(NamedTuple):
    """Immutable, so that a change which fails leaves nothing behind."""

    form: Form
    setting: Setting

    @classmethod
    def empty(cls, method: str, n_params: int, like: Array, rtol: float | None) -> "State":
        arithmetic = arithmetic_of(like)
        if method == "qr" and arithmetic == "mpf":
            raise InputError("the QR form does not take mpmath numbers; use method='albert'")
        form: type[Form] = AlbertRecursion
        if method == "qr":
            form = RationalQRForm if arithmetic == "Fraction" else QRForm
        return cls(form.empty(n_params, like), Setting(zeros((0, n_params + 1), like), 0, rtol))

    def with_any(self, rows: Rows) -> "State":
        """Add observations and constraints."""
        exact = rows.variance == 0
        if not exact.any():
            return self.with_observations(rows)
        return self._constrained(rows.where(exact).joined()).with_observations(rows.where(~exact))

    def with_observations(self, rows: Rows) -> "State":
        setting = self._counting(len(rows.y))
        return State(self.form.with_rows(rows, setting), setting)

    def without(self, rows: Rows) -> "State":
        if (rows.variance == 0).any():
            raise InputError("a constraint cannot be deleted; keep a copy of the state before it")
        if len(rows.y) > self.setting.n_obs:
            raise InputError(
                f"cannot delete {len(rows.y)} rows from {self.setting.n_obs}; "
                "delete only rows that were added"
            )
        setting = self._counting(-len(rows.y))
        return State(self.form.without_rows(rows, setting), setting)

    def merged(self, other: "State") -> "State":
        state = self._constrained(other.setting.constraints)
        setting = state._counting(other.setting.n_obs)
        return State(state.form.merged(other.form, other.setting, setting), setting)

    def _counting(self, change: int) -> Setting:
        constraints, n_obs, rtol = self.setting
        return Setting(constraints, n_obs + change, rtol)

    def _constrained(self, offered: Array) -> "State":
        new = independent_constraints(self.setting.constraints, offered)
        setting = self.setting._replace(constraints=np.vstack([self.setting.constraints, new]))
        return State(self.form.with_constraints(constraint_rows(new), setting), setting)
