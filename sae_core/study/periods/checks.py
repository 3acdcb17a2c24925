"""Signs that a period is a slip, is not in the others' units, or shares their respondents."""

from itertools import pairwise

import numpy as np
from scipy.special import chdtr

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.messages import offer
from sae_core.ground.notices import Notices, counted, listing, quoted
from sae_core.read.tables.table import Table
from sae_core.study.periods.timeline import Timeline

_STRAY_SHARE = 0.05  # of the rows that a period usually has
_OUT_OF_SCALE = 7.0  # a slip of units is tenfold at the least, less what the trend takes
_ODD_FOR_AMOUNTS = 3.0
_FEWEST_FIGURES = 10
_TOO_STEADY = 0.7  # of the variance that independent errors would give a change
_BEYOND_CHANCE = 1e-3


def report_strays(table: Table, column: str, timeline: Timeline, notices: Notices) -> None:
    """A mistyped year would otherwise become a period, and perhaps the one that the map opens on."""
    places = timeline.locate(table.texts(column))
    counts = np.bincount(places[places >= 0], minlength=len(timeline))
    usual = float(np.median(counts[places[places >= 0]]))
    if len(strays := np.flatnonzero((counts > 0) & (counts <= _STRAY_SHARE * usual))):
        rows = table.cells.index[np.isin(places, strays)]
        notices.care(
            "stray-period",
            f"{quoted(table.name)} has only {counted(len(rows), 'row')} ({listing(rows, 5, quote=False)}) for "
            f"{listing([timeline.labels[at] for at in strays])}, where a period usually has {usual:,.0f}. If the "
            "period is mistyped, correct it. Otherwise nearly all its figures are predictions.",
            cautions.STRAY_PERIOD,
            question="Is this period a slip?",
        )


def _rounded(mean: float) -> str:
    return f"{mean:,.0f}" if mean >= 100 else f"{mean:.3g}"


def report_jumps(
    values: Floats, periods: Ints, column: str, timeline: Timeline, notices: Notices, most: float = _OUT_OF_SCALE
) -> None:
    """``periods`` gives each value's place on the timeline."""
    known = ~np.isnan(values) & (periods >= 0)
    sizes, periods = np.abs(values[known]), periods[known]
    counts, nonzero, sums = (np.bincount(periods, weights, len(timeline)) for weights in (None, sizes > 0, sizes))
    seen, means = np.flatnonzero(counts >= _FEWEST_FIGURES), sums / np.maximum(counts, 1)
    for before, after in pairwise(seen):
        low, high = sorted((before, after), key=means.__getitem__)
        # A rare answer may well be absent from a small sample.
        expected = nonzero[high] * min(counts[low] / counts[high], 1)
        surely = means[high] > most * means[low]
        # A rate may well treble. An amount that everyone has does so with a new currency, or from weeks to months.
        amounts = most == _OUT_OF_SCALE and means[high] > 100 and nonzero[low] > 0.9 * counts[low]
        if (surely or (amounts and means[high] > _ODD_FOR_AMOUNTS * means[low])) and expected >= _FEWEST_FIGURES:
            (notices.stop if surely else notices.care)(
                "period-out-of-scale",
                f"{quoted(column)} averages {_rounded(means[before])} in {quoted(timeline.labels[before])} but "
                f"{_rounded(means[after])} in {quoted(timeline.labels[after])}, and this was taken for a real change. "
                + (
                    "Check that every period is in the same units, such as percentages or proportions."
                    if means[low]
                    else "If a period had no survey, leave its cells empty, since 0 counts as a figure."
                ),
                cautions.PERIOD_UNITS,
                question="Is every period in the same units?",
            )
            return


def report_steadiness(direct: Floats, errors: Floats, notices: Notices) -> None:
    """Figures, areas × periods, that move less than sampling error alone would make them.

    True movement only adds to a change, so the shortfall is a lower bound on the errors' correlation.
    """
    steps, spread = np.diff(direct), np.hypot(errors[:, 1:], errors[:, :-1])
    known = np.isfinite(steps) & (spread > 0)  # a rate of 0 stays in, or rare rates would seem steady
    weights = np.where(known, spread, np.inf) ** -2.0
    common = np.nansum(weights * steps, axis=0) / np.where(known.any(axis=0), weights.sum(axis=0), 1)
    squares, freedom = float(np.nansum(weights * (steps - common) ** 2)), int(known.sum() - known.any(axis=0).sum())
    # Successive steps share a figure, which makes their sum of squares vary as if there were a third fewer.
    if freedom and squares < _TOO_STEADY * freedom and chdtr(freedom / 1.5, squares / 1.5) < _BEYOND_CHANCE:
        shared = min(round(1 - squares / freedom, 1), 0.9)
        notices.stop(
            "overlapping-periods",
            f"From one period to the next the survey's figures move only {np.sqrt(squares / freedom):.0%} as far as "
            "their standard errors alone would make them. The periods probably share respondents, as in a panel or "
            "in averages of several years, yet their errors were taken as independent, so the intervals are too "
            "short. Give their correlation, which is at least about this"
            + offer(error_correlation=f"{shared:g}")
            + ". If the samples are separate, check that the precision is of the kind that you named.",
            cautions.OVERLAP,
            cautions.shared_respondents(shared),
        )
