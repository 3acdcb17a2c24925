"""What areas and regions are called, and finding one by what a reader types."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sae_core.assess.parts.focus import Focused, region_labels, region_names, unfocused
from sae_core.assess.parts.periods import predicted_periods
from sae_core.assess.places.memberships import regions_of_namesakes
from sae_core.ground.array_types import Ints, Texts
from sae_core.ground.notices import InputError, listing, nearest, quoted
from sae_core.ground.record import Record
from sae_core.present.view.language import ENGLISH, Language
from sae_core.present.view.settings import printable
from sae_core.read.cells import ids


def region_name(label: str, say: Language = ENGLISH) -> str:
    return say("Region {code}", code=label) if label.isdigit() else printable(label)


def period_label(record: Record, period: str, say: Language = ENGLISH) -> str:
    """Readers must not take a prediction for a finding. ``record`` may be a part of the fit."""
    return say("{period} (predicted)", period=period) if period in predicted_periods(record.whole or record) else period


def own_names(record: Record) -> list[str]:
    """For one period, without the region: where the map or the page says which region it is."""
    names, regions = record.table.get("name", record.table["area"]).tolist(), region_labels(record)
    if regions is not None:
        names = [name.removesuffix(f", {region}") for name, region in zip(names, regions, strict=True)]
    return [name if name.isprintable() else printable(name) for name in names]


def names_of(record: Record, say: Language = ENGLISH) -> list[str]:
    """For one period, as in "Todd County, South Dakota". A name that several areas still share gets its id."""
    return record.once(("names", say), lambda: _names(record, say))


def _names(record: Record, say: Language) -> list[str]:
    names, regions = own_names(record), None if isinstance(record, Focused) else region_labels(record)
    if regions is None and not isinstance(record, Focused):
        regions = regions_of_namesakes(record, names)
    if regions is not None:
        worded = {region: region_name(region, say) for region in set(regions)}
        names = [
            f"{name}, {worded[region]}" if region and region != name else name
            for name, region in zip(names, regions, strict=True)
        ]
    shared = pd.Index(names).duplicated(keep=False)
    return [f"{name} ({area})" if same else name for name, area, same in zip(names, record.areas, shared, strict=True)]


def place_names(record: Record, say: Language = ENGLISH) -> list[str]:
    """Of every place of the whole map: its areas, then its regions, then the whole."""
    record = unfocused(record)
    regions = (region_name(label, say) for label in region_names(record))
    return record.once(("place names", say), lambda: [*names_of(record, say), *regions, say("All areas")])


def find_place(record: Record, wanted: str, regions: bool = True) -> int:
    """An index into ``place_names``. A name without its region will do if it is unique, if only within the focus."""
    whole, wanted = unfocused(record), str(wanted)
    size, every = len(whole.areas), np.arange(len(whole.areas))
    names = place_names(whole)[: None if regions else size]
    ways: list[tuple[Sequence[str] | Texts, Ints]] = [(whole.areas, every), (names[:size], every)]
    if regions:
        larger = size + np.arange(len(names) - size)
        ways += [(names[size:], larger), (region_names(whole), larger)]
    ways += [(own_names(record), record.places)] if isinstance(record, Focused) else []
    for known, places in (*ways, (own_names(whole), every)):
        once = ~pd.Index(known).duplicated(keep=False)
        if once.any() and (found := int(ids.lookup([wanted], np.array(known, dtype=object)[once])[0])) >= 0:
            return int(places[: len(known)][once][found])
    start = ids.folded(wanted.partition(",")[0])
    close = [name for name in names if ids.folded(name).startswith(start)] or nearest(wanted, names)
    raise InputError(
        f"No single area is called {quoted(wanted)}." + (f" Did you mean {listing(close)}?" if close else "")
    )


def find_area(record: Record, wanted: str) -> int:
    """Its place in the whole map."""
    return find_place(record, wanted, regions=False)
