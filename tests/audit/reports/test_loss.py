"""The power of κ is fitted only where the digits can show it."""

import pytest

from pinvlab_audit.reports.loss import fit_loss

EPS = 2.0**-52


def sweep(*digits):
    return [(10.0**power, each) for power, each in enumerate(digits)]


@pytest.mark.parametrize(
    ("points", "text"),
    [
        (sweep(15, 14, 13, 12, 11), "1.0 (5)"),
        (sweep(16, 16, 14, 11, 8, 5, 2, 0, 0), "3.0 (5)"),
        (sweep(12, 9, 6, 3, 0.2, 4, 0), "3.0 (4)"),
        (sweep(16, 16, 16, 16, 16), "no loss (5)"),
        (sweep(16, 16, 16, 16, 0), "not enough cases (0)"),
        (sweep(14, 8, 2, 0, 0, 0), "not enough cases (3)"),
        ([(1.0 + step, 14.0 - step) for step in range(6)], "not enough cases (6)"),
        ([], "not enough cases (0)"),
    ],
)
def test_exact_and_saturated_answers_do_not_bend_the_line(points, text):
    assert str(fit_loss(reversed(points), EPS)) == text
