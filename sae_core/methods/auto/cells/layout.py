"""From a job's files to cells: where each belongs, how many people it has, its covariates and its figure."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sae_core.ground import cautions, limits
from sae_core.ground.array_types import Floats, Ints, Mask
from sae_core.ground.job import Job
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, counted, listing, quoted
from sae_core.ground.spec.area import AreaSpec
from sae_core.methods.auto.cells import classes
from sae_core.methods.auto.cells.classes import Cut
from sae_core.methods.auto.cells.covariates import cell_terms
from sae_core.methods.auto.cells.figures import added_up, cell_labels, from_records, from_table
from sae_core.methods.auto.cells.population import Placed, read_population
from sae_core.methods.auto.cells.shares import Shares
from sae_core.methods.auto.cells.survey_shares import shares_without_a_file
from sae_core.methods.rows import Rows
from sae_core.methods.unit.population import check_repeats
from sae_core.read.tables.table import Table
from sae_core.study.covariates import Term
from sae_core.study.figures import Figures, figures_of
from sae_core.study.joined import join_inputs
from sae_core.study.joining.areas import Areas, keyed
from sae_core.study.joining.group_rows import rows_of_everyone
from sae_core.study.joining.inputs import open_input
from sae_core.study.survey.direct import Survey

_MOST_SLOTS = 24  # periods × classes; with more, only the groups have effects of their own in each area
_NEARLY_ALL = 0.9  # of the clusters


@dataclass(frozen=True)
class Cells:
    """In order of their places. Every place has at least one."""

    rows: Rows
    shares: Shares
    figures: Figures
    terms: list[Term]
    known: Mask  # has every covariate
    kind_of_place: Ints  # its class by the columns that are the same for a whole cluster
    everyone: Figures  # by place
    truth: Floats | None  # where a published table has one for each row


def _without_everyone(rows: Placed, columns: list[str], count: str | None, notices: Notices) -> Placed:
    for column in columns:
        if rows.table.find(column):
            labels = rows.table.labels(column, Notices())
            counts = rows.table.numbers(count, Notices()) if count and rows.table.find(count) else None
            if (summing := rows_of_everyone(labels, rows.place, counts)).any() and not summing.all():
                notices.info(
                    "total-group",
                    f"In {quoted(rows.table.name)}, the rows where {quoted(column)} is "
                    f"{listing(pd.unique(labels[summing]))} sum up the others, and so were left out.",
                )
                rows = rows.only(~summing)
    return rows


def _published(job: Job, areas: Areas, spec: AreaSpec) -> Placed:
    data = Placed.of(keyed(open_input(job, "data", Notices()), spec.id, spec, Notices()), areas)
    if not spec.by:
        return data
    data = _without_everyone(data, [spec.by], spec.population_size or spec.n, areas.notices)
    blank, given = data.table.labels(spec.by, Notices()) == "", ~np.isnan(data.table.numbers(spec.outcome, Notices()))
    data.table.refuse(blank & given, spec.by, "a figure with no group", "Fill in or remove those rows.")
    return data.only(~blank)


@dataclass(frozen=True)
class _Grid:
    """Numbers every place and class, the classes of a place together and the groups outermost."""

    cuts: list[Cut]

    @property
    def shape(self) -> list[int]:
        return [len(cut.levels) for cut in self.cuts] or [1]

    @property
    def size(self) -> int:
        return int(np.prod(self.shape, dtype=float))

    def keys(self, table: Table, place: Ints) -> Ints:
        """−1 for a row whose class is missing."""
        codes = np.array([cut.codes(table) for cut in self.cuts] or [0 * place])
        return np.where(
            (codes < 0).any(axis=0), -1, place * self.size + np.ravel_multi_index(codes.clip(0), self.shape)
        )


def _report_unclassed(keys: Ints, cuts: list[Cut], table: Table, notices: Notices) -> None:
    if lost := int((keys < 0).sum()):
        columns = [cut.column for cut in cuts if (cut.codes(table) < 0).any()]
        notices.caution(
            "missing-records",
            f"{lost:,} of {counted(len(keys), 'record')} in {quoted(table.name)} were left out of the model, since "
            f"they have no value of {listing(columns)}.",
        )


def _counted(
    population: Placed, column: str, grid: _Grid, cell: Ints, figures: Figures, rows: Rows, listed: Mask
) -> Shares:
    """``listed`` are the places that have a row, if only of 0."""
    table, areas = population.table, rows.areas
    used = {table.find(name) or "" for name in (column, *classes.named_columns(areas.spec), areas.spec.time or "")}
    check_repeats(table, cell, [], used | {table.id_column or ""}, areas.notices)
    people = np.bincount(cell, table.numbers(column, Notices()), len(rows.place))
    shares, nobody = Shares.counted(people, rows.place), np.bincount(rows.place, people) == 0
    areas.notices.info(
        "cells",
        f"The areas were cut into {counted(int((people > 0).sum()), 'cell')}"
        + (f" by {listing(cut.column for cut in grid.cuts)}" if grid.cuts else "")
        + f", each of which counts as much as its {quoted(column)} in {quoted(table.name)}.",
    )
    empty = nobody & listed & (np.bincount(rows.place, ~np.isnan(figures.direct)) == 0)
    if empty.any():
        areas.notices.info("nobody", f"Nobody is counted in {listing(areas.ids[empty])}, so there is no estimate.")
    if (lacking := nobody & ~empty).any():
        areas.notices.care(
            "no-population",
            f"There is no estimate for {counted(int(lacking.sum()), 'area')} whose people {quoted(table.name)} does "
            f"not count: {listing(areas.ids[lacking])}. Add their rows, with 0 where nobody lives.",
            cautions.NO_ESTIMATE,
        )
    if (stray := (people == 0) & ~np.isnan(figures.direct) & ~nobody[rows.place]).any():
        areas.notices.caution(
            "uncounted-cells",
            f"The survey found people in {counted(int(stray.sum()), 'cell')} where {quoted(table.name)} counts none: "
            f"{listing(figures.areas.ids[stray], 4)}. They inform the model, but have no share in their areas. If "
            "those rows were lost, add them.",
        )
    return shares


def _by_cluster(cuts: list[Cut], survey: Survey | None) -> list[bool]:
    """Whether each column is the same for a whole cluster, as town or country is and sex is not."""
    if survey is None or not survey.clustered:
        return [True] * len(cuts)
    found = []
    for cut in cuts:
        within = pd.Series(cut.codes(survey.table)).groupby([survey.cluster, survey.area]).agg(["nunique", "size"])
        found.append(not (within["nunique"][within["size"] > 1] == 1).mean() < _NEARLY_ALL)
    return found


def read_cells(job: Job, spec: AreaSpec, notices: Notices) -> Cells:
    if spec.statistic not in (None, "mean"):
        raise InputError(
            f"Cells and groups add up means and rates, not the statistic {spec.statistic}. Fit the mean"
            + offer(statistic="mean")
            + ", or one group at a time"
            + offer("where")
            + "."
        )
    areas, locations, survey = join_inputs(job, notices)
    data = _published(job, areas, spec) if survey is None else Placed(survey.table, survey.area)
    population, column = None, ""
    if "population" in job.inputs:
        population, column = read_population(job, areas)
        population = _without_everyone(population, classes.named_columns(spec), column, notices)
        cuts = classes.cuts_by_population(population, data, spec, notices)
    else:
        cuts = classes.cuts_by_survey(data, spec, notices)
    if spec.by:
        classes.check_groups(cuts[0])
    grid, everywhere = _Grid(cuts), np.arange(len(areas))
    limits.require(len(areas) * float(grid.size), 10**15, "Areas × classes", "Use fewer or coarser classes.")
    seen = grid.keys(data.table, data.place)
    _report_unclassed(seen, cuts, data.table, notices)

    if population is None:
        limits.require(len(areas) * grid.size, 4 * limits.AREAS, "Cells", "Use fewer groups.")
        keys = np.arange(len(areas) * grid.size)
    else:
        counts = population.table.numbers(column, Notices())
        for cut in cuts:
            blank = (cut.codes(population.table) < 0) & (counts > 0)
            population.table.refuse(blank, cut.column, "people with no category", "Fill in or remove those rows.")
        with_a_row = np.isin(everywhere, population.place)
        listed = grid.keys(population.table, population.place)
        population, listed = population.only(counts > 0), listed[counts > 0]
        copies = [grid.keys(one.table, one.area) for one in survey.others] if survey else []
        keys = np.unique(np.concatenate([listed, seen, *copies]))
        keys = np.union1d(keys[keys >= 0], np.setdiff1d(everywhere, keys // grid.size) * grid.size)
        limits.require(len(keys), 4 * limits.AREAS, "Cells", "Use fewer or coarser classes.")
    index, (place, kind) = pd.Index(keys), np.divmod(keys, grid.size)
    codes = np.unravel_index(kind, grid.shape)[: len(cuts)]
    rows = Rows(areas, place, codes[0], tuple(cuts[0].levels)) if spec.by else Rows(areas, place, 0 * place)
    if (len(cuts) > 1 or spec.time) and grid.size * len(rows.steps) <= _MOST_SLOTS:
        rows = replace(rows, classes=codes[bool(spec.by) :])
    labels = cell_labels(areas.ids[place], [cut.levels[code] for cut, code in zip(cuts, codes, strict=True)])

    whole, truth = None, None
    if survey is None and spec.truth and data.varies(spec.truth):
        truth = np.full(len(keys), np.nan)
        truth[index.get_indexer(seen[seen >= 0])] = data.table.numbers(spec.truth, notices)[seen >= 0]
    if survey is None:
        figures = from_table(areas, locations, data, seen % grid.size, (place, kind, labels), spec)
    else:
        whole = figures_of(areas, locations, survey, spec)
        figures = from_records(whole, labels, lambda one: index.get_indexer(grid.keys(one.table, one.area)))
    for at, (cut, code) in enumerate(zip(cuts, codes, strict=True)):
        classes.check_surveyed(cut, code[~np.isnan(figures.direct)], bool(spec.by) and at == 0)
    by_cluster = _by_cluster(cuts, survey)
    if population is None:
        source, cell = data if survey is None else None, index.get_indexer(seen)
        shares, counts = shares_without_a_file(data, cell, figures, rows, all(by_cluster), spec), np.ones(len(cell))
    else:
        source, cell = population, index.get_indexer(listed)
        shares, counts = _counted(population, column, grid, cell, figures, rows, with_a_row), counts[counts > 0]
    people: Floats | None = None if shares.people is None else np.bincount(place, shares.people)
    whole = replace(whole or added_up(figures, place, shares.share, areas), population=people)
    terms, known = cell_terms(rows, list(zip(cuts, codes, strict=True)), source, cell, counts, whole, spec)
    kinds = np.ravel_multi_index(
        [code * same for code, same in zip(codes, by_cluster, strict=True)] or [kind], grid.shape
    )
    return Cells(
        rows,
        shares,
        replace(figures, population=shares.people),
        terms,
        known,
        np.unique(kinds, return_inverse=True)[1],
        whole,
        truth,
    )
