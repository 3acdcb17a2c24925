"""How a fit to new files differs from the same fit to the old ones, in words for the analyst."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely

from sae_core.assess.judging.reading import reading_of
from sae_core.assess.judging.verdict import verdict
from sae_core.assess.parts.focus import region_labels, region_names
from sae_core.assess.parts.periods import one_period
from sae_core.assess.places.regions import has_figures, has_overall, pooled
from sae_core.fits import Entry
from sae_core.ground.array_types import Floats, Ints, Mask
from sae_core.ground.job import Job
from sae_core.ground.notices import counted, listing, quoted
from sae_core.ground.record import Record
from sae_core.present.view.first_look import in_own_units
from sae_core.present.view.names import own_names
from sae_core.present.view.numbers import Format
from sae_core.present.view.shown import value_format
from sae_core.read.cells import ids
from sae_core.updating.choices import in_shown_units, lost
from sae_core.updating.columns import Plan
from sae_core.updating.new_files import name_of
from sae_core.updating.renaming import every_option, named_columns

_LARGEST = 5
_DATED_NUMBERS = {"benchmark": "the benchmark", "line": "the poverty line"}
_YEAR = re.compile(r"\b(19|20)\d\d\b")
_REDRAWN = 0.1  # of an area's size; a coarser drawing of the same shape stays within it
_EQUAL_AREA = 6933


def _came_and_went(what: str, came: Sequence[str], went: Sequence[str]) -> str:
    """
    >>> _came_and_went("Areas", ["a", "b"], [])
    "Areas: 2 new ('a', 'b')."
    """
    found = [f"{len(items):,} {word} ({listing(items)})" for word, items in (("new", came), ("gone", went)) if items]
    return f"{what}: {'; '.join(found) or 'the same as before'}."


def _turnover(what: str, before: Sequence[str], now: Sequence[str]) -> Iterator[str]:
    if before or now:
        yield _came_and_went(what, [one for one in now if one not in before], [one for one in before if one not in now])


def _labels(period: Record) -> np.ndarray:
    pairs = zip(own_names(period), period.areas, strict=True)
    return np.array([area if name == area else f"{name} ({area})" for name, area in pairs], object)


def _sizes(before: Record, now: Record) -> list[Floats] | None:
    """Of each one's shapes, where the two can be held against each other."""
    import geopandas as gpd

    if before.shapes is None or now.shapes is None or (before.shapes.crs is None) != (now.shapes.crs is None):
        return None
    maps = [gpd.GeoSeries(shapes.geometry, crs=shapes.crs) for shapes in (before.shapes, now.shapes)]
    alike = before.shapes.crs == now.shapes.crs
    return [shapely.area((one if alike else one.to_crs(_EQUAL_AREA)).to_numpy()) for one in maps]


def _areas(before: Record, now: Record, places: Ints) -> Iterator[str]:
    """For the last period of each. ``places`` are those of the new areas among the old."""
    kept, labels = places >= 0, _labels(now)
    yield _came_and_went("Areas", labels[~kept].tolist(), np.delete(_labels(before), places[kept]).tolist())
    altered: dict[str, Mask] = {}
    if (sizes := _sizes(before, now)) is not None:
        altered["Redrawn, so not the same place"] = np.abs(sizes[1] - sizes[0][places]) > _REDRAWN * sizes[0][places]
    if "name" in before.table and "name" in now.table:
        was, named = (np.array([ids.folded(name) for name in own_names(fit)]) for fit in (before, now))
        altered["Renamed, or the id is now another place's"] = was[places] != named
    if (was_in := region_labels(before)) is not None and (lies_in := region_labels(now)) is not None:
        altered["In another region"] = (was_in[places] != lies_in) & np.isin(was_in[places], region_names(now))
    altered["No longer sampled"] = before.table["sampled"].to_numpy()[places] & ~now.table["sampled"].to_numpy()
    for what, mask in altered.items():
        if found := labels[mask & kept].tolist():
            yield f"{what}: {counted(len(found), 'area')} ({listing(found)})."


def _largest_moves(what: str, before: Record, now: Record, places: Ints, number: Format) -> str:
    old, new = np.append(before.table["estimate"], np.nan)[places], now.table["estimate"].to_numpy()
    move, names = np.nan_to_num(np.abs(new - old)), own_names(now)
    largest = [at for at in np.argsort(-move, kind="stable")[:_LARGEST] if move[at] > 1e-5 * abs(old[at])]
    if not largest:
        return f"{what}: none, as the estimates are the same."
    number = number.shared([], [(old[at], new[at]) for at in largest])
    return f"{what}: {'; '.join(f'{quoted(names[at])} from {number.span(old[at], new[at])}' for at in largest)}."


def _figures(old: Record, new: Record, number: Format) -> Iterator[str]:
    places, before, now = ids.lookup(new.areas, old.areas), one_period(old), one_period(new)
    yield from _areas(before, now, places)
    yield from _turnover("Regions", region_names(old), region_names(new))
    yield from _turnover("Periods", old.periods, new.periods)
    yield from _turnover("Groups", old.groups, new.groups)
    span = f" from the old {before.part[0]} to the new {now.part[0]}" if before.part and now.part != before.part else ""
    if all(has_figures(fit) or (has_overall(fit) and pooled(fit).weighted) for fit in (before, now)):
        was, whole = (pooled(fit).table["estimate"].iloc[-1] for fit in (before, now))
        yield f"The overall figure{span}: now {number(whole)}; before, {number(was)}."
    if (places >= 0).any():
        yield _largest_moves(f"Largest moves{span}, which may be chance", before, now, places, number)
        if span and (was_last := before.part[0]) in new.periods:
            yield _largest_moves(f"Largest revisions of {was_last}", before, one_period(new, was_last), places, number)


def _new_names(old: Job, plan: Plan) -> dict[str, str]:
    before, now = (named_columns(job.spec, every_option(old.spec)) for job in (old, plan.renamed))
    return {was: name for was, name in zip(before, now, strict=False) if was not in now and name not in before}


def _reading(old: Record, new: Record, plan: Plan) -> Iterator[str]:
    """But for the new names of files and columns, which go without saying."""
    before, now = ({part.topic: part.words for part in reading_of(record).parts} for record in (old, new))
    names = {quoted(was): quoted(name) for was, name in _new_names(old.job, plan).items()}
    for role in old.job.inputs:
        pairs = zip(old.job.sources(role), new.job.sources(role), strict=True)
        for was, source in pairs:  # the reading calls a data frame by its role
            names |= {f"from {name}": f"from {name_of(source, role)}" for name in (name_of(was, role), f"the {role}")}
    pattern = re.compile("|".join(map(re.escape, sorted(names, key=len, reverse=True))))
    renamed = {topic: pattern.sub(lambda found: names[found[0]], words) for topic, words in before.items()}
    changed = [topic for topic in before | now if now.get(topic) not in (before.get(topic), renamed.get(topic))]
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
    if names := _new_names(old, plan):
        yield f"The fit takes {listing(names.values())} in place of {listing(names)}."


def _presentation(old: Entry, new: Entry, record: Record) -> Iterator[str]:
    was, shown, spec = old.presentation, new.presentation, record.job.spec
    for name in dict.fromkeys(name for _, name in lost(was, record)):
        yield f"{quoted(name)} is gone, so the presentation no longer names it."
    if was.percent != shown.percent:
        yield f"The figures are now {'proportions' if shown.percent else 'percentages'}, and still shown in per cent."
    numbers = {words: getattr(spec, name, None) for name, words in _DATED_NUMBERS.items() if _kept(name, old, new)}
    dated = [f"{words} of {value:,g}" for words, value in numbers.items() if isinstance(value, float)]
    dated += [f"the filter {quoted(text)}" for text in spec.where if text in old.job.spec.where and _YEAR.search(text)]
    texts = (getattr(shown, name) for name in ("title", "indicator", "when", "source"))
    dated += [f"the words {quoted(text)}" for text in texts if _YEAR.search(text) and text in was.options().values()]
    if shown.units == was.units != "" and not (_kept("per", old, new) or was.percent != shown.percent):
        dated.append(f"the units {quoted(shown.units)}")
    if spec.drop and _kept("drop", old, new):
        dated.append(f"leaving out {listing(spec.drop)}")
    if shown.period in record.periods[:-1]:
        dated.append(f"the period on view, {shown.period}")
    if dated:
        yield f"Kept as before, and perhaps out of date: {'; '.join(dated)}."


def _kept(option: str, old: Entry, new: Entry) -> bool:
    return getattr(old.job.spec, option, None) == getattr(new.job.spec, option, None)


def changes_to(old: Entry, plan: Plan, new: Entry) -> list[str]:
    said, record = list(_columns(old.job, plan)), new.record
    assert record is not None
    if old.record:
        number = value_format(in_shown_units(old), replace(in_own_units(record, new.presentation), language="en"))
        said += _figures(in_shown_units(old), in_shown_units(new), number)
        said += [*_reading(old.record, record, plan), *_verdict(old.record, record)]
    return [*said, *_presentation(old, new, record)]
