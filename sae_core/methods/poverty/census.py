"""The census, read a piece at a time: once for its areas, and once for its households."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sae_core.ground import cautions, limits
from sae_core.ground.array_types import Floats, Ints, Texts
from sae_core.ground.file import File
from sae_core.ground.job import Job
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, listing, quoted
from sae_core.ground.spec.poverty import PovertySpec
from sae_core.ground.workers.parallel import Runner
from sae_core.methods.poverty.covariates import Covariate
from sae_core.read.cells import ids
from sae_core.read.cells.oddities import Tally
from sae_core.read.tables import selection
from sae_core.read.tables.table import Table
from sae_core.study.guessing.values import usable_columns
from sae_core.study.joining.areas import columns_named, id_column_of
from sae_core.study.joining.inputs import chosen_pieces, open_head
from sae_core.study.survey.reading import report_missing

_ROWS_AT_ONCE, _NUMBERS_AT_ONCE = 250_000, 5_000_000


@dataclass(frozen=True)
class Households:
    """Some complete rows of the census."""

    area: Ints
    size: Floats
    values: list[Floats]  # of each covariate
    record: Ints  # the survey's record of the same household, or −1


def link_keys(table: Table, column: str) -> pd.Series:
    """Household ids as text, where 007, 7 and 7.0 are one. '' where there is none."""
    texts = table.series(column).astype("str").fillna("").str.strip().str.removesuffix(".0")
    return texts.str.replace(r"^0+(.)", r"\1", regex=True).reset_index(drop=True)


def household_sizes(table: Table, column: str | None, tally: Tally) -> Floats:
    if column is None:
        return np.ones(len(table))
    sizes = table.tallied(column, tally)
    table.refuse(sizes <= 0, column, "a household of no people", "Correct it, or empty the cell to leave it out.")
    return sizes


def _within_limits(source: File | pd.DataFrame) -> list[File | pd.DataFrame]:
    """A file is streamed. A data frame is cut into parts that are no larger than any table may be."""
    if not isinstance(source, pd.DataFrame):
        return [source]
    step = min(limits.ROWS, limits.CELLS // max(source.shape[1], 1))
    return [source.iloc[start : start + step] for start in range(0, max(len(source), 1), step)]


def _id_column(head: Table, spec: PovertySpec, survey_ids: Texts, notices: Notices) -> str:
    """Under another name it is found from the first rows alone, where a household's number or age may match best."""
    with suppress(InputError):
        key = ids.key_of(ids.key_columns(head, spec.id))
        notices.info(
            "id-columns", f"The area ids of {quoted(head.name)} are in {columns_named(ids.key_columns(head, key))}."
        )
        return key
    used = {head.find(name) for name in (*spec.covariates, *spec.categorical, spec.household_size, spec.link) if name}
    free = [c for c in usable_columns(head) if c not in used and not head.series(c).is_unique]
    key = id_column_of(replace(head, cells=head.cells[free]), spec, survey_ids) if free else spec.id
    notices.care(
        "census-id",
        f"{quoted(head.name)} has no column {quoted(spec.id)}, so its area ids were taken from "
        f"{columns_named(ids.key_columns(head, key))}. If that is wrong, give the right column the survey's name.",
        cautions.WRONG_AREAS,
        question="Does this column hold the survey's codes?",
    )
    return key


class Census:
    """``labels`` are its area ids as they are spelled, and ``counts`` their households."""

    def __init__(self, job: Job, spec: PovertySpec, survey_ids: Texts, notices: Notices, runner: Runner) -> None:
        self.spec, self.notices, self.runner = spec, notices, runner
        sources = [part for source in job.sources("census") for part in _within_limits(source)]
        self.parts = [(source, open_head(job, "census", source, notices)) for source in sources]
        self.head = self.parts[0][1]
        self.name = self.head.name
        self.id = _id_column(self.head, spec, survey_ids, notices)
        self.region = spec.region and self.head.find(spec.region)
        for column in filter(None, (spec.household_size, spec.link)):
            self.head.column(column)
        counts: Counter[str] = Counter()
        self.regions: set[tuple[str, str]] = set()  # each area's label with its region
        for piece in self._pieces([self.region] if self.region else []):
            runner.report("Reading the census")
            codes, labels = pd.factorize(ids.of(piece, self.id))
            counts.update(dict(zip(labels, np.bincount(codes).tolist(), strict=True)))
            limits.require(
                len(counts), limits.AREAS, f"Areas in {quoted(self.name)}", "Check the id column" + offer("id") + "."
            )
            if self.region:
                pairs = pd.DataFrame({"code": codes, "region": piece.labels(self.region, Notices())}).drop_duplicates()
                self.regions |= set(zip(labels[pairs["code"]], pairs["region"], strict=True))
        self.labels = np.array(list(counts), dtype=object)
        self.counts = np.array(list(counts.values()))

    def _pieces(self, columns: Sequence[str]) -> Iterator[Table]:
        for source, head in self.parts:
            wanted = [*ids.key_columns(head, self.id), *columns]
            yield from chosen_pieces(source, head, wanted, self.spec.where, self.spec.missing, self.notices)

    def regions_of(self, places: Ints, areas: Texts) -> Texts | None:
        """``places`` are the labels' among the areas."""
        if not self.region:
            return None
        place = dict(zip(self.labels, places.tolist(), strict=True))
        pairs = {(place[label], region) for label, region in self.regions if region and place[label] >= 0}
        if torn := sorted(at for at, count in Counter(at for at, _ in pairs).items() if count > 1):
            raise InputError(
                f"The region column {quoted(self.region)} of {quoted(self.name)} has more than one value for "
                f"{listing(areas[torn])}. Each area must lie in one region: correct it, or choose another"
                + offer("region")
                + "."
            )
        return np.array([*map(defaultdict(str, pairs).__getitem__, range(len(areas)))], dtype=object)

    def households(
        self, places: Ints, covariates: Sequence[Covariate], records: pd.Series | None
    ) -> Iterator[Households]:
        """``records`` gives the survey's record for each area and household id."""
        spec, known = self.spec, pd.Index(self.labels, dtype=object)
        own = [covariate.name for covariate in covariates if covariate.by_area is None]
        tallies: dict[str, Tally] = defaultdict(Tally)
        lacking: Counter[str] = Counter({self.id: int(self.counts[self.labels == ""].sum())})
        left_out, done, size_tally = lacking.total(), 0, Tally()
        width = sum(1 if covariate.levels is None else len(covariate.levels) for covariate in covariates)
        step = min(_ROWS_AT_ONCE, _NUMBERS_AT_ONCE // (width + 1))
        for piece in self._pieces([*own, *filter(None, (spec.household_size, spec.link))]):
            codes, labels = pd.factorize(ids.of(piece, self.id))
            area, rows = places[known.get_indexer(labels)][codes], len(piece)
            piece, area = selection.kept(piece, area >= 0), area[area >= 0]
            values = [covariate.in_census(piece, area, tallies[covariate.name]) for covariate in covariates]
            size = household_sizes(piece, spec.household_size, size_tally)
            blanks = {covariate.name: np.isnan(column) for covariate, column in zip(covariates, values, strict=True)}
            blanks |= {spec.household_size: np.isnan(size)} if spec.household_size else {}
            lacking.update({name: int(blank.sum()) for name, blank in blanks.items()})
            complete = np.flatnonzero(~np.any([np.isnan(size), *blanks.values()], axis=0))
            left_out += len(piece) - len(complete)
            record = np.full(len(piece), -1)
            if records is not None and spec.link:
                keys = link_keys(piece, spec.link)
                at = np.flatnonzero(keys.isin(records.index.get_level_values(1)))
                record[at] = records.reindex(pd.MultiIndex.from_arrays([area[at], keys.iloc[at]]), fill_value=-1)
            for start in range(0, len(complete), step):
                self.runner.report("Predicting for the census", (done + start + 1) / (self.counts.sum() + 1))
                some = complete[start : start + step]
                yield Households(area[some], size[some], [column[some] for column in values], record[some])
            done += rows
        for column in filter(None, (*own, spec.household_size)):
            self.head.report(column, tallies.get(column, size_tally), self.notices)
        report_missing(dict(lacking), left_out, int(self.counts.sum()), self.name, self.notices)
