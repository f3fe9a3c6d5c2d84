import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings
from labs import acoustolab, write_plug

# No test opens a window.
os.environ["MPLBACKEND"] = "agg"
settings.register_profile("quick", max_examples=30, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def own_prefect_home(tmp_path_factory):
    """No test touches the user's Prefect database or server."""
    os.environ["PREFECT_HOME"] = str(tmp_path_factory.mktemp("prefect"))
    os.environ.pop("PREFECT_API_URL", None)


@pytest.fixture(scope="session")
def real_data():
    if "ACOUSTOLAB_TEST_DATA" not in os.environ:
        pytest.skip("ACOUSTOLAB_TEST_DATA does not name the folder of real files")
    return Path(os.environ["ACOUSTOLAB_TEST_DATA"])


@pytest.fixture
def plug(tmp_path):
    """The experiment file of a small simulated plug."""
    return write_plug(tmp_path / "plug")


@pytest.fixture(scope="session")
def finished_plug(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    acoustolab("run", write_plug(folder / "input"), "-o", folder / "out", "--no-track")
    return folder / "out"


@pytest.fixture
def plug_run(finished_plug, tmp_path):
    """A folder that `run` wrote, for this test alone."""
    return Path(shutil.copytree(finished_plug, tmp_path / "run"))


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    found = os.environ.get("ACOUSTOLAB_BROWSER") or next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if not found:
        pytest.skip("needs Chromium: apt-get install chromium, or set ACOUSTOLAB_BROWSER")
    with sync_playwright() as playwright:
        running = playwright.chromium.launch(
            executable_path=found, args=["--disable-background-networking", "--disable-component-update"]
        )
        yield running
        running.close()


@pytest.fixture
def page(browser):
    """A page that notes its console errors in `errors` and its requests in `requests_made`."""
    opened = browser.new_page(viewport={"width": 1400, "height": 850})
    opened.errors, opened.requests_made = [], []
    opened.on("console", lambda message: message.type == "error" and opened.errors.append(message.text))
    opened.on("pageerror", lambda error: opened.errors.append(str(error)))
    opened.on("request", lambda request: opened.requests_made.append(request.url))
    yield opened
    opened.close()


@pytest.fixture
def no_figures(monkeypatch):
    """Acquisitions write no report."""
    monkeypatch.setattr("acoustolab.flows.main_job.write_report", lambda *_: None)


@pytest.fixture
def only_velocities(monkeypatch):
    """Reports that are written in this process have one section, which spares their tests most of the drawing."""
    from acoustolab.report.pages import experiment_report

    monkeypatch.setattr(experiment_report, "SECTIONS", [experiment_report.velocities.section])


#: These take longest. They start first, so that no worker is left with one of them at the end.
SLOW_FILES = ("test_demo", "test_reprocess", "test_serve", "test_signals", "test_acquire", "test_qc")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: [*SLOW_FILES, item.path.stem].index(item.path.stem))
    seen = set()
    for item in (item for item in items if item.get_closest_marker("slow_after_first")):
        if item.function in seen:
            item.add_marker(pytest.mark.slow)
        seen.add(item.function)
