import functools
import importlib.util
import json
import pickle
import sys
import threading

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_array_equal

import pinvlab
from pinvlab_audit.errors import UsageError
from pinvlab_audit.runner import Worker
from pinvlab_audit.targets import PRESETS, Cutoff, parse_options, resolve, resolve_command
from tests.audit.targets.scripts import solve_by_script

A = np.array([[1.0, 2.0]])


def assert_gives(target, expected, folder):
    with Worker(pickle.loads(pickle.dumps(target))) as worker:
        assert_array_equal(worker.call(A).answer, expected)
    assert_array_equal(solve_by_script(target, [A], folder), expected)


@pytest.mark.parametrize(
    ("spec", "task"),
    [
        ("lib.tools.pseudo_inverse", "pinv"),
        ("lib.pinv.lstsq", "lstsq"),
        ("pinvlab_extras.least_squares", "lstsq"),
        ("lib.gsvd.decompose", "gsvd"),
        ("lib.fit_gls", "gls"),
        ("lib:Model.ols", "lstsq"),
    ],
)
def test_the_task_is_inferred_from_the_name(spec, task):
    assert resolve(spec).task == task


@pytest.mark.parametrize(
    ("spec", "arguments", "message"),
    [
        ("lib.tools.solve", {}, "give --task"),
        ("lib.solve", {"task": "inverse"}, "unknown task"),
        ("numpy.linalg.pinv", {"task": "lstsq"}, "is pinv, not lstsq"),
        ("mathjs", {}, "Similar presets: mathjs.pinv"),
        ("octave.pinvv", {}, "Similar presets: octave.pinv"),
        ("", {}, "not a preset"),
        ("os; print(1).pinv", {}, "not a preset"),
        ("mine.py", {}, "mine.py:FUNCTION"),
        ("absent.py:pinv", {}, "no file absent.py"),
        (3, {}, "a name or a function"),
        ("r.ginv", {"options": {"tol": 1}}, "only Python targets"),
        ("lib.pinv", {"options": {"a=1, b": 1}}, "cannot be the name"),
        ("lib.pinv", {"options": {"dtype": float}}, "literal"),
    ],
)
def test_bad_targets_are_refused_with_a_remedy(spec, arguments, message):
    with pytest.raises(UsageError, match=message):
        resolve(spec, **arguments)


@pytest.mark.parametrize("command", ["", "serve 'pinv"])
def test_bad_commands_are_refused(command):
    with pytest.raises(UsageError, match="command"):
        resolve_command(command)


def test_options_are_literals_or_text():
    texts = ["a=1e-9", "b = None", "c=gelsy", "d=false", "e=print(1)", "f=x=y"]
    expected = {"a": 1e-9, "b": None, "c": "gelsy", "d": False, "e": "print(1)", "f": "x=y"}
    assert parse_options(texts) == expected
    with pytest.raises(UsageError, match="name=value"):
        parse_options(["rtol"])


@pytest.mark.parametrize(
    ("spec", "options", "cutoff"),
    [
        ("numpy.linalg.pinv", {"rcond": np.float64(1e-6)}, "1e-06·σ₁"),
        ("scipy.linalg.lstsq", {"check_finite": False}, "eps·σ₁"),
        ("scipy.linalg.pinv", {"atol": 0.5}, "0.5 + eps·max(m,n)·σ₁"),
        ("pinvlab.pinv", {"atol": 0.5, "rtol": 0.25}, "max(0.5, 0.25·σ₁)"),
        ("torch.linalg.pinv", {"atol": 0.5}, "0.5"),
        ("numpy.linalg.lstsq", {"rcond": -1}, "None"),
        ("pinvlab.pinv", {"rank": 2}, "None"),
        ("lib.pinv", {"rtol": 1e-3}, "None"),
    ],
)
def test_the_known_cutoff_follows_the_options(spec, options, cutoff):
    target = resolve(spec, options=options)
    assert str(target.cutoff) == cutoff
    assert json.loads(json.dumps(target.describe())) == target.describe()


def test_absolute_and_relative_cutoffs_combine_by_maximum_or_sum():
    assert Cutoff(atol=3, rtol=0.5).value((2, 2), float, 8) == 4
    assert Cutoff(atol=3, rtol=0.5, additive=True).value((2, 2), float, 8) == 7
    assert Cutoff(epsilons=2, grows=True).relative((9, 4, 2), np.complex64) == 2.0**-20


def test_a_known_function_is_its_preset():
    assert resolve(scipy.linalg.lstsq) == PRESETS["scipy.linalg.lstsq"]


def test_every_method_of_pinvlab_has_a_preset():
    for name, method in pinvlab.METHODS.items():
        for task in ("pinv", "lstsq"):
            preset = PRESETS[f"pinvlab.{task}.{name}".removesuffix(".auto")]
            assert (not preset.caveat, bool(preset.cutoff)) == (method.stable, method.truncates)


def test_a_worker_for_another_library_does_not_import_pinvlab(tmp_path):
    (tmp_path / "spy.py").write_text(
        "import sys\ndef pinv(a):\n    return int('pinvlab' in sys.modules)"
    )
    with Worker(resolve(f"{tmp_path / 'spy.py'}:pinv")) as worker:
        assert worker.call(A).answer == 0


def test_a_file_finds_its_neighbours_and_odd_text_stays_text(tmp_path):
    folder = tmp_path / "it's {a} folder"
    folder.mkdir()
    (folder / "helper.py").write_text("FACTOR = 3")
    (folder / "numpy_like.py").write_text(
        "from helper import FACTOR\n"
        "def pinv(a, label): return FACTOR * a.T * len(label), 'rank'\n"
        "if __name__ == '__main__': raise SystemExit"
    )
    label = "'), {0}\n\", )"
    target = resolve(f"{folder}/numpy_like.py:pinv", options={"label": label})
    assert_gives(target, 3 * A.T * len(label), tmp_path)


def test_a_dotted_name_is_found_in_the_working_directory(tmp_path, monkeypatch):
    (tmp_path / "project").mkdir()
    (tmp_path / "project" / "local.py").write_text("class Solver:\n    pinv = lambda a: -a.T")
    monkeypatch.chdir(tmp_path / "project")
    assert_gives(resolve("local:Solver.pinv"), -A.T, tmp_path)


def test_closures_and_partials_are_carried(tmp_path):
    factor = np.array([[2.0], [5.0]])
    assert_gives(resolve(lambda a: factor * a.T, task="pinv"), [[2], [10]], tmp_path)
    assert_gives(resolve(functools.partial(np.multiply, 3), task="pinv"), 3 * A, tmp_path)


def test_a_function_from_a_module_that_cannot_be_imported_is_carried(tmp_path, monkeypatch):
    (tmp_path / "file.py").write_text("def half(a): return a / 2\ndef pinv(a): return half(a.T)")
    spec = importlib.util.spec_from_file_location("made_up_name", tmp_path / "file.py")
    module = importlib.util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, "made_up_name", module)
    spec.loader.exec_module(module)
    assert_gives(resolve(module.pinv), A.T / 2, tmp_path)


def test_a_closure_that_cannot_be_carried_says_so():
    lock = threading.Lock()
    with pytest.raises(UsageError, match="top level of a module"):
        resolve(lambda a: lock and a, task="pinv")
