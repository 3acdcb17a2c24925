"""A change of unit that neither year's files show by themselves, but that the two together do."""

from dataclasses import replace

import numpy as np

from sae_core.assess.places.grouping import known_per
from sae_core.fits import Entry
from sae_core.ground import cautions
from sae_core.ground.messages import offer
from sae_core.ground.notices import Notices
from sae_core.ground.phrases import Phrase
from sae_core.updating.choices import in_shown_units, typical

_LEAP = 5  # months to years is 12, and few indicators grow fivefold between two rounds


def _leapt(before: float, now: float) -> bool:
    return before > 0 and now > 0 and not 1 / _LEAP < now / before < _LEAP


def _written(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def with_leaps_doubted(old: Entry, new: Entry) -> Entry:
    if old.record is None or new.record is None:
        return new
    notices, before, now = Notices(new.record.notices), in_shown_units(old), in_shown_units(new)
    rates = (typical(fit) / (known_per(fit) or 100) for fit in (old.record, new.record))  # a new `per` explains a leap
    # Figures of both signs, such as growth, may well be near 0 in one year.
    if not (before.table["estimate"] < 0).any() and _leapt(typical(before), typical(now)) and _leapt(*rates):
        notices.stop(
            "new-units",
            f"The estimates average {_written(typical(now))}, and the old ones {_written(typical(before))}, so the "
            "unit may have changed. Convert the column, or say what it now holds" + offer("rate_scale", "per") + ".",
            Phrase("These figures are far out of scale with the earlier ones, so their units may be wrong."),
            question="Are the new figures in the units of the old?",
        )
    if "base" in before.table and "base" in now.table:
        was, base = (float(np.nanmean(fit.table["base"])) for fit in (before, now))
        if _leapt(was, base):
            notices.stop(
                "new-base-units",
                f"An area's base averages {_written(base)}, and before {_written(was)}. One of them may be in "
                "thousands, or count something else. Correct the column, or choose another" + offer("base") + ".",
                cautions.COUNTS_UNSURE,
                question="Is the new base in the units of the old?",
            )
    return replace(new, record=replace(new.record, notices=tuple(notices)))
