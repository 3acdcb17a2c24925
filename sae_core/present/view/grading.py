"""How reliable each figure is, and which figures are too weak to be shown to readers at all."""

import numpy as np
import pandas as pd

from sae_core.assess.parts.focus import Focused, unfocused
from sae_core.assess.parts.periods import one_period
from sae_core.assess.parts.subgroups import sides
from sae_core.assess.places.regions import pooled
from sae_core.ground.array_types import Floats, Mask
from sae_core.ground.phrases import Phrase
from sae_core.ground.record import Record
from sae_core.present.view.language import ENGLISH, Language
from sae_core.present.view.settings import Presentation

RELIABILITY = (Phrase("Reliable"), Phrase("Use with care"), Phrase("Unreliable"))
MODEL_ONLY = (Phrase("Model-only"), Phrase("Model-only, use with care"), Phrase("Model-only, unreliable"))
WITHHELD = Phrase("Withheld: too uncertain")
_FIGURES = (
    *("estimate", "lower", "upper", "ci_width", "rmse", "direct", "direct_se", "truth"),
    *("total", "total_lower", "total_upper"),
)


def cv_of(table: pd.DataFrame, figure: str = "estimate", error: str = "rmse") -> Floats:
    return (table[error] / table[figure].abs().where(table[figure] != 0)).to_numpy(float)


def reliability(table: pd.DataFrame, settings: Presentation) -> Floats:
    """An index into RELIABILITY. An estimate of exactly 0 has no CV, and counts as unreliable."""
    cv = cv_of(table)
    grade = np.where(cv <= settings.cv_reliable, 0.0, np.where(cv <= settings.cv_unreliable, 1.0, 2.0))
    return np.where(table["rmse"].isna(), np.nan, grade)


def grades(table: pd.DataFrame, settings: Presentation, say: Language = ENGLISH) -> list[str | None]:
    """In words. Where no one was surveyed, a small CV is only the model's opinion of itself."""
    words = [list(map(say, names)) for names in (MODEL_ONLY, RELIABILITY)]
    return [
        None if grade != grade else words[sampled > 0][int(grade)]
        for grade, sampled in zip(reliability(table, settings).tolist(), table["sampled"].tolist(), strict=True)
    ]


def _too_weak(table: pd.DataFrame, settings: Presentation) -> Mask:
    """A figure with no CV cannot be shown to pass, so it fails."""
    if settings.suppress_above is None:
        return np.zeros(len(table), bool)
    return table["estimate"].notna().to_numpy() & ~(cv_of(table) <= settings.suppress_above)


def _sides(record: Record) -> list[Record]:
    """A difference may well be near 0, so it is judged by the two figures that it is made of."""
    if record.contrast:
        return sides(record)
    return [one_period(record.whole, period) for period in record.change] if record.whole else []


def withheld(record: Record, settings: Presentation) -> Mask:
    """For each row."""
    if settings.suppress_above is not None:
        if isinstance(record, Focused):
            return withheld(record.wider, settings)[record.places]
        if both := _sides(record):
            return withheld(both[0], settings) | withheld(both[1], settings)
    return _too_weak(record.table, settings)


def _emptied(table: pd.DataFrame, hidden: Mask, settings: Presentation) -> pd.DataFrame:
    """The survey's own figure is held to the same limit, and is often too weak where the estimate is not."""
    if settings.suppress_above is None:
        return table.assign(withheld=hidden, direct_withheld=hidden)
    rough = hidden | ~(cv_of(table, "direct", "direct_se") <= settings.suppress_above)
    emptied = {name: table[name].mask(rough if "direct" in name else hidden) for name in _FIGURES if name in table}
    return table.assign(withheld=hidden, direct_withheld=rough & table["direct"].notna(), **emptied)


def published(record: Record, settings: Presentation) -> pd.DataFrame:
    """The table from which everything for readers takes its figures: a ``withheld`` row has none."""
    return _emptied(record.table, withheld(record, settings), settings)


def published_rows(table: pd.DataFrame, settings: Presentation) -> pd.DataFrame:
    """As ``published``, for regions or any rows that are no differences."""
    return _emptied(table, _too_weak(table, settings), settings)


def published_regions(shown: Record, settings: Presentation) -> pd.DataFrame:
    """One period's regions, and last the whole map."""
    if settings.suppress_above is not None and (both := _sides(unfocused(shown))):
        one, other = (published_regions(side, settings)["withheld"].to_numpy() for side in both)
        return _emptied(pooled(shown).table, one | other, settings)
    return published_rows(pooled(shown).table, settings)
