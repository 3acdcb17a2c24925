"""Fitting the opening sample while the browser starts, so that the first page finds it ready."""

from dashboard import router, site_map  # noqa: F401  (the imports take longer than the fit)
from dashboard.work.state import Workspace
from sae_core.present.maps import webmap


def run() -> None:
    site_map.view_of(site_map.OPENING)
    space = Workspace()
    space.begin()
    webmap.result_shapes(space.record, space.settings)
    webmap.result_view(space.record, "estimate", space.settings)
