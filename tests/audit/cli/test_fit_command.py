import csv
import inspect
import re
from fractions import Fraction

import pytest

from pinvlab.models.formula.limits import MAX_EXACT
from pinvlab_audit.cli.commands.fit import command
from pinvlab_reference.gls import gls
from reports.tools.nist_files import ANOVAS, REGRESSIONS, correct_digits, read_dataset
from tests.support.command_line import pinvlab

# In float64 the data alone limit the digits: an exact solver keeps 7.6 on Filip and 4.4 on SmLs07.
FLOAT_DIGITS = {"Filip": 7, "SmLs07": 4}
LINE = "t,y,v,remark\n0,1,0,\n1,2,1,?\n9,NA,5,lost\n2,2,1,12\n3,5,1,\n"


def coefficients(path):
    _, *rows = csv.reader(path.read_text().splitlines())
    return {name: figures for name, *figures in rows}


@pytest.fixture
def line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "line.csv").write_text(LINE)
    return tmp_path / "line.csv"


@pytest.mark.parametrize("exact", [False, pytest.param(True, marks=pytest.mark.integration)])
@pytest.mark.parametrize("name", REGRESSIONS + ANOVAS)
def test_nist(data_dir, tmp_path, name, exact):
    source = data_dir / "nist" / f"{name}.dat"
    data = read_dataset(source)
    rows = [line.split() for line in source.read_text().splitlines()[60:]]
    header = list(data.columns)[:: -1 if name in ANOVAS else 1]
    table, out = tmp_path / "data.csv", tmp_path / "out.csv"
    table.write_text("\n".join(map(",".join, [header, *rows])))
    options = ["--formula", data.formula, "--digits", 17, "--out", out, *["--exact"] * exact]
    status, report, _ = pinvlab("fit", table, *options)
    assert status == 0
    assert f"rank {data.x.shape[1]} " in report
    wanted = 14 if exact else FLOAT_DIGITS.get(name, 9)
    f, *df = re.search(r"Overall F = (\S+) on (\d+) and (\d+)", report).groups()
    assert correct_digits(float(f), data.f_statistic) >= wanted
    assert list(map(int, df)) == [data.df_model, data.df_resid]
    if name in REGRESSIONS:
        coef, stderr, *_ = zip(*coefficients(out).values(), strict=True)
        assert correct_digits(list(map(Fraction, coef)), data.coef) >= wanted
        assert correct_digits(list(map(Fraction, stderr)), data.stderr) >= wanted


@pytest.mark.parametrize(
    "errors",
    [
        ["--variances", "v"],
        ["--cov", "[0 1 5 1 1]"],
        ["--cov", "[0 0 0 0 0; 0 1 1 0 0; 0 1 5 0 0; 0 0 0 1 0; 0 0 0 0 1]"],
        ["--cov-factor", "[0 0 0; 1 0 0; 7 7 7; 0 1 0; 0 0 1]"],
        ["--restrict", "Intercept = 1"],
        ["--weights", "v", "--restrict", "Intercept = 1"],
    ],
)
def test_a_line_through_an_error_free_point(line, errors):
    arguments = ["--formula", "y ~ t", "--exact", "--out", "out.csv", *errors]
    status, report, _ = pinvlab("fit", line, *arguments)
    assert status == 0
    assert "Dropped 1 of 5 rows" in report
    assert [row[0] for row in coefficients(line.with_name("out.csv")).values()] == ["1", "15/14"]


def test_tests_and_tables_are_printed(line):
    arguments = ["--formula", "y ~ t", "--test", "t = 0", "--anova", "1", "--anova", "iii"]
    _, report, _ = pinvlab("fit", line, *arguments)
    assert "Test of t = 0: F = 8 on 1 and 2 degrees of freedom, p = 0.106" in report
    assert len(re.findall(r"^t +1 +7\.2 +7\.2 +8 +0\.106$", report, re.MULTILINE)) == 2
    assert "Type III" in report


def test_names_from_the_file_stay_text(line):
    code = "__import__('pathlib').Path('ran').touch()"
    line.write_text(f"y,{code},=1+1\n1,0,[bold]\n2,1,[bold]\n2,2,b\n5,4,b\n")
    status, report, _ = pinvlab("fit", line, "--formula", "y ~ .", "--anova", 3, "--out", "out.csv")
    assert status == 0
    assert code in report
    assert not line.with_name("ran").exists()
    assert "'=1+1[T.b]" in coefficients(line.with_name("out.csv"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["y ~ t + I(2*t)", "--test", "t = 0"], "not estimable"),
        (["y ~ time"], "no column 'time'"),
        (["y ~ t", "--weights", "w"], "no column 'w'"),
        (["y ~ remark"], "--text"),
        (["y ~ t", "--cov", "[1 0; 0 1]"], "have 5 rows"),
        (["y ~ t", "--weights", "v", "--variances", "v"], "only one of"),
        (["y ~ t", "--anova", "4"], "--anova takes"),
        (["y ~ t", "--restrict", "t = 1", "--restrict", "t = 2"], "contradict"),
        (["y ~ exp(t)", "--exact"], "cannot be computed exactly"),
        (["y ~ C(t) * C(y)", "--max-elements", "50"], "term C(t):C(y)"),
        (["y ~ C(t) * C(y)", "--max-elements", "50"], "raise it with --max-elements"),
        (["y ~ t", "--exact", "--max-exact", "15"], "raise it with --max-exact"),
        (["y ~ t", "--out", "line.csv"], "line.csv"),
    ],
)
def test_bad_usage_prints_no_report(line, arguments, message):
    status, report, complaint = pinvlab("fit", line, "--formula", *arguments)
    assert (status, report) == (2, "")
    assert message in complaint.rpartition("error: ")[2]
    assert line.read_text() == LINE


def fitted(line, text, formula, *options):
    line.write_text(text)
    status, _, err = pinvlab("fit", line, "--formula", formula, "--out", "out.csv", *options)
    assert status == 0, err
    return {name: float(row[0]) for name, row in coefficients(line.with_name("out.csv")).items()}


def test_categories_keep_their_text_and_their_order(line):
    text = "v,y\n1.1,1\n1.10,4\n10.2,9\n1.1,3\n1.10,6\n10.2,9\n2.0,1\n2.0,1\n"
    found = fitted(line, text, "y ~ C(v)")
    assert list(found) == ["Intercept", "C(v)[T.1.10]", "C(v)[T.2.0]", "C(v)[T.10.2]"]
    assert list(found.values()) == pytest.approx([2, 3, -1, 7])
    assert "--text 'v' or --numeric 'v'" in pinvlab("fit", line, "--formula", "y ~ v").err
    assert list(fitted(line, text, "y ~ v", "--numeric", "v")) == ["Intercept", "v"]
    assert len(fitted(line, text, "y ~ log(v)")) == len(fitted(line, text, "v ~ y")) == 2


@pytest.mark.parametrize("options", [[], ["--exact"]])
def test_dates_and_durations_are_seconds(line, options):
    rows = [f"2024-03-0{k + 1},2024-03-01,0:0{k}:00,{y}\n" for k, y in enumerate([1, 2, 2, 5])]
    line.write_text("date,start,lap,y\n" + "".join(rows))
    for term, unit, slope in [
        ("date", "date: seconds since 1970-01-01 UTC", "1.38889e-05"),
        ("I((date - start) / 86400)", "start: seconds since", "1.2"),
        ("lap", "lap: seconds", "0.02"),
    ]:
        status, report, complaint = pinvlab("fit", line, "--formula", f"y ~ {term}", *options)
        assert status == 0, complaint
        assert f"Unit of {unit}" in report
        assert re.search(rf"^{re.escape(term)} +{slope} ", report, re.MULTILINE)


def test_factor_and_offset_settle_what_a_column_holds(line):
    text = "v,n,y\n1.1,1.1,2.1\n1.10,1.10,5.1\n1.1,1.1,4.1\n1.10,1.10,7.1\n"
    found = fitted(line, text, "y ~ factor(v) + offset(n)")
    assert found == pytest.approx({"Intercept": 2, "factor(v)[T.1.10]": 3})


def test_no_p_value_prints_as_zero_and_the_overall_f_prints_once(line):
    line.write_text("t,y\n" + "".join(f"{t},{1000 * t + t % 2}\n" for t in range(200)))
    report = pinvlab("fit", line, "--formula", "y ~ t", "--test", "t = 0").out
    assert re.findall(r"^(\w+) .*freedom, p (.*)", report, re.MULTILINE) == [
        ("Overall", "< 1e-300"),
        ("Test", "< 1e-300"),
    ]


def test_the_exact_limit_is_that_of_the_library():
    assert inspect.signature(command).parameters["max_exact"].default == MAX_EXACT


def test_seasons_are_no_fractions(line):
    found = fitted(line, "s,y\n2019/20,1\n2020/21,4\n2019/20,3\n", "y ~ s")
    assert found == pytest.approx({"Intercept": 2, "s[T.2020/21]": 2})


def test_the_dot_leaves_out_row_names_which_can_still_be_named(line):
    text = '"","y","t"\n"1",1,0\n"2",2,1\n"3",2,2\n"4",5,3\n'
    assert fitted(line, text, "y ~ .") == pytest.approx({"Intercept": 0.7, "t": 1.2})
    assert fitted(line, text, "y ~ x1") == pytest.approx({"Intercept": -0.5, "x1": 1.2})


def test_the_penalty_takes_its_lambda(line):
    options = ["--method", "penalty", "--lam", 0.1, "--exact", "--out", "out.csv"]
    assert pinvlab("fit", line, "--formula", "y ~ t", "--variances", "v", *options)[0] == 0
    rows = [[1, 0], [1, 1], [1, 2], [1, 3]]
    truth = gls(rows, [1, 2, 2, 5], cov=[Fraction(1, 100), 1, 1, 1])
    assert [Fraction(row[0]) for row in coefficients(line.parent / "out.csv").values()] == [
        *truth.coef
    ]
