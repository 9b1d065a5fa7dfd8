"""The HTML reports in a real browser: no script error, no request, and names that stay text."""

import html
import os
import shutil
import subprocess
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.support.command_line import pinvlab

pytestmark = pytest.mark.integration

# It can be the name of a file, and so of a target or a matrix.
NAME = "<img src=stolen onerror=explode()>"
FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    *("--enable-logging=stderr", "--dump-dom"),
)


@pytest.fixture
def visit(tmp_path_factory):
    """Open a folder's report.html; return its DOM, the console's lines and the paths requested."""
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("install Chromium")

    def open_page(folder):
        # Chromium will not start as root with its sandbox on.
        options = ["--no-sandbox"] if os.geteuid() == 0 else []
        options.append(f"--user-data-dir={tmp_path_factory.mktemp('profile')}")
        with serving(folder) as (address, requested):
            command = [browser, *FLAGS, *options, f"{address}/report.html"]
            ended = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
        messages = [line for line in ended.stderr.splitlines() if ":CONSOLE" in line]
        return ended.stdout, messages, requested

    return open_page


@contextmanager
def serving(folder):
    requested = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            requested.append(self.path)

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", requested
        finally:
            server.shutdown()


def assert_inert(dom, messages, requested):
    # The page's own policy forbids every other host, and a blocked request is a console message.
    assert "default-src 'none'" in dom
    assert messages == []
    assert requested == ["/report.html"]
    assert html.escape(NAME) in dom
    assert 'src="stolen"' not in dom


def test_the_report_of_an_audit(tmp_path, visit):
    routine = tmp_path / f"{NAME}.py"
    routine.write_text("import numpy\n\ndef pinv(a):\n    return numpy.linalg.pinv(a) * 1.001\n")
    cases = ("--matrix", "[1 2; 3 4]", "--no-sweep", "--dtype", "float64", "--effort", "quick")
    outcome = pinvlab("audit", f"{routine}:pinv", "scipy.linalg.pinv", *cases, "--out", tmp_path)
    assert outcome.status == 1, outcome.err
    dom, messages, requested = visit(tmp_path)
    assert_inert(dom, messages, requested)
    assert "To reproduce." in dom


def test_the_report_of_a_comparison(tmp_path, visit):
    matrix = tmp_path / f"{NAME}.csv"
    matrix.write_text("1,2\n2,4\n")
    assert pinvlab("compare", matrix, "--method", "svd", "--out", tmp_path).status == 0
    dom, messages, requested = visit(tmp_path)
    assert_inert(dom, messages, requested)
    assert dom.count("<img ") == 4


def test_these_checks_see_a_page_that_misbehaves(tmp_path, visit):
    (tmp_path / "report.html").write_text(NAME)
    dom, messages, requested = visit(tmp_path)
    assert any("explode is not defined" in message for message in messages)
    assert "/stolen" in requested and 'src="stolen"' in dom
