"""Fitting the opening sample while the browser starts, so that the first page finds it ready."""

from dashboard import router  # noqa: F401  (the pages' imports take longer than the fit)
from dashboard.state import Workspace
from sae_core.present import webmap


def run() -> None:
    space = Workspace()
    space.begin()
    webmap.result_view(space.record, "estimate", space.settings)
    webmap.display_of(space.record, space.settings.basemap)
