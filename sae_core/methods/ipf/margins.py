"""Census margins, in long or wide form, and sorting records into their categories."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Floats, Ints, Mask, Texts
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, counted, listing, quoted
from sae_core.read.cells import ids
from sae_core.read.tables.table import Table, category_key
from sae_core.study.joining.areas import Areas, Keyed
from sae_core.study.joining.sums.classes import summing_class

_LONG = (
    ("variable", "constraint", "margin"),
    ("category", "level", "class"),
    ("count", "n", "total", "value", "population"),
)
_COLUMNS_TRIED = 300
_NUMBER = r"(-?\d+(?:\.\d+)?|[+-]?inf)"


@dataclass(frozen=True)
class Margin:
    variable: str
    categories: Texts
    counts: Floats  # areas × categories; NaN where not known


def split_heading(heading: str, variables: Sequence[str]) -> tuple[str, str] | None:
    """A wide column's variable and category.

    >>> split_heading("Age_group: 16-24", ["age", "age_group"])
    ('age_group', '16-24')
    """
    for variable in sorted(variables, key=len, reverse=True):
        if found := re.fullmatch(rf"{re.escape(variable)}(?:\[(.+)\]|\s*[:=_. ]\s*(.+))", heading, re.IGNORECASE):
            return variable, found[1] or found[2]
    return None


def _by_category(
    table: Table, records: Table, splits: Mapping[str, tuple[str, str] | None], notices: Notices
) -> dict[str, tuple[str, str]]:
    """The headings that are simply the labels of one of the records' columns, each with that column."""
    headings = {category_key(heading): heading for heading in table.columns if heading != table.id_column}
    found: dict[str, tuple[str, str]] = {}
    for column in records.glance().columns[:_COLUMNS_TRIED]:
        labels = records.glance().distinct(column, labelled=True)[1]
        keys = {*map(category_key, labels[: len(headings) + 2])} - {""}
        if len(keys) < 2 or not keys <= headings.keys():
            continue
        own = [headings[key] for key in sorted(keys)]
        if any(split and split[0] == column and heading not in own for heading, split in splits.items()):
            continue  # its margins are named in full
        if shared := [heading for heading in own if heading in found]:
            raise InputError(
                f"The columns {listing(shared)} of {quoted(table.name)} are categories of both "
                f"{quoted(found[shared[0]][0])} and {quoted(column)}. Name them like {quoted(f'{column}:{shared[0]}')}."
            )
        found |= {heading: (column, heading) for heading in own}
    if variables := sorted({variable for variable, _ in found.values()}):
        notices.info(
            "margins-by-category", f"The columns of {quoted(table.name)} are categories of {listing(variables)}."
        )
    return found


def long_columns(table: Table) -> list[str] | None:
    found = [next((column for name in names if (column := table.find(name))), "") for names in _LONG]
    return found if all(found) else None


def _stacked(rows: Keyed, places: Ints, records: Table, notices: Notices) -> pd.DataFrame:
    """The margins as rows of area, variable, category and count, whichever form they came in."""
    table = rows.table.rows(places >= 0)
    places = places[places >= 0]

    def counts(column: str) -> Floats:
        values = table.numbers(column, notices)
        table.refuse(values < 0, column, "a negative count", "Correct it.")
        return values

    if columns := long_columns(table):
        variable, category = table.labels(columns[0], notices), table.texts(columns[1])
        table.refuse((variable == "") | (category == ""), columns[1], "no variable or category", "Fill them in.")
        return pd.DataFrame({"area": places, "variable": variable, "category": category, "count": counts(columns[2])})
    parts, unused = [], []
    splits = {heading: split_heading(heading, records.columns) for heading in table.columns}
    splits |= _by_category(table, records, splits, notices)
    for heading in table.columns:
        if heading == table.id_column:
            continue
        if split := splits[heading]:
            parts.append(
                pd.DataFrame({"area": places, "variable": split[0], "category": split[1], "count": counts(heading)})
            )
        else:
            unused.append(heading)
    if not parts:
        raise InputError(
            f"{quoted(table.name)} holds no margins that can be read. Give it the columns area, variable, category and "
            f"count, or one column for each category, named like 'sex:female' after a column of {quoted(records.name)}."
        )
    if unused:
        notices.info("margins-unused", f"These columns of {quoted(table.name)} are not margins: {listing(unused)}.")
    return pd.concat(parts, ignore_index=True)


def _without_a_total(margin: Margin, records: Table, source: str, notices: Notices) -> Margin:
    """A category that no record has, and that the others add up to, is their total under whatever label."""
    total = summing_class(margin.counts)
    if total is None or records.find(margin.variable) is None:
        return margin
    label, rest = margin.categories[total], np.delete(margin.counts, total, axis=1)
    answered = category_key(label) in map(category_key, records.distinct(margin.variable, labelled=True)[1])
    if answered or not np.isclose(np.nansum(rest), np.nansum(margin.counts[:, total]), rtol=0.01):
        return margin
    notices.info("margin-totals", f"The category {quoted(label)} of {source} is a total, and was left out.")
    return Margin(margin.variable, np.delete(margin.categories, total), rest)


def read_margins(rows: Keyed, areas: Areas, records: Table, wanted: Sequence[str]) -> list[Margin]:
    notices, source = areas.notices, quoted(rows.table.name)
    stacked = _stacked(rows, areas.locate(rows.ids, rows.table.name, drop=areas.shapes is not None), records, notices)
    groups = {ids.folded(str(variable)): (str(variable), group) for variable, group in stacked.groupby("variable")}
    if unknown := [name for name in wanted if ids.folded(name) not in groups]:
        raise InputError(
            f"{source} has no margins for {listing(unknown)}; it has {listing(v for v, _ in groups.values())}."
        )
    margins = []
    for key in sorted({ids.folded(name) for name in wanted} or groups):
        variable, group = groups[key]
        if totals := [label for label in group["category"].unique() if ids.is_total(label)]:
            notices.info("margin-totals", f"The category {listing(totals)} of {source} is a total, and was left out.")
            group = group[~group["category"].isin(totals)]
        keys = {label: category_key(label) or label for label in sorted(group["category"].unique())}
        categories = np.array(
            sorted({key: label for label, key in keys.items()}.values(), key=keys.__getitem__), dtype=object
        )
        column = group["category"].map(keys).map({keys[label]: at for at, label in enumerate(categories)}).to_numpy(int)
        area = group["area"].to_numpy()
        if (repeated := pd.Series(area * len(categories) + column).duplicated().to_numpy()).any():
            raise InputError(
                f"{source} has a duplicate: more than one count of {quoted(variable)}, "
                f"{quoted(categories[column[repeated][0]])}, "
                f"for {listing(ids.in_order(areas.ids[area[repeated]]))}. Keep one."
            )
        counts = np.full((len(areas), max(len(categories), 1)), np.nan)
        counts[area] = 0
        counts[area, column] = group["count"].to_numpy()
        if absent := len(np.unique(area)) * len(categories) - len(area):
            notices.info(
                "margins-absent",
                f"For {quoted(variable)}, {counted(absent, 'count')} absent from {source} were taken as 0.",
            )
        margins.append(_without_a_total(Margin(variable, categories, counts), records, source, notices))
    return margins


def _interval(label: str) -> tuple[float, bool, float, bool] | None:
    """(low, low included, high, high included) for labels such as 16-24, 65+, <25 and (10, 20]."""
    text = label.lower().replace("–", "-").replace("≤", "<=").replace("≥", ">=").strip()
    if found := re.fullmatch(rf"([\[(])\s*{_NUMBER}\s*[,;]\s*{_NUMBER}\s*([\])])", text):
        return float(found[2]), found[1] == "[", float(found[3]), found[4] == "]"
    if found := re.fullmatch(rf"{_NUMBER}\s*(?:-|to|_)\s*{_NUMBER}|{_NUMBER}", text):
        return float(found[1] or found[3]), True, float(found[2] or found[3]), True
    if found := re.fullmatch(rf"{_NUMBER}\s*(?:\+|plus|(?:and|or) (?:over|more|above))|(>=?|over)\s*{_NUMBER}", text):
        return float(found[1] or found[3]), found[2] in (None, ">="), np.inf, False
    if found := re.fullmatch(rf"(<=?|under|below)\s*{_NUMBER}", text):
        return -np.inf, False, float(found[2]), found[1] == "<="
    return None


def _named_classes(rule: str) -> dict[str, tuple[float, bool, float, bool]]:
    """From 'young<25<=adult<65<=old'."""
    pieces = [piece.strip() for piece in re.split(r"(<=?)", rule)]
    try:
        edges = [-np.inf, *map(float, pieces[2::4]), np.inf]
    except ValueError:
        edges = []
    if len(pieces) % 4 != 1 or len(pieces) == 1 or not edges or edges != sorted(edges):
        raise InputError(f"The classes {quoted(rule)} cannot be read. Write them like 'age:young<25<=adult<65<=old'.")
    signs = ["<", *pieces[1::2], "<"]
    return {
        category_key(label): (edges[at], signs[2 * at] == "<=", edges[at + 1], signs[2 * at + 1] == "<=")
        for at, label in enumerate(pieces[::4])
    }


def classify(records: Table, margin: Margin, rules: Sequence[str], notices: Notices) -> tuple[Ints, Mask]:
    """Each record's category, and which records lack one."""
    column, categories = records.column(margin.variable), margin.categories
    keys = [category_key(label) for label in categories]
    rule = next((r.partition(":")[2] for r in rules if ids.folded(r.partition(":")[0]) == ids.folded(column)), None)
    intervals = [_named_classes(rule).get(key) for key in keys] if rule else [_interval(label) for label in categories]
    ranges = all(intervals) and any(low != high for low, _, high, _ in filter(None, intervals))
    if rule and not all(intervals):
        raise InputError(f"The classes of {quoted(column)} must name the margins' categories: {listing(categories)}.")
    if not (rule or (ranges and records.is_numeric(column))):
        codes, labels = pd.factorize(records.labels(column, notices))
        category = np.array(
            [keys.index(key) if (key := category_key(label)) and key in keys else -1 for label in labels]
        )[codes]
        missing = (labels == "")[codes]
    else:
        values = records.numbers(column, notices)
        inside = np.array(
            [
                ((values > low) | ((values == low) & with_low)) & ((values < high) | ((values == high) & with_high))
                for low, with_low, high, with_high in filter(None, intervals)
            ]
        )
        remedy = "Say where each class ends" + offer("classes") + ", or label the margins like [10, 20)."
        records.refuse(inside.sum(axis=0) > 1, column, "values on the edge of two classes", remedy)
        category, missing = np.where(inside.any(axis=0), inside.argmax(axis=0), -1), np.isnan(values)
    records.refuse(
        (category < 0) & ~missing,
        column,
        f"values in no category of the margins ({listing(categories)})",
        "Recode them, add the category to the margins, or say how numbers are cut" + offer("classes") + ".",
    )
    return category, missing
