"""The base of a fit, held to the sums that any count of people obeys: from area to area, and from period to period."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Mask
from sae_core.ground.findings import Answer
from sae_core.ground.messages import offer
from sae_core.ground.notices import Notices, counted, listing, quoted
from sae_core.ground.phrases import Phrase
from sae_core.ground.record import Record
from sae_core.ground.spec.over_time import OverTime
from sae_core.study.joining.sums import lasting
from sae_core.study.joining.sums.checks import report_stand_ins, report_units
from sae_core.study.joining.sums.odd_values import in_another_unit

CODES = ("redrawn-areas", "base-jumps", "base-too-small", "base-units", "base-codes")
_REDRAWN = Phrase("Some areas were redrawn between periods, so their figures cannot be followed across that change.")
_JUMPS = Phrase("The number of people leaps between periods, so counts and their changes may be wrong.")


def _column(record: Record, name: str) -> Floats | None:
    return record.table[name].to_numpy(float) if name in record.table else None


def _carried(record: Record, counts: Floats) -> Floats:
    return pd.DataFrame(counts.reshape(len(record.areas), -1)).ffill(axis=1).bfill(axis=1).to_numpy().ravel()


def _lie_apart(record: Record, change: lasting.Redrawing) -> bool:
    """Areas that the map shows side by side are different places, and one of them was only missed."""
    import shapely

    if record.shapes is None or not (change.stopped.any() and change.started.any()):
        return False
    old, new = (record.shapes.geometry[side] for side in (change.stopped, change.started))
    if not (np.nan_to_num(shapely.area(old)).all() and np.nan_to_num(shapely.area(new)).all()):
        return False
    return not shapely.STRtree(new).query(shapely.point_on_surface(old), "within").size


def _redrawn(record: Record, base: Floats | None, notices: Notices) -> Mask:
    """The areas and periods in which an area did not exist. ``base`` has gaps where the files have."""
    spec = record.job.spec
    chosen = spec.redrawn if isinstance(spec, OverTime) else "no"  # a population file says who lives where and when
    shape = (len(record.areas), len(record.periods))
    present = record.table["direct"].notna().to_numpy().reshape(shape)
    grid = None if base is None else base.reshape(shape)
    if grid is not None and (np.isnan(grid).any(axis=1) & (grid > 0).any(axis=1)).any():
        present = present | (grid > 0)
    if chosen != "auto":
        within = present.cumsum(axis=1).astype(bool) & present[:, ::-1].cumsum(axis=1)[:, ::-1].astype(bool)
        return ~within & present.any(axis=1, keepdims=True) & (chosen == "yes")
    found = [change for change in lasting.redrawings(present, grid) if not _lie_apart(record, change)]
    if found:
        first, periods = found[0], record.periods
        stop, start = (record.areas[side] for side in (first.stopped, first.started))
        done = "Each was given a base of 0 outside its own periods. " if first.proven else ""
        notices.care(
            "redrawn-areas",
            f"After {quoted(periods[first.period - 1])}, some ids stop ({listing(stop, 3) or 'none'}) as others "
            f"start ({listing(start, 3) or 'none'}), so the areas seem to have been redrawn. "
            f"{done}Their estimates for the other periods are predictions for places that did not exist. If they are "
            "the same places, match the old ids to the new" + offer("match") + "; if they were only missed by the "
            "survey, say so" + offer(redrawn="no") + ".",
            _REDRAWN,
            Answer("They were redrawn", {"redrawn": "yes"}, confirms=first.proven),
            Answer("They were only missed by the survey", {"redrawn": "no"}, confirms=not first.proven),
            question="Were these areas redrawn?",
        )
    return lasting.outside_their_time([change for change in found if change.proven], shape)


def _check_lasting(record: Record, column: str, base: Floats, notices: Notices) -> None:
    grid, periods = base.reshape(len(record.areas), -1), record.periods
    leaps = lasting.own_jumps(grid)
    if (at := lasting.jump_of_the_total(grid)) is not None:
        before, after = np.nansum(grid[:, at - 1 : at + 1], axis=0)
        said = f"adds up to {before:,.0f} in {quoted(periods[at - 1])} but {after:,.0f} in {quoted(periods[at])}"
    elif leaps.any() and grid.all():  # where areas were redrawn, one may have taken in another
        area, at = np.argwhere(leaps)[0]
        said = (
            f"leaps in {counted(int(leaps.any(axis=1).sum()), 'area')}, as in {quoted(record.areas[area])} from "
            f"{grid[area, at - 1]:,.0f} in {quoted(periods[at - 1])} to {grid[area, at]:,.0f} in {quoted(periods[at])}"
        )
    else:
        return
    notices.stop(
        "base-jumps",
        f"{quoted(column)} {said}. Check that it counts the same people, in the same unit, within the same borders in "
        "every period.",
        _JUMPS,
        question="Does the base count the same people in every period?",
    )


def _check_values(record: Record, column: str, base: Floats, notices: Notices) -> None:
    names, n = record.table["area"].to_numpy(object), _column(record, "n")
    answered = record.table["direct"].notna().to_numpy()
    if (short := answered & (base <= (0 if n is None else np.nan_to_num(n) / 3))).any():
        notices.stop(
            "base-too-small",
            f"In {counted(len(set(names[short])), 'area')} ({listing(pd.unique(names[short]), 4)}), {quoted(column)} "
            "counts fewer than the survey found there, so their counts are too low. It may be in thousands, or a 0 "
            "may stand for a missing value" + offer(missing=f"{column}=0") + ".",
            cautions.COUNTS_UNSURE,
            question="Does this column count everyone in these areas, one by one?",
        )
        return
    # Its own codes tell these from the fit's findings, when another base is chosen.
    own, once = Notices(notices), np.arange(len(base)) % (len(record.periods) or 1) == 0
    if not report_stand_ins(column, base[once], False, own):
        sizes = (of for of in (_column(record, "population"), n) if of is not None)
        tried = (base, *(base / np.where(of > 0, of, np.nan) for of in sizes))
        report_units(column, next(filter(None, (in_another_unit(of, least=100) for of in tried)), None), names, own)
    renamed = {"suspected-codes": "base-codes", "mixed-units": "base-units"}
    notices.merge(replace(found, code=renamed[found.code]) for found in own[len(notices) :])


def checked_base(record: Record, column: str, given: Floats, notices: Notices) -> Floats:
    """``given`` is NaN where the files have no base. Such periods take the area's last one, if it then existed."""
    if not record.periods:
        _check_values(record, column, given, notices)
        return given
    gone = _redrawn(record, given, notices).ravel()
    carried = _carried(record, given)
    if gaps := int((np.isnan(given) & ~np.isnan(carried) & ~gone).sum()):
        notices.info(
            "base-carried",
            f"{quoted(column)} is missing in {gaps:,} of the areas' periods. The area's last count before was used, "
            "or else its first.",
        )
    _check_values(record, column, np.where(gone, np.nan, carried), notices)
    _check_lasting(record, column, base := np.where(gone, 0, carried), notices)
    return base


def check_without_base(record: Record, notices: Notices) -> None:
    """A fit over time that has no base is held to its populations, if it has those."""
    if record.periods:
        population = _column(record, "population")
        if not _redrawn(record, population, notices).any() and population is not None and np.isfinite(population).any():
            _check_lasting(
                record, record.job.spec.population_size or "population", _carried(record, population), notices
            )
