"""What is asked of Streamlit beyond its public API is in one file, and a Streamlit without it still runs."""

import re
import sys

from dashboard.server import streamlit_internals
from tests.needs import ROOT


def test_no_other_file_imports_a_private_module():
    private = re.compile(
        r"^\s*((from|import) streamlit\.(?!components\.v1\b|typing\b)|from streamlit import)", re.MULTILINE
    )
    users = [path.name for path in (ROOT / "dashboard").rglob("*.py") if private.search(path.read_text("utf-8"))]
    assert users == ["streamlit_internals.py"]


def test_an_option_or_a_module_that_has_gone_is_passed_over(monkeypatch, caplog):
    monkeypatch.setitem(streamlit_internals._HIDDEN_OPTIONS, "runner.gone", True)
    assert set(streamlit_internals._HIDDEN_OPTIONS) - set(streamlit_internals.hidden_options()) == {"runner.gone"}
    monkeypatch.setitem(sys.modules, "streamlit.runtime.scriptrunner", None)
    streamlit_internals.release_uploads(["an id"])
    monkeypatch.setitem(sys.modules, "streamlit.components.v2.component_manager", None)
    streamlit_internals.skip_searches()
    assert all(words in caplog.text for words in ("runner.gone", "keeps each upload", "longer to start"))
