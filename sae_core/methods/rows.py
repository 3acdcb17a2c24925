"""Where each row of a model belongs: its area, period, group and region."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Floats, Ints, Texts
from sae_core.ground.notices import InputError, listing, quoted
from sae_core.study.joining.areas import Areas
from sae_core.study.periods.cells import AreaPeriods
from sae_core.study.survey.direct import Survey


@dataclass(frozen=True)
class Rows:
    """A place is one of ``areas``: an area, or an area in a period. A place may have several rows, its cells."""

    areas: Areas
    place: Ints
    group: Ints
    group_names: tuple[str, ...] = ()
    classes: tuple[Ints, ...] = ()  # by other columns, in whose categories an area may also differ from the rest

    @classmethod
    def plain(cls, areas: Areas) -> "Rows":
        return cls(areas, np.arange(len(areas)), np.zeros(len(areas), dtype=int))

    @property
    def area_ids(self) -> Texts:
        return (self.areas.places if isinstance(self.areas, AreaPeriods) else self.areas).ids

    @property
    def period_names(self) -> list[str]:
        return self.areas.timeline.labels if isinstance(self.areas, AreaPeriods) else [""]

    @property
    def steps(self) -> Floats:
        return self.areas.timeline.steps if isinstance(self.areas, AreaPeriods) else np.zeros(1)

    @property
    def groups(self) -> int:
        return len(self.group_names) or 1

    @property
    def area(self) -> Ints:
        return self.place // len(self.steps)

    @property
    def period(self) -> Ints:
        return self.place % len(self.steps)

    @property
    def slot_shape(self) -> tuple[int, ...]:
        """A place has a slot for each group and class."""
        return self.groups, *(int(codes.max()) + 1 for codes in self.classes)

    @property
    def slots(self) -> int:
        """In each place."""
        return int(np.prod(self.slot_shape))

    @property
    def slot(self) -> Ints:
        return self.place * self.slots + np.ravel_multi_index((self.group, *self.classes), self.slot_shape)

    @property
    def one_for_each_slot(self) -> bool:
        return np.array_equal(self.slot, np.arange(len(self.areas) * self.slots))

    def regions(self, column: str, survey: Survey | None) -> Texts:
        """For each area, from a table of areas, or else from the records of a ``survey`` of the places; or ''."""
        areas = self.areas
        if survey is not None and survey.table.find(column) and not any(held.find(column) for held, _ in areas.tables):
            labels, place = survey.table.labels(column, areas.notices), survey.area
        else:
            labels, place = areas.labels(column), np.arange(len(areas))
        by_area = pd.Series(labels[labels != ""], dtype=object).groupby(place[labels != ""] // len(self.steps))
        if len(torn := (counts := by_area.nunique()).index[counts > 1]):
            raise InputError(
                f"The region column {quoted(column)} has more than one value for {listing(self.area_ids[torn])}. Each "
                "area must lie in one region: correct it, or choose another column."
            )
        return by_area.first().reindex(range(len(self.area_ids)), fill_value="").to_numpy(object)
