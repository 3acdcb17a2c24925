"""Every period is of the same places, the same measure and the same units as the next."""

from difflib import SequenceMatcher
from itertools import combinations, pairwise

import numpy as np
import pandas as pd

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.findings import Answer
from sae_core.ground.messages import offer
from sae_core.ground.notices import counted, quoted
from sae_core.ground.phrases import Phrase
from sae_core.ground.spec.over_time import OverTime
from sae_core.read.cells import ids
from sae_core.read.tables.table import Table
from sae_core.study.joining.sums.rows import named_numbers
from sae_core.study.periods.cells import AreaPeriods
from sae_core.study.periods.checks import report_jumps

_FEWEST, _COLUMNS_TRIED, _MOST_PATCHY = 8, 30, 100
_ERRORS_APART, _ERRORS_APART_BY_SIZE = 3.0, 1.5  # the second once sample sizes are allowed for
_CLEAR = 4.0  # standard errors of a correlation
_RENAMED = Phrase("Some codes seem to stand for different places in different periods, so changes may be wrong.")
_REPEATED = Phrase("One period repeats another's figures, so these margins and changes may be wrong.")
_UNLIKE = Phrase("One period's figures do not belong with the others', so changes may be wrong.")


def _are_unlike(one: str, other: str) -> bool:
    return not (one in other or other in one or SequenceMatcher(None, one, other).ratio() > 0.6)


def _check_names(cells: AreaPeriods, table: Table, places: Ints, column: str) -> bool:
    """A column of words that tells the areas apart, and mostly stays the same, holds their names."""
    codes, texts = table.distinct(column, labelled=True)
    if len(texts) < len(cells.places) / 2 or sum(text[:1].isalpha() for text in texts) < len(texts) / 2:
        return False
    keys = np.array([ids.loose_key(text) for text in texts], dtype=object)
    rows = pd.DataFrame({"area": places // len(cells.timeline), "key": keys[codes], "text": texts[codes], "at": places})
    named = rows[rows["key"] != ""].sort_values("at").drop_duplicates(["area", "key"])
    own, later = named.drop_duplicates("area").set_index("area"), named[named.duplicated("area")]
    if later.empty or named["key"].nunique() > 1.5 * len(own):
        return False
    for area, key, text, at in later.itertuples(index=False):
        if (taken := (own["key"] == key).any()) or _are_unlike(key, own["key"][area]):
            (cells.notices.stop if taken else cells.notices.care)(
                "names-change",
                f"In {quoted(table.name)}, the {quoted(column)} changes for {counted(later['area'].nunique(), 'id')}: "
                f"{quoted(cells.places.ids[area])} is {quoted(own['text'][area])}, but {quoted(text)} in "
                f"{quoted(cells.timeline.labels[at % len(cells.timeline)])}. If the areas were renumbered, join them "
                "by their names" + offer(id=column) + ".",
                _RENAMED,
                Answer("Join them by their names", {"id": column, "boundary_id": None}),
                question="Does each id stand for the same place in every period?",
            )
            return True
    return False


def _check_spellings(cells: AreaPeriods, places: Ints) -> None:
    """A name that has rows in just the periods in which a like name has none is one place under two."""
    listed = np.isin(np.arange(len(cells)), places).reshape(cells.shape)
    patchy, names = np.flatnonzero(listed.any(axis=1) & ~listed.all(axis=1)), cells.places.ids
    if len(patchy) > min(len(names) / 3, _MOST_PATCHY):
        return
    keys = {at: ids.folded(names[at]) for at in patchy.tolist() if sum(map(str.isalpha, names[at])) > 3}
    pairs = {}
    for one, other in combinations(sorted(keys, key=lambda at: listed[at].sum()), 2):
        if (listed[one] != listed[other]).all() and _are_spelled_alike(keys[one], keys[other]):
            pairs[names[one]] = names[other]
    if pairs:
        old, new = next(iter(pairs.items()))
        cells.notices.care(
            "respelled-areas",
            f"{quoted(old)} has rows in just the periods in which {quoted(new)} has none, yet they were taken for two "
            f"places ({counted(len(pairs), 'such pair')} in all). If they are one, match them" + offer("match") + ".",
            cautions.COUNTED_TWICE,
            Answer("They are one place", {"match": dict(cells.spec.match) | pairs}),
            question="Are these two places, or one?",
        )


def _are_spelled_alike(one: str, other: str) -> bool:
    """'Ward 1' and 'Ward 2' are two places, however alike."""
    if one in other or other in one:
        return not (one[-1].isdigit() and other[-1].isdigit())
    return not any(map(str.isdigit, one + other)) and SequenceMatcher(None, one, other).ratio() > 0.85


def _check_errors(cells: AreaPeriods, figures: Floats, errors: Floats, sizes: Floats | None) -> None:
    """A rate's error grows with its root, and an amount's in step with it. Only a leap that neither explains counts."""
    spread = errors if sizes is None else errors * np.sqrt(sizes.reshape(cells.shape))
    labels = cells.timeline.labels
    for before, after in pairwise(range(len(labels))):
        both = (spread[:, [before, after]] > 0).all(axis=1) & ~np.isnan(figures[:, [before, after]]).any(axis=1)
        if both.sum() < _FEWEST:
            continue
        leaps, levels = np.log(spread[both, after] / spread[both, before]), np.abs(figures[both]).mean(axis=0)
        moved = abs(np.log(levels[after] / levels[before])) if levels[[before, after]].all() else np.inf
        least = np.log(_ERRORS_APART if sizes is None else _ERRORS_APART_BY_SIZE)
        if abs(leap := float(np.median(leaps))) > max(least + moved, 5 * leaps.std() / np.sqrt(len(leaps))):
            cells.notices.stop(
                "period-precision",
                f"The errors in {quoted(labels[after])} are typically {np.exp(leap):.3g} times those in "
                f"{quoted(labels[before])}{'' if sizes is None else ', for the same sample size'}. Check that every "
                "period gives the same measure: a standard error, a margin or a variance.",
                cautions.MISREAD_MARGINS,
                question="Is the precision of one kind in every period?",
            )
            return


def _likeness(figures: Floats, one: int, other: int) -> float:
    """The rank correlation of two periods, in standard errors."""
    both = pd.DataFrame(figures[:, [one, other]]).dropna().rank().to_numpy()
    if len(both) < _FEWEST or not np.ptp(both, axis=0).all():
        return np.nan
    return float(np.arctanh(np.clip(np.corrcoef(both.T)[0, 1], -0.99, 0.99)) * np.sqrt(len(both) - 3))


def _stranger(figures: Floats) -> int | None:
    """A period that runs against the one before, or has nothing in common with those that resemble each other."""
    periods = figures.shape[1]
    steps = np.array([_likeness(figures, at, at + 1) for at in range(periods - 1)])
    if (steps < -_CLEAR).any():
        return int((steps < -_CLEAR).argmax()) + 1
    for at in np.flatnonzero(np.abs(steps) < _CLEAR / 1.5).tolist():
        others = np.delete(steps, [at] if periods < 4 else np.arange(max(at - 1, 0), min(at + 2, periods - 1)))
        across = [_likeness(figures, at, at + 2)] if at + 2 < periods else []
        rest = np.append(others, across)
        if 2 * (rest > steps[at] + 1.4 * _CLEAR).sum() > np.isfinite(rest).sum():
            return at + 1
    return None


def _check_figures(cells: AreaPeriods, figures: Floats, errors: Floats) -> None:
    labels = cells.timeline.labels
    for after in range(1, len(labels)):
        both = ~np.isnan(figures[:, :after] + figures[:, [after]]) & (errors[:, [after]] > 0)
        same = (figures[:, :after] == figures[:, [after]]) & (errors[:, :after] == errors[:, [after]]) & both
        if (copied := (same.sum(axis=0) >= _FEWEST) & (same.sum(axis=0) > 0.5 * both.sum(axis=0))).any():
            before = int(copied.argmax())
            cells.notices.stop(
                "repeated-period",
                f"In {counted(int(same[:, before].sum()), 'area')}, {quoted(labels[after])} has exactly the figure and "
                f"the error of {quoted(labels[before])}, yet was taken for a new sample. If they were carried "
                "forward, keep only the periods that were surveyed" + offer("where") + ".",
                _REPEATED,
                Answer(
                    f"Leave out {labels[after]}",
                    {"where": [f"{cells.spec.time}={x}" for x in labels if x != labels[after]]},
                ),
                question="Was each period surveyed anew?",
            )
            return
    if (at := _stranger(figures)) is not None:
        cells.notices.stop(
            "period-unlike",
            f"The areas that are high in {quoted(labels[at - 1])} are not those that are high in {quoted(labels[at])}, "
            "as they would be if both were of the same thing. Check that the rows of both are on their own areas, and "
            "that neither gives another indicator or its opposite.",
            _UNLIKE,
            question="Is every period of the same indicator and areas?",
        )


def check_periods(cells: AreaPeriods, figure: Floats, variance: Floats | None, sizes: Floats | None) -> None:
    for table, places in cells.tables:
        if table in cells.dated:
            worded = (name for name in list(table.cells)[:_COLUMNS_TRIED] if not table.is_numeric(name))
            any(_check_names(cells, table, places, name) for name in worded if name != table.id_column)
    answered = isinstance(cells.spec, OverTime) and cells.spec.redrawn != "auto"
    if cells.spec.direct and cells.places.shapes is None and not answered:
        _check_spellings(cells, cells.holder(cells.spec.outcome)[1])
    period = np.arange(len(cells)) % len(cells.timeline)
    for column, values in named_numbers(cells, "covariates").items():
        if ids.folded(column) != ids.folded(cells.spec.time or "") and not (values < 0).any():
            varied = pd.Series(values).groupby(period).transform("nunique").to_numpy() > 2  # not a trend or a dummy
            report_jumps(np.where(varied, values, np.nan), period, column, cells.timeline, cells.notices, 20)
    if variance is not None:
        figures, errors = figure.reshape(cells.shape), np.sqrt(variance).reshape(cells.shape)
        _check_figures(cells, figures, errors)
        if cells.spec.direct:
            _check_errors(cells, figures, errors, sizes)
