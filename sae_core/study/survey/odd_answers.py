"""Amounts that do not belong with the rest of their column: codes, filled gaps, a top code, and a second unit."""

import numpy as np

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats
from sae_core.ground.notices import Notices, counted, quoted, roughly
from sae_core.ground.phrases import Phrase
from sae_core.read.cells.codes import code_text, looks_like_code
from sae_core.read.cells.oddities import doubt_codes
from sae_core.read.tables.table import Table
from sae_core.study.guessing import values
from sae_core.study.joining.sums.odd_values import stand_ins

_FEWEST_AMOUNTS, _MANY_AMOUNTS = 20, 100  # distinct answers
_TOP_HEAP, _CODE_HEAP, _FILLED, _MOST_ZEROS = 0.05, 0.01, 0.15, 0.3  # shares of the records
_FACTORS = (12, 52, 100, 250, 1000, 1e4, 1e5, 1e6)  # months, weeks and days for years; cents; new currencies
_FEWEST_IN_A_HEAP, _MOST_UNITS = 10, 4
_MIXED = Phrase("The figures may not all be in the same units.")


def _heaps(known: Floats, distinct: Floats, counts: np.ndarray, labelled: set[float | str]) -> list[float]:
    """Round amounts heap up by themselves. So only a value that has a label or looks like a code counts, or the mean
    or the median of the rest, with which gaps are filled."""
    found = []
    for at in np.flatnonzero(counts > max(_CODE_HEAP * len(known), _FEWEST_IN_A_HEAP)).tolist():
        value, near = float(distinct[at]), np.delete(counts, at)[max(at - 4, 0) : at + 4]
        if counts[at] <= 4 * near.max() or 0 <= value < 10:
            continue
        rest = known[known != value]
        central = min(abs(value - rest.mean()), abs(value - np.median(rest))) < 0.1 * rest.std()
        filled = (
            central
            and value % 5 != 0
            and counts[at] > max(_FILLED * (1 if value % 1 else 1.7) * len(known), 3 * np.sort(counts)[-2])
        )
        coded = looks_like_code(value) and (value < 0 or str(value)[0] != "9" or value % 5 != 0)
        found += [value] if filled or coded or value in labelled else []
    return found


def _far_above(known: Floats, distinct: Floats, counts: np.ndarray) -> list[float]:
    """The largest answer, if it is far beyond the next and sways the mean."""
    far = distinct[-2] > 0 and distinct[-1] > distinct[-2] * (5 if counts[-1] > 2 else 30)
    return [float(distinct[-1])] if far and distinct[-1] * counts[-1] > 0.05 * np.abs(known).sum() else []


def _report_codes(column: str, known: Floats, codes: list[float], notices: Notices) -> None:
    written, coded = list(map(code_text, codes)), np.isin(known, codes)
    said = (
        f"In column {quoted(column)}, {counted(int(coded.sum()), 'answer')} of {' or '.join(written)} fit so ill with "
        f"the rest that they may stand for a missing answer. The mean is {roughly(known.mean())} with them, and "
        f"{roughly(known[~coded].mean())} without."
    )
    doubt_codes(column, codes, said, notices, sure=False)


def _doubt_top_code(column: str, distinct: Floats, counts: np.ndarray, notices: Notices) -> None:
    """Amounts thin out towards their largest. A share, or a score out of 100, may well heap up there."""
    if len(distinct) < _MANY_AMOUNTS or distinct[-1] in (1, 100):
        return
    if counts[-1] > max(_TOP_HEAP * counts.sum(), 3 * counts[len(counts) // 2 : -1].max()):
        notices.care(
            "top-coded-answers",
            f"{counts[-1] / counts.sum():.0%} of the answers in {quoted(column)} are exactly the largest, "
            f"{distinct[-1]:,g}. If that stands for anything above it too, the means run low, most of all where they "
            "are high.",
            cautions.MAY_BE_BIASED,
            question="Is the largest answer a true amount?",
        )


def _second_heap(logs: Floats, whole: bool) -> float | None:
    """The factor at which sorted logarithms heap up again. A long tail only thins out, and evenly."""
    half = len(logs) // 2
    start = int(np.argmin(logs[half:] - logs[: len(logs) - half]))
    centre, found = logs[start + half // 2], {}
    for gap in (side * np.log(factor) for factor in _FACTORS for side in (1, -1)):
        places, reach = centre + gap * np.array([0, 0.6, 1, 1.4]), abs(gap) / 8
        starts, ends = np.searchsorted(logs, places - reach), np.searchsorted(logs, places + reach)
        main, between, heap, beyond = ends - starts
        coarse = whole and places[2] < np.log(8)  # small whole numbers lie apart by themselves
        if coarse or heap < max(_FEWEST_IN_A_HEAP, 0.005 * len(logs), 2 * beyond):
            continue
        # A second unit repeats the first one's spread, as the means that stand in for top-coded amounts do not.
        own, other = (np.quantile(logs[np.abs(logs - at) < 3 * reach], (0.25, 0.5, 0.75)) for at in places[[0, 2]])
        varied = np.ptp(other) > 0.5 * np.ptp(own)
        expected = main**0.4 * heap**0.6  # on an even tail
        # Real incomes trail far off downwards, so there only a true dip counts.
        dips = between + 2 * np.sqrt(heap + between) < heap
        if varied and (dips or (gap > 0 and between + 3 * np.sqrt(expected) < expected / 1.5)):
            found[float(f"{np.exp(abs(other[1] - own[1])):.2g}")] = heap / (1 + abs(other[1] - places[2]))
    return max(found, key=found.__getitem__, default=None)


def _column_of_units(table: Table, column: str, others: list[str]) -> tuple[str, str, str, float] | None:
    """A column with one label for most answers, and another for those a round factor away; and that factor."""
    answers = values.numbers(table, column)
    logs = np.log(answers[positive := answers > 0])
    for other in others if positive.any() else ():
        if (codes := values.codes(table, other)[positive]).max() >= _MOST_UNITS:
            continue
        usual = logs[codes == (commonest := np.bincount(codes).argmax())]
        for code in np.flatnonzero(np.bincount(codes) >= 2 * _FEWEST_IN_A_HEAP):
            gap = abs(np.median(own := logs[codes == code]) - np.median(usual))
            factor = min(_FACTORS, key=lambda tried: abs(np.log(tried) - gap))
            # A column that was cut from the answers themselves leaves no room between its classes, and no overlap.
            cut = 0 <= max(own.min() - usual.max(), usual.min() - own.max()) < 0.05
            alike = 0.5 * usual.std() < own.std() < min(2 * usual.std(), gap / 2.5)
            if abs(np.log(factor) - gap) < 0.3 and alike and not cut:
                labels = table.texts(other)[positive]
                return other, labels[codes == commonest][0], labels[codes == code][0], factor
    return None


def _doubt_units(table: Table, column: str, others: list[str], known: Floats, notices: Notices) -> None:
    logs = np.sort(np.log(known[known > 0]))
    if len(logs) < _MANY_AMOUNTS or logs[-1] - logs[0] < np.log(_FACTORS[0]):
        return
    if found := _column_of_units(table, column, others):
        other, usual, odd, factor = found
        evidence = f"where {quoted(other)} is {quoted(odd)} and those where it is {quoted(usual)} differ"
    elif factor := _second_heap(logs, values.are_whole(known)) or 0:
        evidence = "fall into two heaps, which differ"
    else:
        return
    notices.care(
        "mixed-units",
        f"The answers in {quoted(column)} {evidence} by a factor of about {factor:,.0f}. They may be in two units, as "
        "monthly and yearly amounts are. If so, bring them to one unit in the file.",
        _MIXED,
        question="Are all the answers in one unit?",
    )


def _doubt_two_parts(column: str, known: Floats, notices: Notices) -> None:
    """As 511 is 5 feet 11 inches, and 203 is three times a month. Amounts also end in 60 to 99."""
    hundreds, rest = np.divmod(known[known > 0], 100)
    if not len(rest) or rest.max() >= 60 or len(np.unique(rest)) < 7 or not values.are_whole(rest):
        return
    if (hundreds > 0).mean() > 0.9 and np.bincount(np.unique(hundreds, return_inverse=True)[1]).max() < 0.95 * len(
        rest
    ):
        notices.care(
            "coded-answers",
            f"No answer in {quoted(column)} ends in more than {rest.max():g}, so the hundreds may be a code of their "
            "own, as in 511 for 5 feet 11 inches. They were taken as amounts. If so, convert them in the file.",
            _MIXED,
            question="Are the answers plain amounts?",
        )


def report_odd_amounts(table: Table, column: str, answers: Floats, others: list[str], notices: Notices) -> None:
    """``others`` are the columns that might tell the units apart."""
    known = answers[~np.isnan(answers)]
    distinct, counts = np.unique(known, return_counts=True)
    if notices.has("suspected-codes", column):
        return
    _doubt_two_parts(column, known, notices)
    if len(distinct) < _FEWEST_AMOUNTS:
        return
    labelled = {code for code, label in table.about(column).labels.items() if not any(map(str.isdigit, label))}
    codes = _heaps(known, distinct, counts, labelled) + _far_above(known, distinct, counts)
    if distinct[0] == 0 and _CODE_HEAP < counts[0] / len(known) < _MOST_ZEROS and 0 in stand_ins(known, True):
        codes.append(0.0)
    if codes:
        _report_codes(column, known, sorted(set(codes)), notices)
        return
    _doubt_top_code(column, distinct, counts, notices)
    _doubt_units(values.glanced(table), column, others, known, notices)
