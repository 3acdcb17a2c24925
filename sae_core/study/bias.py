"""Do the estimates agree with the survey on average, overall and among areas of like size?"""

import numpy as np
import pandas as pd

from sae_core.ground import cautions
from sae_core.ground.array_types import Columns, Floats
from sae_core.ground.findings import Answer
from sae_core.ground.notices import Notices
from sae_core.ground.phrases import Phrase
from sae_core.ground.spec.area import AreaSpec
from sae_core.ground.spec.common import Spec
from sae_core.study.survey.adding_up import to_the_error

_FIFTHS = ("smallest fifth", "second fifth", "middle fifth", "fourth fifth", "largest fifth")
_FIFTHS_FROM = 25  # sampled areas
_BEYOND_CHANCE = 2.8  # standard errors; six groups are looked at
_BEYOND_DOUBT = 3.5  # a few sound fits in a hundred fall between the two, and auto has no known cause of bias
_TRIFLING = 0.25  # of the estimates' own root mean squared error


def bias_columns(
    direct: Floats,
    variance: Floats,
    estimate: Floats,
    mse: Floats,
    size: Floats | None,
    shifted: bool = False,
    pooled: Floats | None = None,
) -> Columns:
    """Means are weighted by size. Weights of 1/variance would hide the very bias that such weights cause.

    ``shifted`` estimates were benchmarked, so only the fifths' gaps beyond the overall one count. Figures that
    happen to be low have small variances of their own, so no group's is taken to be less than the ``pooled`` ones give.
    """
    usable = np.isfinite(direct + estimate)
    sized = size is not None and (size[usable] > 0).sum() > 0.9 * usable.sum()
    weight = np.nan_to_num(size) if size is not None and sized else np.ones(len(direct))
    places = np.flatnonzero(usable & (weight > 0))
    known = variance[places][np.isfinite(variance[places])]
    variance = np.where(np.isnan(variance), known.max(initial=0), variance)
    least = variance if pooled is None else np.nan_to_num(pooled)
    groups = {"all areas": places}
    if sized and len(places) >= _FIFTHS_FROM and np.ptp(weight[places]) > 0:
        groups |= dict(zip(_FIFTHS, np.array_split(places[np.argsort(weight[places], kind="stable")], 5), strict=True))
    rows = []
    for name, at in groups.items():
        shares = weight[at] / weight[at].sum()
        typical = shares @ np.sqrt(np.nan_to_num(mse[at]))
        noise = max(shares**2 @ variance[at], shares**2 @ least[at])
        rows.append((name, len(at), shares @ direct[at], np.sqrt(noise), shares @ estimate[at], typical))
    names, counts, survey, error, mean, typical = map(np.array, zip(*rows, strict=True))
    gap = mean - survey - (mean[0] - survey[0] if shifted else 0)
    z = gap / np.where(error > 0, error, np.nan)
    biased = (np.abs(z) > _BEYOND_CHANCE) & (np.abs(gap) > _TRIFLING * typical)
    columns = {"group": names, "areas": counts, "survey": survey, "survey_se": error, "estimate": mean}
    return columns | {"z": z, "biased": biased}


def worst_gap(table: pd.DataFrame) -> str:
    """The group that misses the survey most clearly, in words; the biased ones first."""
    row = table.loc[(table["z"].abs().fillna(0) + 1e9 * table["biased"]).idxmax()]
    where = "Over all sampled areas" if row.name == 0 else f"In the {row['group']} of areas by size"
    estimate, survey, error = to_the_error(*row[["estimate", "survey", "survey_se"]])
    return f"{where}, the estimates average {estimate} against the survey's {survey} (standard error {error})."


def report_bias(columns: pd.DataFrame | Columns, spec: Spec, remedy: str, notices: Notices) -> None:
    if not columns["biased"].any():
        return
    table = pd.DataFrame(columns)
    group = table[table["biased"]].sort_values("z", key=abs).iloc[-1]
    if group["z"] < 0:
        overall = Phrase("The estimates run below the survey's own figures. Have them checked before relying on them.")
    else:
        overall = Phrase("The estimates run above the survey's own figures. Have them checked before relying on them.")
    in_part = Phrase(
        "The estimates stray from the survey's own figures in {areas}. Have them checked before relying on them.",
        areas={
            _FIFTHS[0]: Phrase("the smallest fifth of areas"),
            _FIFTHS[-1]: Phrase("the largest fifth of areas"),
        }.get(group["group"], Phrase("areas of middling size")),
    )
    answers = [cautions.USE_AUTO]
    if isinstance(spec, AreaSpec) and (size := spec.population_size):
        logged = [*(name for name in spec.covariates if name != size), f"log({size})"]
        answers.append(Answer("Refit with the logarithm of the population as a covariate.", {"covariates": logged}))
    said = f"The bias check failed. {worst_gap(table)} {remedy}".strip()
    marginal = spec.model == "auto" and abs(group["z"]) < _BEYOND_DOUBT
    raise_it = notices.care if marginal else notices.stop
    raise_it("biased", said, overall if table["biased"].iloc[0] else in_part, *answers)
