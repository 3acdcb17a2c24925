"""Covariates, read the same way from the survey and from each piece of the census."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sae_core.ground import limits
from sae_core.ground.array_types import Floats, Ints, Texts
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, listing, quoted
from sae_core.ground.spec.poverty import PovertySpec
from sae_core.read.cells import ids
from sae_core.read.cells.oddities import Tally
from sae_core.read.tables.table import Table, category_key
from sae_core.study.covariates import Term
from sae_core.study.joining.areas import Areas


@dataclass(frozen=True)
class Covariate:
    """Its values are numbers, or places among ``levels``, and NaN where they are missing."""

    name: str
    levels: Texts | None = None
    by_area: Floats | None = None  # for a fact about the area, which neither file of households need hold

    def in_census(self, piece: Table, area: Ints, tally: Tally) -> Floats:
        if self.by_area is not None:
            return self.by_area[area]
        if self.levels is None:
            return piece.tallied(self.name, tally)
        codes, labels = piece.categories(self.name, tally)
        places = {"": np.nan} | {category_key(level): float(at) for at, level in enumerate(self.levels)}
        if unseen := [label for label in labels[np.unique(codes)] if category_key(label) not in places]:
            raise InputError(
                f"In the covariate {quoted(self.name)}, {quoted(piece.name)} has the category "
                f"{listing(ids.in_order(unseen))}, which no household of the survey has, so its effect is unknown. "
                f"The survey has {listing(self.levels)}. Recode it as one of those, or leave the covariate out"
                + offer("covariates")
                + "."
            )
        return np.array([places.get(category_key(label), np.nan) for label in labels])[codes]

    def columns(self, values: Floats) -> Floats:
        return values[:, None] if self.levels is None else 1.0 * (values[:, None] == np.arange(1, len(self.levels)))

    def term(self, values: Floats) -> Term:
        names = [self.name] if self.levels is None else [f"{self.name}[{level}]" for level in self.levels[1:]]
        return Term(self.name, names, self.columns(values))

    def among(self, values: Floats) -> tuple["Covariate", Floats]:
        """With only the levels that these complete records have, and their values in its terms."""
        if self.levels is None:
            return self, values
        seen, places = np.unique(values.astype(int), return_inverse=True)
        if len(seen) < 2:
            raise InputError(
                f"The covariate {quoted(self.name)} is constant in the survey. Leave it out" + offer("covariates") + "."
            )
        if self.by_area is not None and len(seen) < len(self.levels):
            raise InputError(
                f"In the covariate {quoted(self.name)}, the category {listing(np.delete(self.levels, seen))} occurs "
                "only in unsampled areas, so its effect is unknown. Merge it with another, or leave the covariate out"
                + offer("covariates")
                + "."
            )
        return Covariate(self.name, self.levels[seen], self.by_area), places.astype(float)


def _coded(name: str, labels: Texts) -> tuple[Texts, Floats]:
    levels = ids.in_order(label for label in pd.unique(labels) if label)
    limits.require(len(levels), limits.COEFFICIENTS, f"Categories in {quoted(name)}", "Leave it out, or group them.")
    places = pd.Index(levels, dtype=object).get_indexer(pd.Index(labels, dtype=object))
    return levels, np.where(places < 0, np.nan, places)


def read_covariates(
    survey: Table, area: Ints, census: Table, areas: Areas, spec: PovertySpec, notices: Notices
) -> list[tuple[Covariate, Floats]]:
    """Each with its values for the survey's rows, whose areas are ``area``."""
    found, codes = {}, {ids.folded(name) for name in spec.categorical}
    for wanted in (*spec.covariates, *spec.categorical):
        of_areas = not (survey.find(wanted) and census.find(wanted)) and any(t.find(wanted) for t, _ in areas.tables)
        table = areas.holder(wanted)[0] if of_areas else survey
        name, levels = table.column(wanted), None
        if not of_areas and census.find(name) is None:
            raise InputError(
                f"The covariate {quoted(name)} is in {quoted(survey.name)} but not in {quoted(census.name)}, whose "
                f"columns are {listing(census.columns, 12)}. Name it alike in both, or leave it out"
                + offer("covariates")
                + "."
            )
        if ids.folded(name) not in codes and table.is_numeric(name):
            values = areas.numbers(name) if of_areas else survey.numbers(name, notices)
        else:
            levels, values = _coded(name, areas.labels(name) if of_areas else survey.labels(name, notices))
        of_rows = np.append(values, np.nan)[area] if of_areas else values
        found[name] = Covariate(name, levels, values if of_areas else None), of_rows
    return list(found.values())
