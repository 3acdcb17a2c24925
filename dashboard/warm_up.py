"""Fitting the opening sample while the browser starts, so that the first page finds it ready."""

import time

from dashboard import router, site_map  # noqa: F401  (the imports take longer than the fit)
from dashboard.work.state import Workspace
from sae_core.present.maps import webmap

_FIRST_MAP = 5  # seconds, by which it has been drawn


def run() -> None:
    site_map.view_of(site_map.OPENING)
    space = Workspace()
    space.begin()
    webmap.result_shapes(space.record, space.settings)
    webmap.result_view(space.record, "estimate", space.settings)


def load_other_pages() -> None:
    time.sleep(_FIRST_MAP)
    for page in site_map.PAGES:
        site_map.view_of(page)
