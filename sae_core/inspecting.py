"""A first look at a survey's files: the options that are sure, and the questions that remain."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from sae_core.assess.judging.matching import Matching, match_areas
from sae_core.assess.places.likely_region import likely_region
from sae_core.ground.file import RASTER_ROLES
from sae_core.ground.findings import Finding, Gravity
from sae_core.ground.notices import InputError, Notices
from sae_core.ground.spec.area import AreaSpec
from sae_core.ground.spec.common import Spec
from sae_core.methods.ipf.inputs import area_column
from sae_core.opening_covariates import opening_covariates
from sae_core.read.cells import ids
from sae_core.read.shapes.boundaries import is_layer, read_boundaries
from sae_core.read.streaming import first_rows
from sae_core.read.tables import selection
from sae_core.read.tables.table import Table
from sae_core.study.guessing import census, values
from sae_core.study.guessing.area_ids import guess_id
from sae_core.study.guessing.estimates import guess_figures
from sae_core.study.guessing.guess import Guess
from sae_core.study.guessing.places import guess_points, guess_trials
from sae_core.study.guessing.respondents import guess_respondents
from sae_core.study.guessing.rows import are_respondents
from sae_core.study.precision.asking import ask_for_precision
from sae_core.study.survey.record_checks import report_unused_weight

MOST_QUESTIONS = 4
_JOINED = ("boundaries", "neighbours", "covariate_table", "points", *RASTER_ROLES)
_OF_EVERYONE = ("census", "population", "margins", "covariate_table")
_FOR_THE_FIT_ALONE = ("model", "covariates", "categorical", "transform", "method", "mse", "base", "region")


def _as_told(table: Table, told: Mapping[str, object]) -> Table:
    where, missing = (Spec.cleaned(name, told.get(name)) for name in ("where", "missing"))
    rows = selection.meeting(table, selection.conditions(where, table))
    return selection.with_missing(selection.kept(table, rows) if rows.any() else table, missing)


@dataclass(frozen=True, eq=False)
class Inspection:
    """A fit takes ``proposed``, ``options`` and what was told.

    A question that is passed over blocks the fit or comes back in its verdict, unless every answer is sound.
    """

    sources: Mapping[str, tuple[Any, ...]]
    guess: Guess
    records: bool

    @property
    def proposed(self) -> dict[str, object]:
        return self.guess.proposed

    @cached_property
    def options(self) -> dict[str, object]:
        """With covariates, if the model was told."""
        if not self.guess.told.get("model") or "covariates" in self.guess.told:
            return dict(self.guess.sure)
        covariates = opening_covariates(self.guess, self.sources, self.matching, self.records)
        return self.guess.sure | ({"covariates": covariates} if covariates else {})

    @cached_property
    def questions(self) -> list[Finding]:
        """The weightiest first: those that the fit needs, and then the doubts that reading the files raises."""
        accepted, asked = Spec.cleaned("accept", self.guess.told.get("accept")), self.guess.questions
        raised = [found for found in self._findings if found.question]
        # Reading the files asks the same with more evidence.
        asked = [found for found in asked if found.code not in {other.code for other in raised}]
        remaining = [found for found in (*asked, *raised) if found.code not in accepted]
        return sorted(remaining, key=lambda found: -found.gravity)[:MOST_QUESTIONS]

    @property
    def matching(self) -> Matching | None:
        """How the survey meets the map, once enough is known to join them."""
        return self._trial if isinstance(self._trial, Matching) else None

    @cached_property
    def region(self) -> str | None:
        """A column of larger regions. It changes no estimate, so it is never asked for."""
        return likely_region(self.matching.locations) if self.matching else None

    @property
    def refusal(self) -> InputError | None:
        """Why the files cannot be joined as they were taken."""
        return self._trial.unmatched if isinstance(self._trial, Matching) else self._trial

    @cached_property
    def _trial(self) -> Matching | InputError | None:
        """The files read and joined as a fit would. None until enough is known for that."""
        known = {item.name for item in fields(AreaSpec)} - set(_FOR_THE_FIT_ALONE)
        options = {name: value for name, value in self.guess.options.items() if name in known}
        options |= dict.fromkeys(("time", "error_correlation")) if self.records and self._has("population") else {}
        blocked = any(asked.gravity == Gravity.STOP for asked in self.guess.questions)
        if not options.get("id") or not options.get("value" if self.records else "direct") or blocked:
            return None
        others = {role: found for role, found in self.sources.items() if role in _JOINED}
        try:
            return match_areas(AreaSpec.from_options(options | {"model": "auto"}), list(self.sources["data"]), **others)
        except InputError as error:
            return error

    @cached_property
    def _findings(self) -> list[Finding]:
        if not isinstance(self._trial, Matching):
            return []
        locations = self._trial.locations
        with suppress(InputError):
            _ = locations.has_graph and locations.graph  # finding the neighbours shows the gaps between shapes
        # A large file is matched by its areas' means alone, which show no weights.
        found = Notices()
        if self.records and not self.guess.options.get("weight"):
            report_unused_weight(self.guess.table, locations.areas.spec, "weight", found)
        return [*found, *(notice for notice in locations.areas.notices if notice.code != "unused-weight")]

    def _has(self, role: str) -> bool:
        return role in self.sources


def _table_of_points(files: Mapping[str, tuple[object, ...]]) -> Table | None:
    """None for a layer of points, which needs no columns of coordinates."""
    source = next(iter(files.get("points", ())), None)
    return None if source is None or is_layer(source) else first_rows(source, "points")


def _is_national(guess: Guess, margins: Table) -> bool:
    """Whether the records lack the margins' areas, and so are one sample for them all."""
    key, column = guess.options.get("id"), area_column(margins)
    if not isinstance(key, str) or guess.table.find(column):
        return not isinstance(key, str)
    return bool((ids.lookup(np.unique(ids.of(guess.table, key)), np.unique(margins.texts(column))) >= 0).mean() < 0.7)


def inspected(sources: Mapping[str, object], told: Mapping[str, object]) -> Inspection:
    """``sources`` are by role. In ``told``, None says that there is no such column."""
    files = {role: source if isinstance(source, tuple) else (source,) for role, source in sources.items()}
    guess = Guess(values.glanced(_as_told(first_rows(files["data"][0], "data"), told)), told)
    layer = None
    with suppress(InputError):  # the join says why a map cannot be read
        layer = read_boundaries(files["boundaries"][0]) if "boundaries" in files else None
    others = {role: first_rows(files[role][0], role) for role in _OF_EVERYONE if role in files}
    placed = guess_points(guess, layer, _table_of_points(files), "points" in files)
    if "margins" in others and "id" not in told and guess.table.find(area_column(others["margins"])):
        guess.settle({"id": guess.table.find(area_column(others["margins"]))})
    elif not placed:
        guess_id(guess, layer)
    if "margins" in others and "id" not in told and not placed and _is_national(guess, others["margins"]):
        guess = Guess(guess.table, told)
    records = placed or are_respondents(guess, needed=bool({"census", "margins"} & others.keys()))
    if not records:
        guess_figures(guess)
        ask_for_precision(guess)
        return Inspection(files, guess, records)
    if "census" in others:
        guess.settle(census.guess_income(guess.table, others["census"]))
        guess.settle({"household_size": census.household_size(guess.table, others["census"])})
    known = {column for table in others.values() for column in table.columns}
    if placed:
        guess_trials(guess)
    guess_respondents(guess, known, follow_periods="population" in files or len(files["data"]) > 1)
    return Inspection(files, guess, records)
