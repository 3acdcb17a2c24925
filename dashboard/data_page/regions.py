"""The controls for regions, and for the people that a rate is of."""

from dataclasses import fields

from dashboard.data_page.fields import side_by_side
from dashboard.draft import Draft
from sae_core.ground.spec.regions import Regions


def show(draft: Draft) -> None:
    side_by_side(draft, [item.name for item in fields(Regions)], draft.area_columns())
