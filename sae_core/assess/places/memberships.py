"""Each area's region and base, read from whichever of a fit's files has the column."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sae_core.assess.places.bases import checked_base
from sae_core.ground.array_types import Floats, Ints, Texts
from sae_core.ground.file import RASTER_ROLES, File, file_size
from sae_core.ground.job import Job
from sae_core.ground.messages import Text
from sae_core.ground.notices import InputError, Notices, listing, quoted
from sae_core.ground.record import Record
from sae_core.read.cells import ids
from sae_core.read.cells.periods import time_points
from sae_core.read.shapes.boundaries import read_boundaries
from sae_core.read.tables.table import Table
from sae_core.study.joining.areas import id_column_of, keyed
from sae_core.study.joining.group_rows import rows_of_everyone
from sae_core.study.joining.inputs import open_input
from sae_core.study.joining.mapping import mapped_areas, one_column
from sae_core.study.keys.placeholders import joined_by_name

_LARGEST_RECORDS = 50_000_000  # bytes; a larger file of records is not read again for one column
_FEWEST_IN_REGION = 3  # areas, on average
_LOOKED_AT = 60  # columns of one file


@dataclass(frozen=True)
class Source:
    role: str
    table: Table
    area: Ints  # of each row, or −1


def _tables(job: Job) -> Iterator[tuple[str, Table]]:
    """Tables of areas come first, and records last. Those of the boundaries and rasters are not yet joined by area."""
    spec = job.spec
    by_record = {*spec.streamed_roles, "census", *(["data"] if spec.value else [])}
    for role in sorted(job.inputs, key=lambda role: (role in by_record, role == "boundaries", role != "data")):
        source, *more = job.sources(role)
        large = role in by_record and isinstance(source, File) and file_size(source) > _LARGEST_RECORDS
        if role == "boundaries":
            yield role, read_boundaries(source).attributes
        elif role in RASTER_ROLES:
            yield from ((role, one_column(raster, np.empty(0))) for raster in job.sources(role))
        elif role not in ("neighbours", "points") and not more and not large:
            with suppress(InputError):  # the fit has its own way to read it, or says why it cannot
                yield role, open_input(job, role, Notices())


def _joined(record: Record, role: str, table: Table) -> Source:
    spec, quiet = record.job.spec, Notices()  # the fit has said all there is to say of the ids
    if role in ("boundaries", *RASTER_ROLES):
        areas = mapped_areas(record.job, record.areas, quiet)
        table, places = areas.tables[-1] if role == "boundaries" else areas.holder(table.columns[0])
        return Source(role, table, ids.lookup(areas.ids, record.areas)[places])
    column = spec.id if role == "data" else id_column_of(table, spec, record.areas)
    rows = keyed(table, column, spec, quiet, blanks_allowed=True)
    # A shape that has no code goes by its name.
    named = any(notice.code == "placeholder-ids" for notice in record.notices)
    codes, distinct = pd.factorize(
        joined_by_name(rows.table, rows.ids, record.areas, record.areas) if named else rows.ids
    )
    return Source(role, rows.table, ids.lookup(distinct, record.areas)[codes])


def require_column(job: Job, column: str) -> None:
    seen = []
    for _, table in _tables(job):
        if table.find(column) is not None:
            return
        seen.append(table)
    if "data" not in job.spec.streamed_roles:
        open_input(job, "data", Notices())  # if it cannot be read, that is the cause
    if not seen:
        raise InputError(f"There is no table of areas to take {quoted(column)} from. Add it to the boundaries.")
    seen[0].column(column, also=seen[1:])


def _holders(record: Record, column: str) -> Iterator[Source]:
    require_column(record.job, column)
    otherwise_spelled = []  # these come after any file that has exactly that name
    for role, table in _tables(record.job):
        if column in table.columns:
            yield _joined(record, role, table)
        elif table.find(column) is not None:
            otherwise_spelled.append((role, table))
    yield from (_joined(record, role, table) for role, table in otherwise_spelled)


def _one_each(values: pd.Series, keys: Ints, size: int, record: Record, what: str, remedy: Text) -> pd.Series:
    """The value on which the rows of each key agree."""
    grouped = values[keys >= 0].groupby(keys[keys >= 0])
    if len(torn := (counts := grouped.nunique()).index[counts > 1]):
        areas = pd.unique(record.areas[torn // (size // len(record.areas))])
        raise InputError(f"{what} has more than one value for {listing(areas)}. " + remedy)
    return grouped.first().reindex(range(size))


def _filled(known: pd.Series | None, more: pd.Series) -> pd.Series:
    """A second file fills the gaps only if it agrees with the first, and so means the same by the column."""
    if known is None:
        return more
    return known.fillna(more) if (known == more)[known.notna() & more.notna()].all() else known


def _labels(record: Record, source: Source, column: str, notices: Notices) -> pd.Series:
    labels = pd.Series(source.table.labels(column, notices), dtype=object)
    what = f"The region column {quoted(column)} of {quoted(source.table.name)}"
    remedy = "Each area must lie in one region: correct it, or choose another column."
    return _one_each(labels.mask(labels == ""), source.area, len(record.areas), record, what, remedy)


def _gathered(found: Iterable[pd.Series]) -> pd.Series:
    """A later file is read only while there are gaps for it to fill."""
    known = None
    for more in found:
        known = _filled(known, more)
        if known.notna().all():
            break
    assert known is not None
    return known


def regions_of(record: Record, column: str, notices: Notices) -> Texts:
    """For each area; '' where it has none."""
    known = _gathered(_labels(record, source, column, notices) for source in _holders(record, column))
    if known.isna().all():
        raise InputError(f"The region column {quoted(column)} is empty for every area. Choose another.")
    return known.fillna("").to_numpy(object)


def _period_of_rows(record: Record, table: Table) -> Ints | None:
    time = record.job.spec.time or ""
    if not record.periods or table.find(time) is None:
        return None
    codes, labels = pd.factorize(table.texts(time))
    points = time_points([*record.periods, *filter(None, labels)]) or {}
    places = {points.get(period, period): at for at, period in enumerate(record.periods)}
    return np.array([places.get(points.get(label, label), -1) for label in labels])[codes]


def _counts(record: Record, source: Source, column: str, notices: Notices) -> pd.Series:
    table, period, periods = source.table, _period_of_rows(record, source.table), len(record.periods) or 1
    values = pd.Series(table.numbers(column, notices))
    table.refuse((values < 0).to_numpy() & (source.area >= 0), column, "a negative base", "Correct it, or empty it.")
    keys, size = source.area, len(record.areas)
    if period is not None:
        keys, size = np.where((keys >= 0) & (period >= 0), keys * periods + period, -1), size * periods
    spec = record.job.spec
    of_groups = bool(spec.by and table.find(spec.by) and (source.role == "population" or spec.direct))
    if of_groups:
        keys = np.where(rows_of_everyone(table.labels(spec.by or "", Notices()), keys, values.to_numpy()), -1, keys)
    # Each class's row counts its own people, though a published table may repeat the area's count instead.
    if source.role == "population" or (of_groups and (values[keys >= 0].groupby(keys[keys >= 0]).nunique() > 1).any()):
        counts = values.groupby(keys).sum(skipna=False).reindex(range(size))
    else:
        what = f"The base column {quoted(column)} of {quoted(table.name)}"
        counts = _one_each(values, keys, size, record, what, "Choose a column with one count for each area.")
    return counts if period is not None else counts.repeat(periods).reset_index(drop=True)


def bases_of(record: Record, column: str, notices: Notices) -> Floats:
    """For each row of the fit's table; NaN where it has none."""
    known = _gathered(_counts(record, source, column, notices) for source in _holders(record, column))
    if not (known > 0).any():
        raise InputError(f"The base column {quoted(column)} is empty or 0 for every area. Choose another.")
    return checked_base(record, column, known.to_numpy(float), notices)


def _label_of_each_area(source: Source, column: str) -> pd.Series | None:
    """None if the rows of an area disagree, as they do on a period or a class of its people."""
    labels = pd.Series(source.table.texts(column))
    by_area = labels.mask(labels == "")[source.area >= 0].groupby(source.area[source.area >= 0])
    return None if (by_area.nunique() > 1).any() else by_area.first()


def nesting_columns(sources: Iterable[Source]) -> list[str]:
    """The columns that look like larger regions: a few names or codes, each shared by several areas."""
    found = []
    for source in sources:
        table = source.table
        for column in table.columns[:_LOOKED_AT]:
            if (labels := _label_of_each_area(source, column)) is None:
                continue
            sizes = labels.value_counts()
            named = any(word in column.lower() for word in ("reg", "state", "prov", "nuts", "adm", "dep", "distr"))
            if (
                (2 if named else 3) <= len(sizes) <= len(labels) / _FEWEST_IN_REGION
                and sizes.sum() >= 0.9 * len(labels)
                and sizes.iloc[0] <= 0.8 * len(labels)
                and (sizes > 1).mean() > 0.6
                and (named or not table.is_numeric(column))
            ):
                found.append((not named, column))
    return list(dict.fromkeys(column for _, column in sorted(found, key=lambda pair: pair[0])))


def sources_of(record: Record) -> Iterator[Source]:
    """The tables in which a region or a base is looked for."""
    for role, table in _tables(record.job):
        with suppress(InputError):  # not every input is a table of areas
            yield _joined(record, role, table)


def regions_of_namesakes(record: Record, names: Sequence[str]) -> Texts:
    """For each area whose name others share, its region by the column that best tells them apart; otherwise ''."""
    shared, best = pd.Index(names).duplicated(keep=False), np.full(len(names), "", dtype=object)
    told_apart = len(set(names))
    for source in sources_of(record) if shared.any() else ():
        for column in nesting_columns([source]):
            labels = _label_of_each_area(source, column)
            assert labels is not None
            regions = np.where(shared, labels.reindex(range(len(names))).fillna("").to_numpy(object), "")
            worded = all(any(map(str.isalpha, region)) for region in regions[shared] if region)
            if worded and (count := len(set(zip(names, regions, strict=True)))) > told_apart:
                best, told_apart = regions, count
        if told_apart == len(names):
            break
    return best
