"""First guesses for a poverty map, from the columns that the survey and the census share."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Floats
from sae_core.ground.notices import InputError, Notices
from sae_core.read.cells import ids
from sae_core.read.tables.table import Table

_INCOME = re.compile(r"inc(ome)?(\b|_)|income|consum|expend|welfare|pce|ingreso|revenu|renda|gasto", re.IGNORECASE)
_FOR_EACH_PERSON = re.compile(r"(\b|_)pc|capita|^eq|equiv", re.IGNORECASE)
_SIZE = re.compile(r"(hh|h|household|family|fam)(size|members)|members|persons|np|hv009")
_NOT_COVARIATE = re.compile(
    r"(^|[\W_])(id|no|code|serial|year|psu|ea|cluster|strat\w+|weights?|wt|true|truth|lat|lon)($|[\W_])|(hh|h|p)id$",
    re.IGNORECASE,
)
_MOST_CATEGORIES, _MOST_COVARIATES = 20, 30
_RECORDS_FOR_EACH = 20  # coefficient
_LOOKED_AT = 20_000  # rows


def guess_income(survey: Table, census: Table) -> dict[str, str]:
    """A column that is named like an income and that the census lacks, best of all one for each person."""
    own = [
        name for name in survey.columns if _INCOME.search(name) and not census.find(name) and survey.is_numeric(name)
    ]
    return {"value": max(own, key=lambda name: bool(_FOR_EACH_PERSON.search(name)))} if own else {}


def household_size(survey: Table, census: Table) -> str | None:
    return next((name for name in census.columns if _SIZE.fullmatch(ids.folded(name)) and survey.find(name)), None)


def _columns(survey: Table, name: str) -> Floats | None:
    """None where it is too often missing, or has too many categories."""
    if survey.is_numeric(name):
        values = survey.numbers(name, Notices())
        return None if np.isnan(values).mean() > 0.1 else np.nan_to_num(values)[:, None]
    labels = survey.labels(name, Notices())
    if (labels == "").mean() > 0.1 or len(set(labels)) > _MOST_CATEGORIES:
        return None
    return pd.get_dummies(np.where(labels == "", max(labels), labels), drop_first=True).to_numpy(float)


def shared_covariates(survey: Table, census: Table, taken: Collection[str]) -> list[str]:
    """The columns of both files that are no ids, and that each add something to those before."""
    survey, chosen = survey.taken(np.arange(0, len(survey), len(survey) // _LOOKED_AT + 1)), list[str]()
    design = np.zeros((len(survey), 0))
    for name in survey.columns:
        try:
            fit = name not in taken and not _NOT_COVARIATE.search(name) and census.find(name)
            columns = _columns(survey, name) if fit and len(chosen) < _MOST_COVARIATES else None
        except InputError:
            continue
        if columns is None or not columns.size or not columns.std(axis=0).all():
            continue
        wider = np.hstack([design, (columns - columns.mean(axis=0)) / columns.std(axis=0)])
        if wider.shape[1] * _RECORDS_FOR_EACH <= len(wider) and np.linalg.eigvalsh(wider.T @ wider)[0] > 1e-4 * len(
            wider
        ):
            design = wider
            chosen.append(name)
    return chosen
