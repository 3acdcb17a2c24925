"""The controls for a survey's design."""

from dashboard.data_page.fields import side_by_side
from dashboard.draft import Draft
from sae_core.study import guess


def show(draft: Draft) -> None:
    if draft.records:
        side_by_side(draft, ("weight", "strata", "psu"), guess.usable_columns(draft.table()))
