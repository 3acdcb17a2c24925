"""The columns that cut areas into cells, and their categories."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Floats, Ints, Texts
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, listing, quoted
from sae_core.ground.spec.area import AreaSpec
from sae_core.ground.spec.common import Spec
from sae_core.methods.auto.cells.population import Placed
from sae_core.read.cells import ids
from sae_core.read.tables.table import Table, category_key
from sae_core.study.covariates import Term, category_term

_MOST_GROUPS = 60
_SAME_VALUES = 0.95  # of the survey's rows


@dataclass(frozen=True)
class Cut:
    column: str
    levels: Texts
    numbers: Floats | None = None  # the levels' values, where the column is a number and not a category

    @classmethod
    def of(cls, table: Table, column: str, spec: AreaSpec, notices: Notices) -> "Cut":
        labels = table.labels(column, notices)
        levels, name = ids.in_order(pd.unique(labels[labels != ""])), table.column(column)
        if not is_number(table, name, spec):
            return cls(name, levels)
        return cls(name, levels, pd.Series(table.numbers(name, notices)).groupby(labels).first()[levels].to_numpy())

    def codes(self, table: Table) -> Ints:
        """Each row's level: −1 where it is missing, and −2 where it is none of them."""
        known = {category_key(level): at for at, level in enumerate(self.levels)} | {"": -1}
        codes, labels = pd.factorize(table.labels(self.column, Notices()))
        return np.array([known.get(category_key(label), -2) for label in labels], dtype=int)[codes]

    def term(self, codes: Ints) -> Term:
        if self.numbers is None:
            return category_term(self.column, self.levels[codes])
        return Term(self.column, [self.column], self.numbers[codes, None])


def is_number(table: Table, column: str, spec: AreaSpec) -> bool:
    return table.is_numeric(column) and column not in map(table.find, spec.columns_of("by", "categorical"))


def named_columns(spec: Spec) -> list[str]:
    """The groups first, since they are always a covariate."""
    return list({ids.folded(name): name for name in spec.columns_of("by", "covariates", "categorical")}.values())


def cuts_by_population(population: Placed, surveyed: Placed, spec: AreaSpec, notices: Notices) -> list[Cut]:
    """The columns of both files. A number cuts too, unless the population has its means."""
    cuts, table, data = [], population.table, surveyed.table
    if spec.by:
        for holder in (data, table):
            holder.column(spec.by)
    for name in named_columns(spec):
        grouping = bool(spec.by) and table.find(name) == table.find(spec.by or "")
        if table.find(name) is None:
            continue
        number = is_number(table, table.column(name), spec)
        # A category that is the same in all of an area's rows describes the area, unless the survey finds others there.
        if not (grouping or population.varies(name) or (not number and surveyed.varies(name))):
            continue
        if number and data.find(name) is None:
            continue
        if data.find(name) is None:
            raise InputError(
                f"{quoted(table.name)} counts people by {quoted(name)}, but {quoted(data.name)} has no such column. "
                "Add it, or leave that covariate out."
            )
        cut = Cut.of(table, name, spec, notices)
        codes = cut.codes(data)
        if cut.numbers is not None and (codes == -2).mean() > 1 - _SAME_VALUES:
            continue
        if (codes == -2).any():
            absent = ids.in_order(data.labels(name, Notices())[codes == -2])
            raise InputError(
                f"{quoted(data.name)} has the category {listing(absent)} of {quoted(name)}, which {quoted(table.name)} "
                f"lacks; that has {listing(cut.levels)}. Add it, or spell the categories alike in both files."
            )
        cuts.append(cut)
    return cuts


def cuts_by_survey(data: Placed, spec: AreaSpec, notices: Notices) -> list[Cut]:
    """The groups; and in a published table, any category that tells apart the rows of one area and group."""
    assert spec.by
    cuts = [Cut.of(data.table, spec.by, spec, notices)]
    group = cuts[0].codes(data.table)
    for name in named_columns(spec)[1:] if spec.direct else []:
        if data.varies(name, group) and not is_number(data.table, data.table.column(name), spec):
            cuts.append(Cut.of(data.table, name, spec, notices))
    return cuts


def check_groups(cut: Cut) -> None:
    if not 2 <= len(cut.levels) <= _MOST_GROUPS:
        raise InputError(
            f"The column {quoted(cut.column)} has {len(cut.levels):,} different values ({listing(cut.levels, 4)}), and "
            f"groups must number from 2 to {_MOST_GROUPS}. Put its values in bands, or choose another"
            + offer("by")
            + "."
        )


def check_surveyed(cut: Cut, surveyed: Ints, grouping: bool) -> None:
    """``surveyed`` are the levels of the cells that have a figure."""
    if cut.numbers is None and len(unseen := np.delete(cut.levels, surveyed)):
        raise InputError(
            f"The survey has nobody in the {'group' if grouping else 'category'} {listing(unseen)} of "
            f"{quoted(cut.column)}, so nothing says how they differ from the rest. Merge them with another, or leave "
            "their rows out" + offer("where") + "."
        )
