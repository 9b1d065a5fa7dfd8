"""Building on first use. A shell script stands in for the compiler."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from pinvlab_audit.errors import UsageError
from pinvlab_audit.runner import Worker
from pinvlab_audit.targets import PRESETS, resolve
from pinvlab_audit.targets.cache import Build, cache_folder


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    for variable in ("CC", "CXX", "CFLAGS", "CXXFLAGS", "CPPFLAGS", "LDFLAGS", "CPATH"):
        monkeypatch.delenv(variable, raising=False)


def compiler(folder, script):
    (folder / "compiler").write_text(f"#!/bin/sh\n{script}\n")
    (folder / "compiler").chmod(0o755)
    return str(folder / "compiler")


def test_builds_that_start_at_once_compile_once(tmp_path):
    build = Build({"in": "text"}, ("sh", "-c", f"echo >>{tmp_path}/log; sleep 0.05; cp in out"))
    with ThreadPoolExecutor(4) as threads:
        texts = set(threads.map(lambda _: (build.run() / "out").read_text(), range(4)))
    assert (texts, (tmp_path / "log").read_text()) == ({"text"}, "\n")


def test_whatever_a_build_rests_on_gives_another(tmp_path, monkeypatch):
    (header := tmp_path / "include" / "Eigen" / "src" / "Macros.h").parent.mkdir(parents=True)
    header.write_text("3.4")
    monkeypatch.setenv("CPATH", str(tmp_path / "include"))
    monkeypatch.setenv("CXX", compiler(tmp_path, f"echo >>{tmp_path}/log"))

    def builds(name="eigen.cod", dtypes=("float64",)):
        resolve(name, dtypes=dtypes)
        return len((tmp_path / "log").read_text())

    assert (builds(), builds(), builds("eigen.bdcsvd"), builds(dtypes=())) == (1, 1, 2, 5)
    header.write_text("5.0.0")
    assert builds() == 6
    monkeypatch.setenv("CXXFLAGS", "-O3")
    assert builds() == 7
    os.utime(tmp_path / "compiler", (1, 1))
    assert (builds(), builds()) == (8, 8)


def test_a_worker_with_an_empty_cache_builds_its_dtypes_outside_its_limits(tmp_path, monkeypatch):
    (server := tmp_path / "server").write_text("#!/bin/sh\necho @pinvlab ready 2 mine; exec cat\n")
    server.chmod(0o755)
    script = f"case $* in *server.c*) echo $PPID >>{tmp_path}/log; cp {server} .;; esac"
    monkeypatch.setenv("CC", compiler(tmp_path, script))
    target = resolve("lapack.gelsd", dtypes=["float32"])
    shutil.rmtree(cache_folder())
    with Worker(target) as worker:
        assert worker.version == "mine"
    # Only the processes that a worker starts are watched.
    assert (tmp_path / "log").read_text().split() == [str(os.getpid())] * 2


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("seq 500; echo 'x.c:1: error: no such type' >&2; exit 1", "(?s)status 1.*no such type"),
        ("echo 'ld: cannot find -llapack'; exit 1", "apt install liblapack-dev"),
    ],
)
def test_a_failed_build_shows_why_and_is_not_kept(script, message, tmp_path, monkeypatch):
    monkeypatch.setenv("CC", compiler(tmp_path, script))
    with pytest.raises(UsageError, match=message):
        resolve("lapack.gelsd")
    assert not [path for path in (tmp_path / "cache").glob("*/*/*") if path.is_dir()]


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("eigen.cod", r"apt install g\+\+ libeigen3-dev"),
        ("gsl.svd", "apt install gcc libgsl-dev"),
        ("ejml.pinv", "apt install default-jdk-headless libejml-java"),
    ],
)
def test_a_missing_compiler_comes_with_advice(name, advice, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(UsageError, match=advice):
        resolve(name)


def test_a_missing_library_comes_with_advice(tmp_path, monkeypatch):
    monkeypatch.setenv("CXX", compiler(tmp_path, ""))
    monkeypatch.setattr("pinvlab_audit.targets.dialect_c.PREFIXES", ())
    with pytest.raises(UsageError, match=r"Armadillo was not found.*apt install libarmadillo-dev"):
        resolve("armadillo.pinv")


def test_a_cache_that_cannot_be_written_says_so(tmp_path):
    (tmp_path / "cache").write_text("a file")
    with pytest.raises(UsageError, match="XDG_CACHE_HOME"):
        Build({}, ("true",)).run()


def test_eigens_cutoff_grows_with_the_short_side():
    cutoff = PRESETS["eigen.bdcsvd"].cutoff
    assert (str(cutoff), cutoff.relative((9, 2), "float32")) == ("eps·min(m,n)·σ₁", 2.0**-22)
