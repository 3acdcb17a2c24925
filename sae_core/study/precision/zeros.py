"""An area is unsampled only if nothing says that it was sampled. Zeros that vanish push every estimate up."""

import numpy as np
import pandas as pd
from scipy.special import pdtrc

from sae_core.ground.array_types import Floats, Mask
from sae_core.ground.findings import Answer
from sae_core.ground.messages import Text, offer
from sae_core.ground.notices import counted, listing, quoted, roughly
from sae_core.ground.phrases import Phrase
from sae_core.ground.spec.area import AreaSpec
from sae_core.read.cells import ids
from sae_core.read.tables.column import value_key
from sae_core.read.tables.table import Table
from sae_core.study.guessing import names, values
from sae_core.study.guessing.values import typical
from sae_core.study.joining.areas import Areas
from sae_core.study.joining.sums.rows import unit_of
from sae_core.study.precision.withheld import report_withheld
from sae_core.study.precision.witnesses import Scatter, Witnesses

ABSENT, EMPTY = "absent", "empty"
_DASHES = ("-", "--", "–", "—")
_ONE_YES, _TWO_YESES, _FEW_YESES = 1.25, 2.25, 6  # a figure's squared ratio to its standard error
_BEYOND_CHANCE, _SURPLUS = 1e-3, 8  # a p-value, and a multiple of the zeros expected
_MOSTLY_FEW = 0.35  # of the figures; among so many single yeses, any number of zeros is likely
_ZEROS_EXPECTED = 4  # none among so many happens once in fifty
_ERRORS_AT_FAULT = 0.1  # lost zeros make the figures scatter less than their errors say, but not this much less
_NO_RATE = 0.3  # a design effect
_MATTERS = 0.05  # of the mean
_LEFT_OUT = Phrase(
    "Areas where the survey found nobody may have been taken as unsampled, so these figures may be high."
)
_TAKEN_IN = Phrase("Some figures of 0 may stand for no survey, so these figures may be wrong.")


def _unfiltered(table: Table) -> Table | None:
    return table.whole if isinstance(table.whole, Table) else None


def _marks(areas: Areas, spec: AreaSpec) -> np.ndarray:
    """What stands for each area's figure. Under a filter, an area is absent only if it has other rows."""
    table, places = areas.holder(spec.outcome)
    marks = np.full(len(areas), ABSENT, dtype=object)
    if (whole := _unfiltered(table)) is not None:
        own = getattr(areas, "places", areas).ids
        listed = np.isin(np.arange(len(own)), ids.lookup(pd.unique(ids.of(whole, spec.id)), own))
        marks[~listed.repeat(len(areas) // len(own))] = ""
    marks[places] = [text.strip() or EMPTY for text in table.texts(spec.outcome)]
    return marks


def respondents(areas: Areas, spec: AreaSpec, n: Floats | None) -> Floats | None:
    """The sample sizes: as given, or from a column that was not chosen. An absent row has its area's."""
    table, places = areas.holder(spec.outcome)
    column = spec.n or spec.n_eff or next(iter(names.called(names.SAMPLE_SIZE, values.columns_tried(table))), None)
    if not column or not table.find(column) or column == "N":
        return n
    sizes = np.full(len(areas), np.nan)
    sizes[places] = values.numbers(table, column)
    if (whole := _unfiltered(table)) is not None and not spec.time:
        by_area = pd.Series(values.numbers(whole, column)).groupby(ids.lookup(ids.of(whole, spec.id), areas.ids))
        if (by_area.nunique().drop(-1, errors="ignore") <= 1).all():
            sizes = np.where(np.isnan(sizes), by_area.first().reindex(range(len(areas))), sizes)
    return sizes


def declared_zeros(areas: Areas, spec: AreaSpec, direct: Floats) -> Mask:
    if not spec.zero:
        return np.zeros(len(areas), dtype=bool)
    keys = [value_key(mark) for mark in _marks(areas, spec)]
    zeros = np.isin(keys, [value_key(mark) for mark in spec.zero]) & (np.nan_to_num(direct) == 0)
    if zeros.any():
        areas.notices.info(
            "zeros", f"As chosen, {listing(spec.zero)} was read as 0 in {counted(int(zeros.sum()), 'area')}."
        )
    else:
        areas.notices.caution("zeros", f"No area's figure is {listing(spec.zero)}, so none was read as 0.")
    return zeros


def sizes_of_zeros(areas: Areas, spec: AreaSpec, n: Floats | None, zeros: Mask) -> Floats | None:
    if n is None or not (zeros & np.isnan(n)).any() or (found := respondents(areas, spec, n)) is None:
        return n
    return np.where(zeros & np.isnan(n), found, n)


def _yeses(direct: Floats, variance: Floats) -> Floats:
    """About how many lie behind each figure above 0."""
    return (direct**2 / np.where(variance > 0, variance, np.nan))[direct > 0]


def _expected_zeros(yeses: Floats) -> float:
    """Chao's lower bound, from how many areas had one yes and how many two."""
    ones, twos = (yeses < _ONE_YES).sum(), ((yeses >= _ONE_YES) & (yeses < _TWO_YESES)).sum()
    return float(ones * (ones - 1) / (2 * (twos + 1)))


def _others_make_the_whole(areas: Areas, spec: AreaSpec, absent: Mask, top: float) -> bool:
    """Whether the shares on the absent areas' other rows already add up to everyone."""
    whole = _unfiltered(areas.holder(spec.outcome)[0])
    if whole is None or spec.time:
        return False
    sums = pd.Series(values.numbers(whole, spec.outcome)).groupby(ids.lookup(ids.of(whole, spec.id), areas.ids)).sum()
    sums = sums.reindex(range(len(areas))).to_numpy()
    return bool(abs(typical(sums) / top - 1) < 0.01 and np.mean(np.abs(sums[absent] / top - 1) < 0.01) > 0.8)


def _doubt_missing(areas: Areas, spec: AreaSpec, direct: Floats, variance: Floats, n: Floats | None) -> bool:
    missing, top = np.isnan(direct), values.rate_top(direct)
    if not missing.any() or np.nanmin(direct) < 0:
        return False
    yeses = _yeses(direct, variance)
    # A table that shows zeros hides none; and where every area had many yeses, none is likely to have had no yes.
    within_reach = not (direct == 0).any() and bool((yeses < _FEW_YESES).any())
    within_reach = within_reach and not Scatter.of(direct, variance).share < _ERRORS_AT_FAULT
    # Amounts vary far less than a rate of their size would, and a mean of amounts is never 0.
    within_reach = within_reach and not Witnesses(direct, n, None, top, True).design_effect(variance) < _NO_RATE
    marks = _marks(areas, spec) if within_reach or spec.where else np.full(len(areas), "")
    for mark, count in pd.Series(marks[missing & (marks != "")]).value_counts().items():
        these, cause = missing & (marks == mark), ""
        sizes = respondents(areas, spec, n) if within_reach else None
        if mark == ABSENT and top and _others_make_the_whole(areas, spec, these, top):
            cause = "the shares on their other rows already add up to everyone"
        elif sizes is not None and (sizes[these] > 0).mean() > 0.5:
            # Offices also withhold the figures of their smallest samples, which says nothing of their values.
            withheld = np.mean(sizes[these] > np.nanquantile(sizes[~missing], 0.02)) < 0.1
            cause = "" if withheld else "they have respondents, and no figure in the table is 0"
        elif within_reach and (sizes is None or np.isnan(sizes[these]).any()):
            if _expected_zeros(yeses) >= _ZEROS_EXPECTED:
                cause = "many figures rest on a single yes, so some should be 0, and none is"
            elif mark in _DASHES:
                cause = "offices write a dash for 0, and no figure in the table is 0"
        mean = float(np.nanmean(direct))
        if cause and (lower := mean * (~missing).sum() / ((~missing).sum() + count)) < (1 - _MATTERS) * mean:
            shown = {ABSENT: "no row", EMPTY: "an empty cell"}.get(str(mark), quoted(mark))
            areas.notices.stop(
                "vanished-zeros",
                f"{counted(count, 'area')} with {shown} in {quoted(spec.outcome)} were taken as unsampled "
                f"({listing(areas.ids[these], 4)}), but {cause}. If that means 0, the areas average "
                f"{roughly(lower)}, and not {roughly(mean)}" + offer(zero=mark) + ".",
                _LEFT_OUT,
                Answer("It means 0", {"zero": [mark]}),
                Answer("It means that there is no figure", {"accept": ["vanished-zeros"]}),
                question=f"Does {shown} mean 0?",
            )
            return True
    return False


def _too_many_zeros(direct: Floats, yeses: Floats, sizes: Floats) -> bool:
    """For samples of these sizes, from places like those whose figures are above 0."""
    rates = yeses / np.where(sizes > 0, sizes, np.nan)[direct > 0]
    if np.isfinite(rates).sum() < 10:
        return False
    rates = np.nanquantile(rates, np.linspace(0, 1, 21))
    asked = (sizes > 0) & ~np.isnan(direct)
    expected, seen = np.exp(-np.outer(sizes[asked], rates)).mean(axis=1).sum(), int((direct[asked] == 0).sum())
    return bool(seen > max(_SURPLUS * expected, 2) and pdtrc(seen - 1, expected) < _BEYOND_CHANCE)


def _stand_alone(direct: Floats, yeses: Floats) -> bool:
    """Where many samples found nobody, about as many found one or two. Nor may the zeros come from rounding."""
    yeses, zeros = yeses[~np.isnan(yeses)], int((direct == 0).sum())
    few = (yeses < _TWO_YESES).sum()
    if len(yeses) < 10 or few > _MOSTLY_FEW * len(yeses) or np.nanmin(direct) < 0:
        return False
    expected = 2 * _expected_zeros(yeses) + ((yeses < _ONE_YES).sum() + few) / 4 + 1
    return bool(pdtrc(zeros - 1, expected) < _BEYOND_CHANCE and direct[direct > 0].min() > 2 * unit_of(direct))


def _doubt_bare_zeros(areas: Areas, spec: AreaSpec, direct: Floats, variance: Floats, n: Floats | None) -> None:
    """A sample in which nobody said yes has a variance of 0 and some respondents. A filled-in blank has neither."""
    if not (direct == 0).any() or spec.zero or spec.zero_variance == "exact":
        return
    yeses = _yeses(direct, variance)
    stray = _stand_alone(direct, yeses)
    bare = (direct == 0) & (~(variance > 0) | (stray & ~np.isinf(variance)))
    if (sizes := respondents(areas, spec, n)) is not None:
        believed = not _too_many_zeros(direct, yeses, sizes)
        bare &= ~((sizes > 0) & believed) & ~((sizes == 0) & (n is not None))
    allowed = 4 * (_expected_zeros(yeses) + (yeses < _FEW_YESES).sum())
    likely = not stray and values.rate_top(direct) and bare.sum() < allowed
    if not bare.any() or (sizes is None and likely and spec.model == "auto" and not np.isnan(variance[bare]).any()):
        return
    said: Text = (
        f"In {counted(int(bare.sum()), 'area')} ({listing(areas.ids[bare], 4)}) the figure is 0, with "
        f"nothing to show that it was measured. The areas average {roughly(np.nanmean(direct))} with them and "
        f"{roughly(np.nanmean(direct[~bare]))} without. Say that it is a true 0"
    )
    areas.notices.care(
        "bare-zeros",
        said + offer(zero="0") + ", or that it stands for no survey" + offer(missing=f"{spec.outcome}=0") + ".",
        _TAKEN_IN,
        Answer("There was no survey there", {"missing": [f"{spec.outcome}=0"]}),
        Answer("The survey found 0", {"zero": ["0"]}, confirms=True),
        question="Is a figure of 0 a true 0?",
    )


def check_zeros(areas: Areas, spec: AreaSpec, direct: Floats, variance: Floats, n: Floats | None) -> bool:
    """Whether zeros seem to have vanished, which also makes the remaining figures look too much alike."""
    _doubt_bare_zeros(areas, spec, direct, variance, n)
    if not (vanished := _doubt_missing(areas, spec, direct, variance, n)):
        report_withheld(areas, direct, variance, respondents(areas, spec, n))
    return vanished
