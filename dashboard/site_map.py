"""The pages, in the order of the menu. Each is imported when it is first shown, so that the first map comes sooner."""

from collections.abc import Callable
from pkgutil import resolve_name

OPENING = "Answers"
STEPS = {
    "Files": "steps.files",
    "Check": "steps.check.page",
    "Answers": "steps.answers.page",
    "Share": "steps.share.page",
}
PAGES = STEPS | {"Compare": "analysis.compare", "Diagnostics": "analysis.diagnostics"}
# The addresses of earlier releases, and the opening page's by its name.
MOVED = {
    "answers": "Answers",
    "maps": "Answers",
    "uncertainty": "Answers",
    "data": "Files",
    "model": "Check",
    "present": "Share",
    "export": "Share",
}


def view_of(page: str) -> Callable[[], None]:
    return resolve_name(f"dashboard.{PAGES[page]}:show")
