"""Joining the survey, the census and the map."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.job import Job
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, Question, counted, listing, nearest, quoted
from sae_core.ground.references import require_at_hand
from sae_core.ground.spec.poverty import PovertySpec
from sae_core.ground.workers.parallel import Runner
from sae_core.methods.poverty.census import Census, household_sizes, link_keys
from sae_core.methods.poverty.covariates import Covariate, read_covariates
from sae_core.methods.poverty.line import read_line, report_line_outside
from sae_core.read.cells import ids
from sae_core.read.cells.oddities import Tally
from sae_core.study.joining.areas import Areas, Keyed, id_column_of, keyed
from sae_core.study.joining.inputs import open_input
from sae_core.study.joining.mapping import mapped_areas, require_own_columns
from sae_core.study.joining.sums.checks import check_people
from sae_core.study.survey.direct import Survey
from sae_core.study.survey.reading import read_survey, survey_rows

_SUGGESTED = 20


@dataclass(frozen=True)
class Inputs:
    areas: Areas
    census: Census
    places: Ints  # of the census's labels among the areas, or −1
    households: Floats  # the census's in each area
    survey: Survey  # its weights count households, and its incomes are at the line's prices
    size: Floats  # of each of its households
    line: float
    covariates: list[Covariate]
    values: list[Floats]  # theirs in the survey
    records: pd.Series | None  # the survey's record for each area and household id, where the files are linked

    @property
    def people(self) -> Survey:
        return replace(self.survey, weight=self.survey.weight * self.size)


def _areas(job: Job, spec: PovertySpec, census: Census, notices: Notices) -> tuple[Areas, Ints]:
    labels = ids.corrected(census.labels, spec, census.name, notices)
    if "boundaries" in job.inputs:
        areas = mapped_areas(job, labels, notices)
    else:
        areas = Areas.from_ids(ids.one_spelling(labels, census.name, notices), quoted(census.name), spec, notices)
    if "covariate_table" in job.inputs:
        facts = open_input(job, "covariate_table", notices)
        require_own_columns(job, facts)
        areas.attach(keyed(facts, id_column_of(facts, spec, areas.ids), spec, notices), drop=True)
    return areas, areas.locate(labels, census.name)


def _within_census(rows: Keyed, areas: Areas, households: Floats, census: Census) -> tuple[Keyed, Ints]:
    """The survey's rows, less those of areas that the census lacks, and the area of each."""
    codes, distinct = pd.factorize(rows.ids)
    places = ids.lookup(distinct, areas.ids)
    lost = np.array([bool(area) and not (ids.is_total(area) or ids.is_absent(area)) for area in distinct]) & (
        (places < 0) | (households[places] == 0)
    )
    if lost.any():
        names, known = ids.in_order(distinct[lost]), areas.ids[households > 0]
        fault = (
            f"{quoted(rows.table.name)} has {counted(len(names), 'area')} with no household in {quoted(census.name)}"
        )
        if not areas.spec.drop_unmatched or lost.all():
            raise InputError(
                f"{fault}: {listing(names)}. The census's areas look like {listing(known[:3])}. Check that the two "
                "files use the same codes, then match each to an area or leave it out"
                + offer("match", "drop", "drop_unmatched")
                + ".",
                Question(
                    "match",
                    rows.table.name,
                    suggestions={a: nearest(a, known[:5000]) if at < _SUGGESTED else [] for at, a in enumerate(names)},
                ),
            )
        areas.notices.caution("unmatched", f"{fault}, whose records were left out: {listing(names)}.")
    keep = ~lost[codes]
    return Keyed(rows.table.rows(keep), rows.ids[keep]), places[codes][keep]


def _records(survey: Survey, link: str) -> pd.Series:
    keys = link_keys(survey.table, link)
    records = pd.Series(np.arange(len(keys)), pd.MultiIndex.from_arrays([survey.area, keys]))
    remedy = "Give each household one row and an id of its own, or leave the files unlinked" + offer("link") + "."
    survey.table.refuse(records.index.duplicated() & (keys != "").to_numpy(), link, "an id twice in one area", remedy)
    return records[(keys != "").to_numpy()]


def read_inputs(job: Job, spec: PovertySpec, notices: Notices, runner: Runner) -> Inputs:
    for source in job.sources("census"):
        require_at_hand(source)
    rows = survey_rows(open_input(job, "data", notices), spec, notices)
    for column in filter(None, (spec.value, spec.weight, spec.household_size, spec.link)):
        rows.table.column(column)  # a slip in a name must not wait for the census
    read_line(rows.table, spec, Notices())
    census = Census(job, spec, rows.ids, notices, runner)
    require_own_columns(job, census.head)
    areas, places = _areas(job, spec, census, notices)
    households = np.bincount(places[places >= 0], census.counts[places >= 0], len(areas))
    check_people(areas, "households", households)
    rows, area = _within_census(rows, areas, households, census)
    found = read_covariates(rows.table, area, census.head, areas, spec, notices)
    size = household_sizes(rows.table, spec.household_size, Tally())
    lacking = {covariate.name: np.isnan(values) for covariate, values in found}
    lacking |= {spec.household_size: np.isnan(size)} if spec.household_size else {}
    line = read_line(rows.table, spec, notices)
    lacking |= {spec.line: np.isnan(line.prices)} if isinstance(spec.line, str) else {}
    survey = read_survey(rows, areas, lacking, (size, line.prices, *(values for _, values in found)))
    kept = rows.table.cells.index.get_indexer(survey.table.cells.index)
    weight = survey.weight / size[kept] if spec.weight_per == "person" else survey.weight
    survey = replace(survey, value=survey.value / line.prices[kept], weight=weight)
    report_line_outside(line.amount, survey.value, notices)
    found = [covariate.among(values[kept]) for covariate, values in found]
    return Inputs(
        areas,
        census,
        places,
        households,
        survey,
        size[kept],
        line.amount,
        [covariate for covariate, _ in found],
        [values for _, values in found],
        _records(survey, spec.link) if spec.link else None,
    )
