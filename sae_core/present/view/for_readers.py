"""The units, the group, the period and the region in which readers see a fit."""

from dataclasses import replace

from sae_core.assess.parts.focus import find_region, focused, unfocused
from sae_core.assess.parts.periods import one_period, same_part
from sae_core.assess.parts.subgroups import find_group, one_group
from sae_core.assess.places.measures import measures_of, one_measure
from sae_core.ground.notices import InputError
from sae_core.ground.record import Record
from sae_core.present.view.first_look import for_measure, in_own_units
from sae_core.present.view.percent import in_percent, unscaled
from sae_core.present.view.settings import Presentation


def scaled(record: Record, settings: Presentation) -> Record:
    """The fit in the units that readers see, and of the chosen group. Everything in this package expects it so."""
    record = in_percent(record) if settings.percent else record
    return one_group(record, settings.group) if settings.group and record.groups else record


def fit_of(shown: Record) -> Record:
    """The whole fit, as it is stored, behind anything that is shown."""
    shown = unfocused(shown)
    return unscaled(shown.everyone or shown.whole or shown)


def whole_period(record: Record, settings: Presentation) -> Record:
    """The chosen period with all its areas, whatever the focus."""
    period = settings.period or next(reversed(record.periods), None)
    return record if period is None else record.once(("period", period), lambda: one_period(record, period))


def shown_period(record: Record, settings: Presentation) -> Record:
    return focused(whole_period(record, settings), settings.focus)


def for_readers(record: Record, settings: Presentation, layer: str) -> tuple[Record, Presentation, str]:
    """The scaled fit to draw. A period or a change is drawn through its whole fit, which labels it as what it is."""
    if layer in measures_of(record):
        measured = one_measure(record, layer)
        record, settings, layer = (
            measured,
            settings if measured is record else for_measure(measured, settings),
            "estimate",
        )
    for group in filter(None, (settings.group, *settings.gap_between)):
        find_group(record.everyone or record, group)
    if record.contrast and record.everyone and not record.change:
        if layer not in ("estimate", "contrast"):
            raise InputError(f"A contrast has no map '{layer}'. Leave the layer out, or map one group.")
        settings, layer = replace(settings, gap_between=record.contrast), "contrast"
        record = same_part(record.everyone, record)
    whole, part, settings = record.whole, record.part, in_own_units(record, settings)
    if settings.focus:
        settings = replace(settings, focus=find_region(record, settings.focus))
    if whole is None:
        return scaled(record, settings), settings, layer
    if record.change:
        if layer not in ("estimate", "change"):
            raise InputError(f"A change has no map '{layer}'. Leave the layer out, or map one period.")
        settings, layer = replace(settings, since=part[0]), "change"
    return scaled(whole, settings), replace(settings, period=part[-1]), layer
