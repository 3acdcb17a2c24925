"""The regression's design matrix, and the checks that it can be fitted."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sae_core.ground import limits
from sae_core.ground.array_types import Columns, Floats, Mask, Texts
from sae_core.ground.notices import InputError, counted, listing, quoted
from sae_core.read.cells import ids
from sae_core.study.joining.areas import Areas

INTERCEPT = "intercept"
_DEPENDENT = 1e-7
_LOG = re.compile(r"(?i)log\((.+)\)")


@dataclass(frozen=True)
class Term:
    """One covariate: a column of numbers, or an indicator for each category but the first."""

    covariate: str
    names: list[str]
    columns: Floats  # NaN where unknown
    labels: Texts | None = None


def category_term(covariate: str, labels: Texts) -> Term:
    levels = ids.in_order(labels[labels != ""])
    limits.require(
        len(levels), limits.COEFFICIENTS, f"Categories in {quoted(covariate)}", "Leave it out, or group its values."
    )
    if len(levels) < 2:
        raise InputError(f"The covariate {quoted(covariate)} is constant or empty. Leave it out.")
    columns = np.where((labels == "")[:, None], np.nan, labels[:, None] == levels[1:])
    return Term(covariate, [f"{covariate}[{level}]" for level in levels[1:]], columns, labels)


def _log_term(areas: Areas, column: str) -> Term:
    values, name = areas.numbers(column), f"log({areas.holder(column)[0].column(column)})"
    areas.refuse(values <= 0, column, "a value that has no logarithm", "Correct it, or use the column as it is.")
    return Term(name, [name], np.log(values)[:, None])


def read_terms(areas: Areas, covariates: Sequence[str], categorical: Sequence[str]) -> list[Term]:
    terms: list[Term] = []
    coded = {ids.folded(name) for name in categorical}
    for wanted in dict.fromkeys([*covariates, *categorical]):
        logged = _LOG.fullmatch(wanted)
        if logged and not any(table.find(wanted) for table, _ in areas.tables):
            terms.append(_log_term(areas, logged[1]))
            continue
        table = areas.holder(wanted)[0]
        name = table.column(wanted)
        if any(term.covariate == name for term in terms):
            continue
        if ids.folded(name) not in coded and table.is_numeric(name):
            terms.append(Term(name, [name], areas.numbers(name)[:, None]))
        else:
            terms.append(category_term(name, areas.labels(name)))
    return terms


def complete_rows(terms: Sequence[Term], size: int) -> Mask:
    known = np.ones(size, dtype=bool)
    for term in terms:
        known &= ~np.isnan(term.columns[:, 0])
    return known


def refuse_collinear(columns: Floats, names: Sequence[str], where: str) -> None:
    """``columns`` have length 1, or 0."""
    triangle = np.asarray(np.linalg.qr(columns, "r"))
    for index in np.flatnonzero(np.abs(triangle.diagonal()) < _DEPENDENT)[:1].tolist():
        weights = np.linalg.solve(triangle[:index, :index], triangle[:index, index])
        partners = [names[at] for at in np.flatnonzero(np.abs(weights) > 1e-4).tolist() if names[at] != INTERCEPT]
        if not partners:
            raise InputError(f"The covariate {quoted(names[index])} is constant {where}. Leave it out.")
        raise InputError(
            f"The covariates are collinear {where}: {quoted(names[index])} follows exactly from "
            f"{listing(partners)}. Leave one of them out."
        )


@dataclass(frozen=True)
class Design:
    """Columns centred and scaled over the sampled areas. Rows with an unknown covariate are zero."""

    matrix: Floats
    names: list[str]
    to_original: Floats  # turns coefficients of ``matrix`` into those of the user's columns

    @classmethod
    def of(cls, terms: Sequence[Term], sampled: Mask, spare: int = 2, shrunk: Sequence[int] = ()) -> "Design":
        """``spare`` is how many sampled areas are needed beyond one for each coefficient.

        The columns ``shrunk`` will share a prior, and so may be many, and may follow from one another.
        """
        names = [INTERCEPT, *(name for term in terms for name in term.names)]
        limits.require(len(names), limits.COEFFICIENTS, "Coefficients", "Use fewer covariates.")
        if sampled.sum() < (needed := len(names) - len(shrunk) + spare):
            raise InputError(
                f"Too few areas: {counted(int(sampled.sum()), 'sampled area')} for "
                f"{counted(len(names), 'coefficient')}, "
                f"where this model needs {needed}. Use fewer covariates, or check that the areas have "
                "estimates, variances and covariates."
            )
        for term in terms:
            if term.labels is not None and (unseen := set(term.labels) - set(term.labels[sampled]) - {""}):
                raise InputError(
                    f"In the covariate {quoted(term.covariate)}, the category {listing(sorted(unseen))} occurs only in "
                    "unsampled areas, so its effect is unknown. Merge it with another, or leave the covariate out."
                )
        # Turned on its side, so that the sums run along memory.
        columns = np.ascontiguousarray(np.vstack([np.ones(len(sampled)), *(term.columns.T for term in terms)]))
        surveyed = columns.compress(sampled, axis=1)
        centre, spread = surveyed.mean(axis=1), surveyed.std(axis=1)
        centre[0] = 0
        spread[spread <= 1e-13 * np.abs(centre)] = np.inf  # constant, and named as such below
        spread[0] = 1
        scaled = (columns - centre[:, None]) / spread[:, None]
        scaled[:, np.isnan(scaled).any(axis=0)] = 0
        free = [at for at in range(len(names)) if at not in shrunk or np.isinf(spread[at])]
        unit = scaled[free].compress(sampled, axis=1).T / np.sqrt(sampled.sum())
        refuse_collinear(unit, [names[at] for at in free], "in the sampled areas")
        to_original = np.diag(1 / spread)
        to_original[0] -= centre / spread
        return cls(scaled.T, names, to_original)

    def coefficients(self, beta: Floats, covariance: Floats) -> Columns:
        errors = np.sqrt(np.einsum("ij,jk,ik->i", self.to_original, covariance, self.to_original))
        return {"term": np.array(self.names, dtype=object), "estimate": self.to_original @ beta, "se": errors}
