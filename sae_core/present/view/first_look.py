"""How a new fit or measure is first shown: in the units that it was read in, and rates as percentages."""

from dataclasses import asdict, replace

from sae_core.assess.places.grouping import averages, known_per, statistic_of
from sae_core.ground.record import Record
from sae_core.present.view.percent import are_proportions
from sae_core.present.view.settings import Presentation
from sae_core.study.precision.variances import looks_like_rates

OF_ONE_MEASURE = ("title", "indicator", "units", "percent", "cuts", "threshold", "counted", "worst")


def in_own_units(record: Record, settings: Presentation) -> Presentation:
    """Where the user has named no units, those that the fit took its figures to be in."""
    fit = record.everyone or record.whole or record
    if settings.units or not averages(fit):
        return settings
    if (per := known_per(fit)) is None:
        per = 100 if looks_like_rates(fit.table["direct"].to_numpy(), fit.job.spec.outcome) else 1
    return replace(settings, units={1: "", 100: "%"}.get(round(per), f"per {per:,.0f}") if per > 1 else "")


def first_look(record: Record, settings: Presentation) -> Presentation:
    """``settings`` come from an earlier fit."""
    units = settings.units
    if settings.focus not in set(record.table.get("region", ())):
        settings = replace(settings, focus=None)
    if not {settings.group, *settings.gap_between} <= {None, *record.groups}:
        settings = replace(settings, group=None, gap_between=())
    if record.job.spec.low_is_bad:
        settings = replace(settings, worst="lowest")
    if units not in ("", "%") or statistic_of(record) == "gini":
        return replace(settings, percent=False)
    if are_proportions(record) and known_per(record) == 1:
        return replace(settings, percent=True)
    return in_own_units(record, replace(settings, percent=False))


def for_measure(measured: Record, settings: Presentation) -> Presentation:
    """For another of a fit's measures, which the words, units and breaks of the first do not suit."""
    return first_look(measured, Presentation.from_options(asdict(settings) | dict.fromkeys(OF_ONE_MEASURE)))
