"""How a fit to new files differs from the same fit to the old ones, in words for the analyst."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from sae_core.assess.judging.reading import reading_of
from sae_core.assess.judging.verdict import verdict
from sae_core.fits import Entry
from sae_core.ground.job import Job
from sae_core.ground.notices import counted, listing, quoted
from sae_core.ground.record import Record
from sae_core.present.view.settings import Presentation
from sae_core.read.cells import ids
from sae_core.updating.columns import Plan
from sae_core.updating.renaming import every_option, named_columns

_LARGEST = 5
_DATED_NUMBERS = {"benchmark": "the benchmark", "line": "the poverty line"}
_YEAR = re.compile(r"\b(19|20)\d\d\b")


def _came_and_went(what: str, came: Sequence[str], went: Sequence[str]) -> str:
    """
    >>> _came_and_went("Areas", ["a", "b"], [])
    "Areas: 2 new ('a', 'b')."
    """
    found = [f"{len(items):,} {word} ({listing(items)})" for word, items in (("new", came), ("gone", went)) if items]
    return f"{what}: {'; '.join(found) or 'the same as before'}."


def _in_period(record: Record, period: str | None) -> pd.DataFrame:
    table = record.table if period is None else record.table[record.table["time"] == period]
    return table.reset_index(drop=True)


def _largest_moves(what: str, before: pd.DataFrame, now: pd.DataFrame) -> str:
    """The two tables have the same rows."""
    old, new = before["estimate"].to_numpy(), now["estimate"].to_numpy()
    move = np.nan_to_num(np.abs(new - old))
    largest = [at for at in np.argsort(-move, kind="stable")[:_LARGEST] if move[at] > 1e-9 * abs(old[at])]
    if not largest:
        return f"{what}: none, as the estimates are the same."
    decimals = int(np.clip(1 - np.floor(np.log10(move[largest[0]])), 0, 12))
    names = now["name" if "name" in now else "area"].to_numpy()
    moves = (f"{quoted(names[at])} from {old[at]:,.{decimals}f} to {new[at]:,.{decimals}f}" for at in largest)
    return f"{what}: {'; '.join(moves)}."


def _areas_and_moves(old: Record, new: Record) -> Iterator[str]:
    places = ids.lookup(new.areas, old.areas)
    kept = places >= 0
    yield _came_and_went("Areas", new.areas[~kept].tolist(), np.delete(old.areas, places[kept]).tolist())
    if old.periods or new.periods:
        came, went = ([p for p in one.periods if p not in other.periods] for one, other in ((new, old), (old, new)))
        yield _came_and_went("Periods", came, went)
    if not kept.any():
        return
    was_last, last = (record.periods[-1] if record.periods else None for record in (old, new))
    before, now = _in_period(old, was_last).iloc[places[kept]], _in_period(new, last)[kept]
    if lost := now["area"][before["sampled"].to_numpy() & ~now["sampled"].to_numpy()].tolist():
        yield f"No longer sampled: {counted(len(lost), 'area')} ({listing(lost)})."
    span = f" from the old {was_last} to the new {last}" if was_last != last else ""
    yield _largest_moves(f"Largest moves{span}, which may be chance", before, now)
    if was_last != last and was_last in new.periods:
        yield _largest_moves(f"Largest revisions of {was_last}", before, _in_period(new, was_last)[kept])


def _reading(old: Record, new: Record) -> Iterator[str]:
    before, now = ({part.topic: part.words for part in reading_of(record).parts} for record in (old, new))
    changed = [topic for topic in before | now if before.get(topic) != now.get(topic)]
    for topic in changed:
        yield f"The reading: now {now.get(topic, 'nothing')}; before, {before.get(topic, 'nothing')}."
    if not changed:
        yield "The reading: the same as before."


def _verdict(old: Record, new: Record) -> Iterator[str]:
    before, now = verdict(old), verdict(new)
    if again := [found.code for found in now.findings if found.code in old.job.spec.accept]:
        yield f"Accepted for the old files, and asked again for the new: {listing(dict.fromkeys(again))}."
    if before.level != now.level:
        yield f"The verdict: {now.headline} It was: {before.headline.partition('.')[0]}."


def _columns(old: Job, plan: Plan) -> Iterator[str]:
    for swap in plan.swaps:
        yield _came_and_went(f"Columns of {quoted(swap.now.name)}", swap.came, swap.went)
    before, now = (named_columns(job.spec, every_option(old.spec)) for job in (old, plan.job))
    if taken := [column for column in now if column not in before]:
        yield f"The fit takes {listing(taken)} in place of {listing(c for c in before if c not in now)}."


def _periods_gone(shown: Presentation, record: Record) -> list[str]:
    return [name for name in ("period", "since") if getattr(shown, name) not in (None, *record.periods)]


def carried_over(shown: Presentation, record: Record) -> Presentation:
    return Presentation.from_options(shown.options() | dict.fromkeys(_periods_gone(shown, record)))


def _dated(shown: Presentation, record: Record) -> Iterator[str]:
    for name in _periods_gone(shown, record):
        yield f"The period {getattr(shown, name)} is gone, so the presentation no longer names it."
    spec, texts = record.job.spec, (shown.title, shown.indicator, shown.when, shown.source)
    numbers = {words: getattr(spec, name, None) for name, words in _DATED_NUMBERS.items()}
    dated = [f"{words} of {value:,g}" for words, value in numbers.items() if isinstance(value, float)]
    dated += [f"the filter {quoted(condition)}" for condition in spec.where if _YEAR.search(condition)]
    dated += [f"the words {quoted(text)}" for text in texts if _YEAR.search(text)]
    if shown.period in record.periods[:-1]:
        dated.append(f"the period on view, {shown.period}")
    if dated:
        yield f"Kept as before, and perhaps out of date: {'; '.join(dated)}."


def changes_to(old: Entry, plan: Plan, new: Record) -> list[str]:
    said = list(_columns(old.job, plan))
    if old.record:
        said += [*_areas_and_moves(old.record, new), *_reading(old.record, new), *_verdict(old.record, new)]
    return [*said, *_dated(old.presentation, new)]
