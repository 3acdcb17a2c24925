"""The dashboard's pages, run whole but without a browser."""

import sys
from unittest import mock

from streamlit.testing.v1 import AppTest

from dashboard import site_map
from dashboard.work.state import Workspace
from sae_core.result import record_of
from tests.needs import ROOT
from tests.three_ways import draft_of

_CONTROLS = (
    *("button", "download_button", "file_uploader", "selectbox", "multiselect", "text_input", "number_input"),
    *("slider", "select_slider", "toggle", "checkbox", "radio", "button_group", "popover"),
)


def _controls_in(block):
    if block.type in _CONTROLS:
        return 1
    folded = block.type in ("expander", "expandable", "status") and not block.proto.expanded
    return 0 if folded else sum(map(_controls_in, getattr(block, "children", {}).values()))


class Page:
    def __init__(self, name, space, *folds):
        self.name, self.space = name, space
        self.app = AppTest.from_file(ROOT / "dashboard" / "app.py", default_timeout=60)
        self.app.session_state["workspace"] = space
        self.folds = folds
        self.run()

    def run(self):
        for fold in self.folds:
            self.app.session_state[f"fold.{fold}"] = True
        main = sys.modules["__main__"]
        try:
            with mock.patch.multiple(site_map, OPENING=self.name, MOVED={}):
                self.app.run()
        finally:  # AppTest leaves its script as __main__, which any process spawned later would run
            sys.modules["__main__"] = main
        assert not self.app.exception
        return self

    def labels(self, kind="button"):
        return [element.proto.label.replace("\\", "") for element in self.app.get(kind)]

    def press(self, label):
        self.app.button[self.labels().index(label)].click()
        self.run()
        if self.space.task:
            self.space.task.wait()
            self.run()
        return self

    def choose(self, label, value):
        self.app.selectbox[self.labels("selectbox").index(label)].set_value(value)
        return self.run()

    @property
    def controls(self):
        """How many show before anything is unfolded."""
        return _controls_in(self.app.main)

    @property
    def text(self):
        kinds = ("markdown", "caption", "info", "warning", "error", "html")
        return " ".join(part.proto.body.replace("\\", "") for kind in kinds for part in self.app.get(kind))


def checking(*folds, **sources):
    return Page("Check", Workspace(draft=draft_of(**sources)), *folds)


def showing(name, result, *folds, task=None, layer=None, **settings):
    space = Workspace(task=task, view={"layer": layer})
    space.keep("fit", record_of(result))
    for setting, value in settings.items():
        space.present(setting, value)
    return Page(name, space, *folds)
