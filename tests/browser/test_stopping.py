"""A server that is asked to stop clears up after itself."""

import os
import sys

import pytest

from tests.browser import driver
from tests.needs import ROOT


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without asking")
def test_a_terminated_server_leaves_no_temporary_files(browser, tmp_path):
    with driver.dashboard(cwd=ROOT, env=os.environ | {"TMPDIR": str(tmp_path)}) as url:
        driver.Visitor(browser, url).drawn().context.close()
        assert list(tmp_path.iterdir())
    assert list(tmp_path.iterdir()) == []
