import math
from fractions import Fraction

import pytest

from pinvlab_audit.errors import UsageError
from reports.tools.nist_files import ANOVAS, REGRESSIONS, correct_digits, read_dataset


@pytest.mark.parametrize("name", REGRESSIONS + ANOVAS)
def test_the_design_and_the_certified_values_fit_together(data_dir, name):
    data = read_dataset(data_dir / "nist" / f"{name}.dat")
    rows, parameters = data.x.shape
    assert {type(entry) for entry in [*data.x.flat, *data.y]} == {Fraction}
    assert rows - parameters == data.df_resid
    assert len(data.coef) == len(data.stderr) == (parameters if name in REGRESSIONS else 0)
    centre = 0 if name.startswith("NoInt") else sum(data.y) / rows
    total = sum((data.y - centre) ** 2)
    assert correct_digits(data.ss_model + data.ss_resid, total) >= 14
    assert correct_digits(data.ss_model / total, data.r_squared) >= 14
    assert correct_digits(data.residual_sd**2 * data.df_resid, data.ss_resid) >= 13.5


def test_decimals_are_read_exactly(data_dir):
    longley = read_dataset(data_dir / "nist" / "Longley.dat")
    assert longley.coef[2] == Fraction("-0.0358191792925910")
    assert longley.formula == "y ~ x1 + x2 + x3 + x4 + x5 + x6"
    assert read_dataset(data_dir / "nist" / "Wampler1.dat").f_statistic == math.inf


def test_a_truncated_or_foreign_file_is_refused(data_dir, tmp_path):
    lines = (data_dir / "nist" / "Norris.dat").read_text().splitlines()
    for text, cause in [("\n".join(lines[:70]), "announces 36"), ("a,b\n1,2\n", "header")]:
        (tmp_path / "bad.dat").write_text(text)
        with pytest.raises(UsageError, match=cause):
            read_dataset(tmp_path / "bad.dat")


@pytest.mark.parametrize(
    ("computed", "certified", "digits"),
    [(1.001, 1, 3), (1e-9, 0, 9), (50.0, 1, 0), (math.nan, 1, 0), (math.inf, math.inf, 15)],
)
def test_correct_digits(computed, certified, digits):
    assert correct_digits(computed, certified) == pytest.approx(digits)
