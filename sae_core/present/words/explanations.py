"""A fit in plain words, for readers who are not statisticians."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sae_core.assess.concerns import concerns, find_concerns
from sae_core.assess.contrasts import difference
from sae_core.assess.focus import unfocused
from sae_core.assess.regions import pooled, region_table
from sae_core.ground.notices import InputError, counted, quoted
from sae_core.ground.record import Record
from sae_core.methods.table import METHODS
from sae_core.present.view import layers
from sae_core.present.view.layers import level_text
from sae_core.present.view.names import find_place, names_of, place_names
from sae_core.present.view.numbers import Format, chance_text, difference_units
from sae_core.present.view.settings import Presentation

_NO_RANGE = "not known"
# Outside quotes, which hold the user's own words: an option's keyword, a flag, a code, Greek, or a statistician's term.
_TECHNICAL = re.compile(
    r"\w_\w|--|EPSG|CRS|MSE|GVF|[\u0370-\u03ff]|\b(rho|variances?|transform|correlation|bootstrap)\b"
)
_TRANSFORMS = {
    "arcsine": "Rates were modelled on a scale that keeps them between none and all, so intervals may be lopsided.",
    "logit": "Rates were modelled as odds, which keeps them in range, so intervals may be lopsided.",
    "log": "Values were modelled on a scale of ratios, which keeps them positive, so intervals may be lopsided.",
}


def parameters_and_scores(record: Record) -> dict[str, float]:
    scores = {"log-likelihood": record.loglik, "AIC": record.aic, "BIC": record.bic}
    return dict(record.parameters) | {name: score for name, score in scores.items() if score is not None}


def by_area(record: Record) -> bool:
    """False for a national survey, whose records name no area."""
    record = unfocused(record)
    return bool((record.whole or record).table["sampled"].any())


def reach(record: Record, sampled: pd.Series, when: str = "") -> str:
    surveyed, areas = int(sampled.sum()), len(sampled)
    if not by_area(record):
        return "The survey is national: its records name no area."
    share = f"all {areas:,} areas" if surveyed == areas > 1 else f"{surveyed:,} of the {counted(areas, 'area')}"
    return f"The survey reached {share}{when}."


def method_in_words(record: Record) -> list[str]:
    """For one period."""
    spec, method = record.job.spec, METHODS[record.model]
    options, table = spec.options(), record.table
    when = "".join(f" in {period}" for period in record.part)
    named = "The recommended method" if method.recommended else f"The method ({method.title})"
    lines = [
        reach(record, table["sampled"], when)
        + (
            " In a small area it has few respondents, so its own figure there can be far off by chance."
            if by_area(record)
            else ""
        ),
        f"{named} {method.sentence[0].lower()}{method.sentence[1:]}",
    ]
    used = dict.fromkeys(
        term.split(" @ ")[0].split("[")[0] for term in record.coefficients.index[1:] if "intercept" not in term
    )
    if used:
        lines.append(
            f"The covariates, facts known for every area, were: {', '.join(term.replace('_', ' ') for term in used)}."
        )
    lines[1:1] = filter(None, [spec.definition])
    if "line" in record.parameters:
        lines.insert(
            1, f"The poverty line is {record.parameters['line']:,.{0 if record.parameters['line'] > 99 else 2}f}."
        )
    if record.scale.transform in _TRANSFORMS:
        lines.append(_TRANSFORMS[record.scale.transform])
    if spec.benchmarked:
        lines.append("The estimates were then adjusted to agree with the published figure for the larger region.")
    if table["lower"].notna().any():
        simulated = not method.uses_own_sample or "replicates" in record.parameters
        how = f"by simulating the survey {options.get('replicates', 500):,} times" if simulated else "from the model"
        lines.append(
            f"Each estimate has a {level_text(record)} interval, worked out {how}. If the model is sound, "
            f"about {record.level * 100:g} of every 100 such intervals hold the true value."
        )
    return lines


def _by_name(finding: str, shown: Record) -> str | None:
    """With areas' names for their ids. None if it is only about areas that are out of focus."""
    whole = unfocused(shown)
    names, quotes = dict(zip(whole.areas, names_of(whole), strict=True)), re.findall(r"'(.*?)'", finding)
    if (named := set(quotes) & set(names)) and named.isdisjoint(shown.areas) and not re.search(r"\d more", finding):
        return None
    return re.sub(r"'(.*?)'", lambda found: f"'{names.get(found[1], found[1])}'", finding)


def lesser_warnings(shown: Record) -> list[str]:
    """The warnings that ``doubts`` has not told and that a reader can follow, without the advice to the analyst."""
    told = {concern.code for concern in find_concerns(unfocused(shown))}
    notices = [notice for notice in shown.notices if notice.level == "warning" and notice.code not in told]
    warned = [notice.for_analysts.worded(lambda _: "") for notice in notices]
    findings = [re.split(r"(?<=[.])\s+(?=[A-Z])", message)[0] for message in warned]
    plain = [finding for finding in findings if not _TECHNICAL.search(re.sub(r"'.*?'", "", finding))]
    rest, plain = len(findings) - len(plain), list(filter(None, (_by_name(finding, shown) for finding in plain)))
    if plain and rest:
        plain.append(f"The analyst's part of the report has {counted(rest, 'more warning')}.")
    return plain


def thinly_surveyed(shown: Record) -> list[str]:
    """The checks rest on the sampled areas, so none of them can find fault with a map that is mostly prediction."""
    sampled = shown.table["sampled"][shown.table["estimate"].notna()]
    if (missed := int((~sampled).sum())) <= max(len(sampled) / 2, 1) or not by_area(shown):
        return []
    return [
        f"{missed:,} of these {len(sampled):,} areas have no survey figure, so most of the map is model-only. "
        "An unusual area among them may lie far outside its range."
    ]


def doubts(shown: Record) -> list[str]:
    """Those of the whole fit, whatever the focus, and then those of the areas in view."""
    return concerns(unfocused(shown)) + thinly_surveyed(shown)


def how_sure(record: Record, settings: Presentation) -> list[str]:
    """For one period. Its ``doubts`` are shown apart, and first."""
    table = record.table
    unsampled = int((~table["sampled"] & table["estimate"].notna()).sum())
    if table["lower"].isna().all():
        return ["This fit has no intervals, so it cannot say how sure the estimates are."]
    margin = Format(layers.value_format(record, settings).decimals, difference_units(settings.units))
    lines = [
        f"A typical estimate is good to within {margin(table['ci_width'].median() / 2)} either way "
        f"({level_text(record)} confidence)."
    ]
    grades = layers.reliability(table, settings)
    reliable, careful, poor = (int((grades[table["sampled"]] == grade).sum()) for grade in range(3))
    if graded := reliable + careful + poor:
        kinds = (
            (reliable, "is", "are", "reliable"),
            (careful, "needs", "need", "care"),
            (poor, "is", "are", "unreliable"),
        )
        *first, last = (f"{counted(count, one, many)} {grade}" for count, one, many, grade in kinds if count)
        told = f"{', '.join(first)} and {last}" if first else ("all " if graded > 1 else "") + last
        lines.append(f"Of {counted(graded, 'sampled area' if unsampled else 'estimate')}, {told}.")
    if unsampled:
        lines.append(f"The survey did not reach {counted(unsampled, 'area')} (hatched), so those are model-only.")
    return lines


def ranking_note(*tables: pd.DataFrame) -> str:
    """The footnotes that apply to tables of ``extremes``."""
    starred = any(name.endswith(" *") for table in tables for name in table.iloc[:, 0])
    ranged = any(table["Likely range"].ne(_NO_RANGE).any() for table in tables)
    return (
        ("* Not sampled: model-only. " if starred else "")
        + ("Where ranges overlap, the order is uncertain." if ranged else "")
    ).strip()


def extremes(record: Record, settings: Presentation, count: int = 5) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The highest and the lowest areas of one period, as text: area, estimate, range."""
    return _extremes(record.table.assign(label=names_of(record)), layers.value_format(record, settings), count)


def extreme_regions(record: Record, settings: Presentation, count: int = 5) -> tuple[pd.DataFrame, pd.DataFrame]:
    table = pooled(record).table[:-1].assign(label=place_names(record)[len(record.areas) : -1])
    return _extremes(table.assign(sampled=table["sampled"] > 0), layers.value_format(record, settings), count)


def _extremes(table: pd.DataFrame, number: Format, count: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    table = table.dropna(subset="estimate")
    count = min(count, max(len(table) // 2, 1))

    def written(rows: pd.DataFrame) -> pd.DataFrame:
        spans = [
            _NO_RANGE if np.isnan(low) else f"{number.bare(low)} to {number.bare(high)}"
            for low, high in zip(rows["lower"], rows["upper"], strict=True)
        ]
        labels = rows["label"] + np.where(rows["sampled"], "", " *")
        return pd.DataFrame({"Area": labels, "Estimate": rows["estimate"].map(number), "Likely range": spans})

    return written(table.nlargest(count, "estimate")), written(table.nsmallest(count, "estimate"))


def basis(record: Record, row: Mapping[str, Any]) -> str:
    method = METHODS[record.model]
    if method.basis:
        return method.basis
    constant = record.once("intercept alone", lambda: list(record.coefficients.index) == ["intercept"])
    covariates = "the overall average" if constant else "the covariates"
    if "direct_weight" not in row:
        spatial = record.job.spec.area_effects not in (None, "iid", "none")
        others = "the covariates and its neighbours" if spatial else "the covariates"
        if row["sampled"]:
            return f"It rests on its own sample of {row['n']:,.0f}, together with {others}."
        return (
            f"The survey did not reach it in this period, so it rests on {others}, and on any sample it had at other "
            "times."
        )
    own = min(max(row["direct_weight"], 0), 1)
    borrowed = min(max(row.get("neighbour_weight", 0), 0), 1 - own)
    rest = "its other periods, other areas and the covariates together" if record.part else covariates
    shares = {"its own sample": own, method.borrows_from: borrowed, rest: 1 - own - borrowed}
    parts = sorted((name for name in shares if shares[name] >= 0.005), key=lambda name: -shares[name])
    opening = "It rests" if row["sampled"] else "The survey has no usable figure here, so it rests"
    if not parts:
        return f"{opening} on the model."
    if len(parts) == 1:
        return f"{opening} on {parts[0]} alone."
    lesser = {name: round(100 * shares[name]) for name in parts[1:]}  # the first takes what is left of 100
    rest = " and ".join(f"{name} ({share}%)" for name, share in lesser.items())
    adjusted = parts[0] == method.borrows_from and not constant and method.spatial
    return f"{opening} most on {parts[0]} ({100 - sum(lesser.values())}% of the weight), and also on {rest}." + (
        " The neighbours' figures are first adjusted for how their covariates differ." if adjusted else ""
    )


def _change_card(change: Record, row: pd.Series, name: str, settings: Presentation) -> list[str]:
    (start, end), indicator = change.part, settings.indicator_of(change)
    number = Format.of(change.table[["estimate", "lower", "upper"]].to_numpy(), difference_units(settings.units))
    opening = f"{indicator} in {name} changed by an estimated {number(row['estimate'])} from {start} to {end}"
    if np.isnan(row["lower"]):
        return [f"{opening}."]
    direction = "rose" if row["estimate"] > 0 else "fell"
    return [
        f"{opening}; we are {level_text(change)} sure that the change lies between {number.bare(row['lower'])} and "
        f"{number(row['upper'])}.",
        f"It very likely {direction}." if row["excludes_zero"] else "The data cannot say whether it rose or fell.",
    ]


def headline(subject: str, row: Mapping[str, Any], number: Format, level: str) -> str:
    number = number.resolving(row["lower"], row["upper"])
    opening = f"{subject} is estimated at {number(row['estimate'])}"
    if row["lower"] != row["lower"]:
        return f"{opening}."
    return f"{opening}; we are {level} sure that it lies between {number(row['lower'])} and {number(row['upper'])}."


def grade_in_words(grade: str) -> str:
    return f"The estimate is {grade.lower().replace('use with', 'to be used with').replace(', ', ', and ')}."


def area_card(record: Record, place: int, settings: Presentation) -> list[str]:
    """For one period, or one change. ``place`` is in the whole map."""
    record = unfocused(record)
    row, name = record.table.iloc[place], names_of(record)[place]
    if np.isnan(row["estimate"]):
        return [f"There is no estimate for {name}: the data that the method needs are missing there."]
    if record.change:
        return _change_card(record, row, name, settings)
    subject, grade = f"{settings.indicator_of(record)} in {name}", layers.grades(record.table[place:][:1], settings)[0]
    lines = [headline(subject, row, layers.value_format(record, settings), level_text(record)), basis(record, row)]
    return lines + ([grade_in_words(grade)] if grade else [])


def compared(record: Record, first: str, second: str) -> tuple[int, int]:
    """The places of two areas or regions that can be held against each other."""
    places, whole = (find_place(record, first), find_place(record, second)), unfocused(record)
    if places[0] == places[1]:
        raise InputError(f"{quoted(first)} and {quoted(second)} are one place. Give two different ones.")
    if max(places) >= len(whole.areas):
        region_table(whole)  # says why a region has no rate, if it has none
    return places


def versus(record: Record, first: int, second: int, settings: Presentation) -> list[str]:
    """How two places differ, in one period."""
    whole = unfocused(record)
    one, other = (place_names(whole)[place] for place in (first, second))
    found = difference(whole, first, second)
    if np.isnan(found["difference"]):
        return [f"{one} and {other} cannot be compared, since one of them has no estimate."]
    number = Format(layers.value_format(whole, settings).decimals, difference_units(settings.units))
    number = number.resolving(found["lower"], found["upper"])
    subject = f"The change in {one}" if whole.change else one
    opening = f"{subject} is an estimated {number(abs(found['difference']))} "
    opening += f"{'lower' if found['difference'] < 0 else 'higher'} than {'in ' if whole.change else ''}{other}."
    if np.isnan(found["lower"]):
        return [opening, "Without an interval for each, there is no saying whether that is chance."]
    when = " in one or both periods" if whole.change else ""
    unseen = [
        f"{place_names(whole)[place]} is model-only: it has no survey figure{when}."
        for place in (first, second)
        if place < len(whole.areas) and not whole.table["sampled"].iloc[place] and by_area(whole)
    ]
    low, high = sorted(np.copysign(1, found["difference"]) * found[end] for end in ("lower", "upper"))
    return [
        f"{opening[:-1]} ({level_text(whole)} interval: {number.bare(low)} to {number.bare(high)}).",
        f"The chance that {one} is really the higher is {chance_text(found['probability_higher'])}. "
        + ("The difference is clear." if low > 0 else "The data cannot say for sure which is higher."),
        *unseen,
    ]


def comparisons(record: Record, settings: Presentation) -> list[list[str]]:
    """Those that the settings ask for."""
    return [versus(record, *compared(record, *pair), settings) for pair in settings.versus]
