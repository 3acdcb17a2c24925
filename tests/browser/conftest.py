import pytest

from tests.browser import driver
from tests.needs import ROOT, need


def pytest_collection_modifyitems(items):
    """A click that timed out gets one more run, which the summary shows. A failed assertion never does."""
    for item in items:
        if item.path.is_relative_to(ROOT / "tests" / "browser"):
            item.add_marker(pytest.mark.flaky(reruns=1, only_rerun="^TimeoutError"))


@pytest.fixture(scope="session")
def url():
    need(driver.chromium_path(), "Chromium on the PATH, or its path in CHROMIUM")
    with driver.dashboard(cwd=ROOT) as address:
        yield address


@pytest.fixture(scope="module")
def browser():
    need(driver.chromium_path(), "Chromium on the PATH, or its path in CHROMIUM")
    with driver.chromium() as opened:
        yield opened


@pytest.fixture
def visit(browser, url):
    """Opens new browser sessions. None may ask for anything outside, or raise a script error."""
    visitors = []

    def arrive(address=url, **size):
        visitors.append(driver.Visitor(browser, address, **size))
        return visitors[-1]

    yield arrive
    for visitor in visitors:
        visitor.context.close()
    assert [mishap for visitor in visitors for mishap in visitor.mishaps] == []
