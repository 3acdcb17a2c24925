"""Adding each area's region, base and count to a finished fit. No estimate changes."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sae_core.assess.places import base_meaning, bases
from sae_core.assess.places.base_of_records import check_base_of_records
from sae_core.assess.places.memberships import bases_of, regions_of
from sae_core.ground import cautions
from sae_core.ground.array_types import Floats
from sae_core.ground.job import Job
from sae_core.ground.notices import InputError, Notices, counted, listing, quoted
from sae_core.ground.phrases import Phrase
from sae_core.ground.record import WHOLE, Record
from sae_core.ground.scale import RATE_TRANSFORMS
from sae_core.ground.spec.regions import Regions
from sae_core.study.precision.rate_scale import SMALL_PERCENTAGES, UNDER_ONE, check_counts

_TOTALS = {"total": "estimate", "total_lower": "lower", "total_upper": "upper"}
_CODES = ("no-region", "no-base", "base-carried", "base-per", "base-odd", base_meaning.CODE, *bases.CODES)


def statistic_of(record: Record) -> str:
    spec = record.job.spec
    return str(spec.statistic or spec.measure or "mean")


def averages(record: Record) -> bool:
    """Whether a region's value is a weighted mean of its areas'. That of a median or a total is not."""
    return statistic_of(record) not in ("median", "gini", "total")


def seen_values(record: Record) -> pd.Series:
    """The survey's own figures, which keep to the values' true range; or the estimates, where it has none by area."""
    direct = record.table["direct"].dropna()
    return direct if len(direct) else record.table["estimate"].dropna()


def known_per(record: Record) -> float | None:
    """How many of the base the values are per, where the fit itself tells."""
    spec, direct = record.job.spec, seen_values(record)
    if spec.per:
        return float(spec.per)
    if spec.rate_scale == "percent" or any(found.code == SMALL_PERCENTAGES for found in record.notices):
        return 100.0
    if record.scale.transform in RATE_TRANSFORMS:
        return record.scale.top
    if spec.value or spec.rate_scale not in (None, "auto") or spec.kind in ("positive", "any"):
        return 1.0
    return 1.0 if direct.max() <= 1 or not direct.between(0, 100).all() else None


def _per(record: Record, base: Floats, notices: Notices) -> float:
    table, per = record.table, known_per(record) or 100.0
    n = table["n"].to_numpy(float) if "n" in table else None
    check_counts(record.job.spec, per, table["direct"].to_numpy(), table["direct_se"].to_numpy() ** 2, n, base, notices)
    return per


def _with_totals(table: pd.DataFrame, factor: np.ndarray) -> pd.DataFrame:
    columns = _TOTALS | ({"total_rmse": "rmse"} if "total_rmse" in table else {})
    return table.assign(**{name: table[of] * factor for name, of in columns.items()})


def grouped(record: Record) -> Record:
    """With the columns that its own options ask for."""
    if not (record.job.spec.region or record.job.spec.base or record.periods):
        return record
    options, table, notices = Regions.within(record.job.spec), record.table, Notices(record.notices)
    if not options.base:
        bases.check_without_base(record, notices)
    if not (options.region or options.base or len(notices) > len(record.notices)):
        return record
    if options.region and "region" not in table:  # a method that streams its areas' file reads it by itself
        table = table.assign(region=regions_of(record, options.region, notices).repeat(len(record.periods) or 1))
    if options.region and len(lacking := table["area"][table["region"] == ""].unique()):
        notices.care(
            "no-region",
            f"The region ({quoted(options.region)}) is missing for {counted(len(lacking), 'area')}: "
            f"{listing(lacking)}. They count towards the whole map, but towards no region. Fill them in if they "
            "belong to one.",
            Phrase("Some areas lie in no region, so the regions do not add up to the whole."),
        )
    if options.base:
        if not averages(record):
            raise InputError(f"A {statistic_of(record)} is not a rate of anything, so it takes no base. Leave it out.")
        base = bases_of(record, options.base, notices)
        per = _per(record, base, notices)
        table = _with_totals(table.assign(base=base), base / per)
        if len(lacking := table["area"][np.isnan(base) & table["estimate"].notna()].unique()):
            notices.care(
                "no-base",
                f"The base ({quoted(options.base)}) is missing for {counted(len(lacking), 'area')}: "
                f"{listing(lacking)}. They have no count, and are left out of their region's figures. Fill them in.",
                Phrase("Some areas have no count, so the totals are too low."),
            )
        if np.nanmax(base) <= 100 and np.any(np.nan_to_num(base) % 1):
            notices.care(
                "base-odd",
                f"The base ({quoted(options.base)}) never exceeds 100 and has fractions, so it may be a percentage "
                "or be in thousands. The counts are in its units: check that it counts what the rate is of.",
                cautions.COUNTS_UNSURE,
                question="Does this column count people, one by one?",
            )
        base_meaning.check_base_meaning(record, base, per, notices)
        check_base_of_records(record, base, notices)
    return replace(record, table=table, notices=tuple(notices))


def regrouped(record: Record, **changes: str | float | None) -> Record:
    """The same fit under another region, base or per."""
    job, table = record.job, record.table
    if "region" in changes:
        table = table.drop(columns="region", errors="ignore")
    if "base" in table:
        table = table.drop(columns="base")
        own = "population" in table and ("total_rmse" in table or statistic_of(record) == "head-count")
        people = table["population"].to_numpy() / record.scale.top if own else None
        table = table.drop(columns=list(_TOTALS)) if people is None else _with_totals(table, people)
    spec = replace(job.spec, **changes)  # type: ignore[arg-type]
    stale: tuple[str, ...] = (*_CODES, UNDER_ONE) if spec.per else _CODES
    details = dict(record.details)
    if spec.region != job.spec.region and "survey" in details:  # the survey's figures were for the other regions
        details["survey"] = details["survey"][details["survey"]["region"] == WHOLE]
        stale = (*stale, "region-not-adding-up")
    notices = tuple(notice for notice in record.notices if notice.code not in stale)
    return grouped(replace(record, job=Job(spec, job.inputs), table=table, details=details, notices=notices))
