"""Whether a labelled column goes by its codes or by its labels: by whichever the other files hold."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from sae_core.ground.notices import Notices, quoted
from sae_core.ground.spec.common import Spec
from sae_core.read.cells import ids
from sae_core.read.cells.periods import time_points
from sae_core.read.tables.table import Table, category_key

_PAIRED = ("margins", "population", "census")  # files whose categories must be the survey's
_NAMING = ("name", "region", "benchmark_region")  # options whose columns are for people to read
_COLUMNS_SEARCHED = 200


def _searched(table: Table) -> list[str]:
    return table.columns[:_COLUMNS_SEARCHED]


def _keys(table: Table, column: str, labelled: bool) -> set[str]:
    return {ids.loose_key(text) for text in table.distinct(column, labelled)[1][:20_000] if text}


def _goes_by_label(table: Table, column: str, spec: Spec, others: Mapping[str, Table]) -> bool:
    """Labels win unless the codes match far better, since 1, 2, 3 match any column of row numbers."""
    codes, labels = (_keys(table, column, labelled) for labelled in (False, True))
    by_code = by_label = 0
    for role, other in ({"boundaries": others["boundaries"]} if "boundaries" in others else others).items():
        named = spec.boundary_id if role == "boundaries" else other.find(column)
        for candidate in ids.key_columns(other, named) if named else _searched(other):
            by_code = max(by_code, len(codes & _keys(other.glance(), candidate, False)))
            by_label = max(by_label, len((labels - codes) & _keys(other.glance(), candidate, True)))
    mentioned = {ids.loose_key(area) for area in (*spec.drop, *dict(spec.match))} & (labels - codes)
    # Codes that only number the real ids, as Stata's encode makes them, mean nothing outside the file.
    encoded = not by_code and all(
        any(map(str.isdigit, label)) and " " not in label for label in table.about(column).labels.values()
    )
    shared = len(set(map(str.casefold, table.about(column).labels.values()))) < len(table.about(column).labels)
    return bool(mentioned) or encoded or by_label > by_code * (1 if shared else 0.5)


def _with_categories_matched(table: Table, other: Table, keys: Sequence[str]) -> Table:
    """``other`` may hold a variable's categories in a column of its name, in its headings, or in long form."""
    spelled = {ids.folded(c): set(map(category_key, other.distinct(c, True)[1][:1000])) for c in _searched(other)}
    anywhere, described = set[str]().union(*spelled.values()), dict(table.described)
    for column, about in table.described.items():
        if about.labels and column not in keys:
            headings = [name for name in other.columns if name.casefold().startswith(column.casefold())]
            headed = {category_key(name[len(column) :].strip(":=_.[] ")) for name in headings}
            labels = set(map(category_key, about.labels.values())) - {""}
            by_code = labels.isdisjoint(headed) and labels.isdisjoint(spelled.get(ids.folded(column), anywhere))
            named = ids.folded(column) in spelled or bool(headings) or category_key(column) in anywhere
            described[column] = replace(about, by_code=by_code and named)
    return replace(table, described=described)


def by_codes_or_labels(
    table: Table, role: str, spec: Spec, other_tables: Callable[[], Mapping[str, Table]], notices: Notices
) -> Table:
    """The table, with its labelled areas, periods and categories spelled as they will be matched."""
    if not any(about.labels for about in table.described.values()):
        return table
    others = other_tables()
    keys = [column for column in dict.fromkeys(map(table.find, [spec.id, *spec.id.split(",")])) if column]
    for column in keys:
        if table.about(column).labels:
            by_label = _goes_by_label(table, column, spec, others)
            table = table.describing(column, by_label=by_label)
            how = "labels" if by_label else "codes, and the labels are their names"
            notices.info(
                "id-labels", f"The areas in column {quoted(column)} of {quoted(table.name)} go by their {how}."
            )
    for column in filter(None, (table.find(spec.given(option).get(option, "name")) for option in _NAMING)):
        if column not in keys:
            table = table.describing(column, by_label=True)
    for paired in _PAIRED if role == "data" else (("data",) if role in _PAIRED else ()):
        if paired in others:
            table = _with_categories_matched(table, others[paired].glance(), keys)
    if (time := spec.time and table.find(spec.time)) and table.about(time).labels:
        periods = set(table.distinct(time, labelled=True)[1]) - {""}
        listed = {text for other in others.values() if other.find(time) for text in other.distinct(time, True)[1]}
        table = table.describing(time, by_label=bool(periods & listed) or (not listed and bool(time_points(periods))))
    return table
