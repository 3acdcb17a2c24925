"""The survey's own weighted figure, for the whole and for regions, and whether the map adds up to it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Ints, Texts
from sae_core.ground.messages import offer
from sae_core.ground.notices import Notices, listing, quoted
from sae_core.ground.phrases import Phrase
from sae_core.ground.record import EVERYONE, WHOLE
from sae_core.methods.rows import Rows
from sae_core.study.area_study import Study
from sae_core.study.joining.areas import Areas
from sae_core.study.survey.adding_up import NOT_ADDING_UP, TRIFLING, beyond_chance, to_the_error
from sae_core.study.survey.direct import Survey

_IN_BALANCE = 3.5  # standard errors


@dataclass(frozen=True)
class Weighed:
    """By domain."""

    figure: Floats
    se: Floats
    freedom: Floats


def means_by(domain: Ints, count: int, weights: Floats, values: Floats) -> Floats:
    """NaN where a domain has no weight. A row of domain −1 is in none."""
    used = (domain >= 0) & (weights > 0) & ~np.isnan(values)
    sums = np.bincount(domain[used], weights[used], count)
    return np.bincount(domain[used], (weights * values)[used], count) / np.where(sums > 0, sums, np.nan)


def weighed(study: Study, domain: Ints, count: int, values: Floats | None = None) -> Weighed:
    """The survey's weighted mean in domains made of the study's rows: of the outcome, or of the rows' ``values``."""
    domain = np.where(study.known & ~np.isnan(study.direct), domain, -1)
    if (survey := study.survey) is not None:
        if values is not None:
            survey = replace(survey, value=np.append(np.nan_to_num(values), 0)[survey.area], others=())
            if survey.denominator is not None:
                survey = replace(survey, value=survey.value * survey.denominator)
        within = np.append(np.where(domain < 0, count, domain), count)
        survey = survey.regrouped(np.full(count + 1, "", dtype=object), lambda one: within[one.area])
        found, clusters = survey.estimates(Notices()), survey.domains.distinct(survey.cluster)
        return Weighed(found.direct[:count], np.sqrt(found.variance[:count]), clusters[:count] - 1)
    assert study.weight_sum is not None
    weights, seen = np.nan_to_num(study.weight_sum) * (domain >= 0), study.direct if values is None else values
    figure = means_by(domain, count, weights, seen)
    # How much weight falls in an area is chance too. An area with no variance has a single sampling unit.
    units = np.where(np.isnan(study.variance), 1, np.inf if study.n is None else np.fmax(study.n, 1))
    squares = (seen - figure[domain]) ** 2 / units + (np.nan_to_num(study.variance) if values is None else 0)
    shares = weights / np.maximum(np.bincount(domain + 1, weights, count + 1)[domain + 1], 1e-300)
    variance = np.bincount(domain + 1, shares**2 * np.nan_to_num(squares), count + 1)[1:]
    return Weighed(figure, np.sqrt(variance), np.full(count, np.inf))


def is_weighted(study: Study) -> bool:
    """Whether the survey has a weighted figure of its own, of which the areas' are parts."""
    spec = study.areas.spec
    return (
        study.weight_sum is not None and spec.statistic in (None, "mean", "ratio") and bool(spec.weight or spec.direct)
    )


def sums_of_weights(study: Study) -> Floats:
    """Each row's part in the survey's weighted figure."""
    survey = study.survey
    assert study.weight_sum is not None
    sums = study.weight_sum
    if survey is not None and survey.denominator is not None:
        sums = survey.domains.total(survey.denominator)[: len(sums)]
    return np.where(study.known & ~np.isnan(study.direct), np.nan_to_num(sums), 0)


def people_spoken_for(study: Study, people: Floats | None, period: Ints, synthetic: Floats) -> Floats:
    """What to weight the estimates by, to compare them with the survey's weighted figure.

    That is the population, if the weights stand for it. They do not if whole areas were left out, or if they were
    scaled within areas. The survey then speaks only for the rows that it reached, in its own proportions.
    """
    sums, count = sums_of_weights(study), int(period.max()) + 1
    if people is None or np.isnan(people[study.known]).any() or study.areas.spec.statistic == "ratio":
        return sums
    people = np.where(study.known, people, 0)
    for values in (np.log(np.maximum(people, people[people > 0].min(initial=np.inf))), synthetic):
        found = weighed(study, period, count, values)
        gaps = np.abs(found.figure - means_by(period, count, people, values))
        if (gaps > _IN_BALANCE * found.se + 0.05 * np.nanstd(values[study.known]) + 1e-9).any():
            return sums
    return people


@dataclass(frozen=True)
class Mapped:
    """A fit's figures for each of a study's rows."""

    estimate: Floats
    rmse: Floats
    noise: Floats  # the variance that each direct estimate should have
    people: Floats


def compared(study: Study, mapped: Mapped, domain: Ints, count: int) -> pd.DataFrame:
    found, sums = weighed(study, domain, count), sums_of_weights(study)
    # A low figure has a low standard error of its own, so the one that the map implies is the least that is used.
    totals = np.maximum(np.bincount(domain + 1, sums, count + 1), 1e-300)
    implied = np.bincount(domain + 1, (sums / totals[domain + 1]) ** 2 * np.nan_to_num(mapped.noise), count + 1)[1:]
    estimate, typical = (means_by(domain, count, mapped.people, values) for values in (mapped.estimate, mapped.rmse))
    gap, se = estimate - found.figure, np.maximum(found.se, np.sqrt(implied))
    allowed = beyond_chance(found.freedom, count) * se
    columns = {"survey": found.figure, "survey_se": found.se, "estimate": estimate}
    matters = np.abs(gap) > TRIFLING * np.nan_to_num(typical) + 1e-9 * np.abs(estimate)
    z = gap / np.where(se > 0, se, np.nan)
    return pd.DataFrame(columns | {"z": z, "matters": matters, "apart": matters & (np.abs(gap) > allowed)})


def survey_table(study: Study, mapped: Mapped, rows: Rows, regions: Texts) -> pd.DataFrame:
    """The survey's figure beside the map's, for the whole and for each region, in each period and group."""
    region, names = pd.factorize(pd.Series(regions, dtype=object).mask(regions == ""), sort=True)
    nothing, periods, parts = np.zeros(len(region), dtype=int), rows.period_names, []
    for place, places in ((nothing, [WHOLE]), (region, list(names))):
        for group, of_groups in ((nothing, [EVERYONE]), (rows.group, list(rows.group_names))):
            keys = pd.MultiIndex.from_product([places, periods, of_groups], names=["region", "time", "group"])
            if len(keys):
                domain = np.where(place < 0, -1, (place * len(periods) + rows.period) * len(of_groups) + group)
                parts.append(keys.to_frame(index=False).join(compared(study, mapped, domain, len(keys))))
    table = pd.concat(parts, ignore_index=True).dropna(subset="survey", ignore_index=True).drop(columns="matters")
    return table if len(periods) > 1 else table.drop(columns="time")


def _worded(row: pd.Series) -> str:
    estimate, survey, error = to_the_error(*row[["estimate", "survey", "survey_se"]])
    among = "" if row["group"] == EVERYONE else f" for {quoted(row['group'])}"
    when = f" in {row['time']}" if "time" in row else ""
    return (
        f"adds up to {estimate}{among}{when}, but the survey's own weighted figure is {survey} (standard error {error})"
    )


def _report(table: pd.DataFrame, areas: Areas) -> None:
    spec, apart = areas.spec, table[table["apart"]].sort_values("z", key=abs, ascending=False)
    whole, regions = apart[apart["region"] == WHOLE], apart[apart["region"] != WHOLE]
    if len(whole):
        areas.notices.stop(
            "not-adding-up",
            f"The map {_worded(whole.iloc[0])}. The usual cause is a survey that favours one kind of place or people. "
            "The model auto allows for that, from the areas' populations, and best from a file of their people by kind"
            + offer("population_size", "population")
            + ".",
            NOT_ADDING_UP,
            cautions.USE_AUTO,
        )
    elif len(regions):
        names = list(dict.fromkeys(regions["region"]))
        areas.notices.care(
            "region-not-adding-up",
            f"In {quoted(names[0])} the map {_worded(regions.iloc[0])}."
            + (f" They differ by more than chance in {listing(names[1:], 4)} too." if names[1:] else "")
            + (
                " A covariate or a population file that tells kinds of place apart may mend it."
                if spec.nested_in == spec.region
                else " Put the regions in the model" + offer(model="auto", nested_in=spec.region) + "."
            ),
            Phrase("The map does not add up to the survey's own figure in {regions}.", regions=names[:4]),
            *cautions.nest_in(spec.region),
        )


def check_adding_up(study: Study, mapped: Mapped, rows: Rows, survey: Survey | None) -> pd.DataFrame:
    """The table of ``survey_table``, with its findings raised. ``survey`` is of the places."""
    spec = rows.areas.spec
    regions = (
        rows.regions(spec.region, survey)[rows.area] if spec.region else np.full(len(rows.place), "", dtype=object)
    )
    table = survey_table(study, mapped, rows, regions)
    if not spec.benchmarked:
        _report(table, rows.areas)
    return table


def people_of(study: Study, rows: Rows, share: Floats | float = 1.0) -> Floats | None:
    """Each row's population, or else its ``share`` of its place's base."""
    base = rows.areas.spec.base
    if study.population is None and base and any(table.find(base) for table, _ in rows.areas.tables):
        return rows.areas.numbers(base)[rows.place] * share
    return study.population
