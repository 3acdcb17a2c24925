"""Do whole regions differ, in ways that a model without them cannot follow?"""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from sae_core.assess.parts.periods import one_period
from sae_core.assess.places.grouping import averages
from sae_core.assess.places.regions import pooled
from sae_core.ground import cautions
from sae_core.ground.messages import offer
from sae_core.ground.notices import Notices, listing
from sae_core.ground.phrases import Phrase
from sae_core.ground.record import Record

_CHANCE = 0.01
_STANDS_OUT = 2.0  # standard errors
_MATTERS = 1.5  # of the region's own root mean squared error


def _leanings(record: Record) -> pd.Series:
    """For each period and region, how far its figures lie to one side of their predictions, as a normal score."""
    keys = ["area", "time"] if record.periods else ["area"]
    rows = record.details["residuals"].merge(record.table[[*keys, "region"]], on=keys)
    rows = rows[(rows["region"] != "") & rows["standardised"].notna()].assign(time=rows.get("time", ""))
    scores = rows["standardised"].clip(-3, 3)  # one outlying area is not a region
    scores -= scores.groupby(rows["time"]).transform("mean")
    grouped = scores.groupby([rows["time"], rows["region"]])
    others = 1 - grouped.size() / rows.groupby("time").size()
    within = np.sqrt(((scores - grouped.transform("mean")) ** 2).sum() / max(len(rows) - grouped.ngroups, 1))
    # With few areas in each region their own scatter is no guide, and the model's is used.
    spread = within if len(rows) > 30 + grouped.ngroups and within > 0 else max(within, 1)
    return (grouped.sum() / np.sqrt(grouped.size() * others) / spread)[others > 0]


def _far_from_the_survey(record: Record, period: str, regions: pd.Index) -> list[str]:
    """Those whose sampled areas are estimated further from their own figures than the region's interval allows."""
    part = one_period(record, period or None)
    rows, errors = part.table.dropna(subset=["direct", "estimate"]), pooled(part).table.set_index("region")["rmse"]
    gaps = (rows["direct"] - rows["estimate"]).groupby(rows["region"]).mean()
    return [name for name in regions if abs(gaps.get(name, 0)) > _MATTERS * errors[name]]


def report_regions_differ(record: Record, found: Notices) -> None:
    spec = record.job.spec
    if not spec.region or spec.nested_in == spec.region or "residuals" not in record.details or not averages(record):
        return
    if not len(leanings := _leanings(record)) or record.table["lower"].isna().all():
        return
    periods = leanings.index.get_level_values("time")
    together = chdtrc(
        max(len(leanings) - periods.nunique(), 1), (leanings**2).sum() * (1 - periods.nunique() / len(leanings))
    )
    if min(together, len(leanings) * chdtrc(1, (leanings**2).max())) > _CHANCE / 2:
        return
    leaning = leanings[leanings.abs() > _STANDS_OUT].abs().sort_values(ascending=False)
    for period, own in leaning.groupby(level="time", sort=False):
        if names := _far_from_the_survey(record, str(period), own.index.get_level_values("region")):
            found.care(
                "regions-differ",
                f"Whole regions differ more than this model allows: the survey's figures for {listing(names, 4)}"
                f"{f' in {period}' if period else ''} lie to one side of their predictions. The model draws regions "
                "towards one another, and their intervals are too short. Put them in the model"
                + offer(model="auto", nested_in=spec.region)
                + ".",
                Phrase("Regions differ more than this model allows, so the ranges of their figures are too short."),
                *cautions.nest_in(spec.region),
            )
            return
