"""The areas that clearly rose or fell between two periods, and how many of them chance would give."""

import math
from dataclasses import dataclass, replace

import pandas as pd

from sae_core.assess.periods import all_notices, period_name, predicted_periods
from sae_core.ground.notices import counted
from sae_core.ground.record import Record
from sae_core.present.view import layers
from sae_core.present.view.names import names_of
from sae_core.present.view.numbers import Format, difference_units
from sae_core.present.view.settings import Presentation

_DOUBTS_ON_CHANGES = ("common-trend", "own-trends", "common-movement", "overlapping-periods")


@dataclass(frozen=True)
class Changes:
    """The tables are text for readers, the largest change first."""

    title: str
    lines: list[str]
    caveats: list[str]
    rose: pd.DataFrame
    fell: pd.DataFrame
    rising_is_worse: bool

    @property
    def lists(self) -> dict[str, pd.DataFrame]:
        """By heading; the areas that got worse come first."""
        if self.rising_is_worse:
            return {"Got worse: clearly rose": self.rose, "Got better: clearly fell": self.fell}
        return {"Got worse: clearly fell": self.fell, "Got better: clearly rose": self.rose}


def caveats_on_changes(record: Record) -> list[str]:
    return [notice.message for notice in all_notices(record) if notice.code in _DOUBTS_ON_CHANGES]


def _signed(number: Format, value: float) -> str:
    """A limit that is clear of zero must not be rounded to it."""
    if value and not round(value, number.decimals):
        number = replace(number, decimals=-math.floor(math.log10(abs(value))))
    return ("+" if value > 0 else "") + number.bare(value)


def _listed(rows: pd.DataFrame, number: Format) -> pd.DataFrame:
    rows = rows.sort_values("estimate", key=abs, ascending=False, kind="stable")
    ranges = zip(rows["lower"], rows["upper"], strict=True)
    return pd.DataFrame(
        {
            "Area": [
                name + (" *" if not seen else "") for name, seen in zip(rows["label"], rows["sampled"], strict=True)
            ],
            "Change": [_signed(number, value) for value in rows["estimate"]],
            "Likely range": [f"{_signed(number, low)} to {_signed(number, high)}" for low, high in ranges],
        }
    )


def _by_chance(compared: int, listed: int, level: float) -> str:
    expected = (1 - level) * compared
    many = "fewer than one" if expected < 0.5 else f"up to about {expected:,.0f}"
    return f"Even if no area had changed, chance alone could put {many} of the {compared:,} on these lists." + (
        " No more than that are listed, so treat each with caution." if 0 < listed <= round(expected) else ""
    )


def changes(record: Record, settings: Presentation) -> Changes:
    """Between the settings' two periods, of a fit over time in the units that readers see."""
    changed = layers.shown_on(record, "change", settings)
    start, end = (period_name(record, period) for period in changed.part)
    number = Format(layers.value_format(record, settings).decimals, difference_units(settings.units))
    table = changed.table.assign(label=names_of(changed)).dropna(subset="lower")
    rose, fell = table[table["lower"] > 0], table[table["upper"] < 0]
    if table.empty:
        lines = ["There are no intervals for these changes, so none can be called clear."]
    else:
        typical = float(table["estimate"].median())
        lines = [
            f"Of {counted(len(table), 'area')}, {len(rose):,} clearly rose and {len(fell):,} clearly fell: "
            f"the {layers.level_text(record)} interval of their change leaves out zero. The others may have changed "
            "too, by less than the survey can show.",
            _by_chance(len(table), len(rose) + len(fell), record.level),
            f"The typical area {'rose' if typical > 0 else 'fell'} by {number(abs(typical))}.",
        ]
        if unseen := int((~pd.concat([rose, fell])["sampled"]).sum()):
            lines.append(f"For {unseen:,} of those listed (*) there was no sample in one or both periods.")
    caveats = caveats_on_changes(record) + [
        f"There is no survey for {period}, so these changes are predictions."
        for period in changed.part
        if period in predicted_periods(record)
    ]
    title = f"What changed from {start} to {end}" + (f", in {number.units}" if number.units else "")
    return Changes(title, lines, caveats, _listed(rose, number), _listed(fell, number), settings.worst == "highest")
