import pytest

from tests.browser import driver
from tests.needs import ROOT, need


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
