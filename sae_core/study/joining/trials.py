"""Rows that count the yeses among so many people, as one record for each person."""

from dataclasses import replace

import numpy as np

from sae_core.ground import cautions, limits
from sae_core.ground.array_types import Mask
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, counted, quoted
from sae_core.ground.spec.common import Spec
from sae_core.read.tables.table import Table
from sae_core.study.joining.placing import with_columns

COUNTED_ROW = "(row)"  # a column of the row that counted each person, which may serve as the cluster
_MOST_ASKED = 2000


def one_row_each(table: Table, chosen: Mask, spec: Spec, notices: Notices) -> Table:
    """A row that is not ``chosen``, or that counts nobody, stays as one record with no answer: it is in the design.

    Each row's first person keeps its number and its place, so that messages name the file's rows first.
    """
    if not spec.value:
        raise InputError("A number of people goes with the column that counts their yeses" + offer("value") + ".")
    value, trials = table.column(spec.value), table.column(str(spec.trials))
    if value == trials:
        raise InputError(f"{quoted(value)} cannot count both the yeses and the people" + offer("value", "trials") + ".")
    rows = table.rows(chosen)
    yeses, people = (rows.numbers(column, notices) for column in (value, trials))
    remedy = "Give counts of people, without weights. For rates with their sample sizes, use them as direct estimates."
    for column, counts in ((trials, people), (value, yeses)):
        rows.refuse((counts < 0) | (np.abs(counts - counts.round()) > 1e-6), column, "a value that is no count", remedy)
    rows.refuse(yeses > people, value, f"more yeses than {quoted(trials)} has people", "Check both columns.")
    if spec.weight:
        rows.refuse(rows.numbers(spec.weight, Notices()) < 0, spec.weight, "a negative weight", "Correct it.")

    size, yes = np.zeros(len(table)), np.full(len(table), np.nan)
    size[chosen], yes[chosen] = np.where(np.isnan(yeses), 0, np.nan_to_num(people)).round(), yeses.round()
    limits.require(size.sum(), limits.ROWS, f"People counted in {quoted(trials)}", "Give rates as direct estimates.")
    notices.info(
        "trials",
        f"Each row counts the yeses ({quoted(value)}) among {quoted(trials)}: {int(size.sum()):,} people in "
        f"{counted(int((size > 0).sum()), 'row')}."
        + (" A row's weight is that of each person." if spec.weight else ""),
    )
    if (usual := float(np.median(size[chosen]))) > _MOST_ASKED:
        notices.care(
            "weighted-counts",
            f"A usual row of {quoted(trials)} counts {usual:,.0f} people, more than a survey asks in one place. If the "
            "counts were weighted up to the population, the errors are far too small. Give the numbers who were asked"
            + offer("value", "trials")
            + ".",
            cautions.TOO_SMALL,
            question="Was each of these people asked or examined?",
        )
    further = np.maximum(size - 1, 0).astype(int)
    copies = np.repeat(np.arange(len(table)), further)
    row = np.concatenate([np.arange(len(table)), copies])
    person = np.concatenate([np.zeros(len(table)), np.arange(len(copies)) - (further.cumsum() - further)[copies] + 1])
    prefix = (spec.replicate_weights or "\0").casefold()
    held = table.holding(column for column in table.columns if column.casefold().startswith(prefix))
    numbers = table.cells.index.to_numpy()
    cells = held.cells.iloc[row].set_axis(np.concatenate([numbers, numbers.max() + 1 + np.arange(len(copies))]))
    answers = np.where(size[row] > 0, person < yes[row], np.nan)
    persons = replace(table, cells=cells, stored=None, missing={})
    labels = np.array([f"row {number}" for number in numbers], dtype=object)
    return with_columns(persons, {value: answers} | ({} if spec.psu else {COUNTED_ROW: labels[row]}))
