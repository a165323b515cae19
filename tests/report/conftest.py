import os
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from mmproof.claims.catalog import built_in
from mmproof.cli.app import app
from mmproof.traces.format import read_trace, traces_in

TRACES = Path(__file__).parents[2] / "checks" / "traces"
# A busy machine may be slow, but no test waits for a fixed time.
PATIENCE_MS = 120_000


@pytest.fixture(scope="session")
def kept():
    """The kept traces, by path within their folder and without the extension."""
    return {
        path.relative_to(TRACES).with_suffix("").as_posix(): read_trace(path, built_in())
        for path in traces_in(TRACES)
    }


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        stop = pytest.fail if os.environ.get("MMPROOF_STRICT") == "1" else pytest.skip
        stop("Chromium is not on PATH; on Debian: apt-get install chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        no_lookups = "--host-resolver-rules=MAP * ~NOTFOUND"
        yield playwright.chromium.launch(
            executable_path=program, args=[no_lookups], timeout=PATIENCE_MS
        )


@pytest.fixture
def visit(browser):
    """Open a page. It must request nothing but itself, and raise and log no error."""
    tabs, requests, errors = [], [], []

    def visit(path, **options):
        tab = browser.new_page(offline=True, **options)
        tabs.append((tab, path.as_uri()))
        tab.set_default_timeout(PATIENCE_MS)
        tab.on("request", lambda request: requests.append(request.url))
        tab.on("pageerror", lambda error: errors.append(str(error)))
        tab.on("console", lambda message: errors.append(message.text))
        tab.goto(path.as_uri())
        return tab

    yield visit
    for tab, _ in tabs:
        tab.close()
    assert requests == [address for _, address in tabs]
    assert errors == []
