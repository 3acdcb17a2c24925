"""The pages, in the order of the menu. Each is imported when it is first shown, so that the first map comes sooner."""

from collections.abc import Callable
from importlib import import_module

PAGES = ("Maps", "Data", "Model", "Diagnostics", "Compare", "Uncertainty", "Present", "Export")


def view_of(page: str) -> Callable[[], None]:
    return import_module(f"dashboard.views.{page.lower()}").show
