"""Figures that were left out for their values. The model takes those areas to be like the rest, and they are not."""

import numpy as np

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Mask
from sae_core.ground.notices import counted, listing, roughly
from sae_core.study.guessing.values import rate_top, typical
from sae_core.study.joining.areas import Areas
from sae_core.study.joining.sums.rows import unit_of

_MANY = 0.1  # of the areas
_TOO_FEW_TO_PUBLISH = (2.5, 40)  # the yeses at which offices' rules on counts and relative errors cut in
_LARGEST_CVS = (0.2, 0.25, 0.3, 1 / 3, 0.35, 0.4, 0.5)  # that offices publish
_RARE = 0.6  # yeses for each respondent
_FEWEST, _FEWEST_AT_THE_EDGE = 20, 8
_SHARP = 0.4  # in standard errors. Sampling error alone spreads the lowest tenth of any figures further


def _cut_off(figures: Floats, errors: Floats) -> str:
    """Noisy figures thin out towards their ends. They crowd against an end only if those beyond it were removed."""
    edge, rounding = max(_FEWEST_AT_THE_EDGE, len(figures) // 10), unit_of(figures)
    order = np.argsort(figures)
    for rows, side in ((order[:edge], "lowest"), (order[::-1][:edge], "highest")):
        if np.ptp(figures[rows]) + rounding < _SHARP * np.median(errors[rows]):
            return f"the {side} figures crowd against {roughly(figures[rows[0]])}, closer than their errors would allow"
    sureness = np.sort(figures / errors)[:edge]
    if np.ptp(sureness) < _SHARP and np.ptp(figures / errors) > 5 * _SHARP:
        for limit in (limit for limit in _LARGEST_CVS if 0.96 < 1 / (limit * sureness[0]) < 1.005):
            return f"many errors are just under {limit:.0%} of their figures, and none is over"
    return ""


def _evidence(direct: Floats, variance: Floats, sizes: Floats | None) -> tuple[Mask, str]:
    """To withhold small samples does no harm. To withhold those with few yeses leaves the high figures alone."""
    missing, shown = np.isnan(direct), (direct > 0) & (variance > 0) & np.isfinite(variance)
    yeses, (low, high) = direct[shown] ** 2 / variance[shown], _TOO_FEW_TO_PUBLISH
    if not len(yeses) or yeses.min() <= low:
        return missing, ""
    if sizes is not None and np.quantile(yeses, 0.1) < high and (asked := sizes[shown & (sizes > 0)]).size:
        withheld = missing & (sizes > np.quantile(asked, 0.1))
        # In a mean of amounts everyone counts, so none rests on few cases.
        rare = typical(yeses / np.where(sizes > 0, sizes, np.nan)[shown]) < _RARE
        if rare and withheld.sum() >= max(4, _MANY * len(direct)):
            return withheld, "smaller samples than theirs have one"
    # Rates near their top crowd against it by nature.
    free = shown.sum() >= _FEWEST and np.nanmax(direct) < 0.9 * (rate_top(direct) or np.inf)
    return missing, _cut_off(direct[shown], np.sqrt(variance[shown])) if free else ""


def report_withheld(areas: Areas, direct: Floats, variance: Floats, sizes: Floats | None) -> None:
    if np.isnan(direct).mean() < _MANY or not np.nanmin(direct) > 0:
        return
    withheld, why = _evidence(direct, variance, sizes)
    if why:
        areas.notices.care(
            "withheld-figures",
            f"{counted(int(withheld.sum()), 'area')} ({listing(areas.ids[withheld], 4)}) have no figure, and {why}. "
            "If figures were withheld because they are low, high, or rest on few cases, those areas are unlike the "
            "rest, and the estimates lean towards the figures that are shown. Ask for the whole table.",
            cautions.MAY_BE_BIASED,
            question="Were figures withheld for reasons that have nothing to do with their size?",
        )
