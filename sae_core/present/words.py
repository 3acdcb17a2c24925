"""A fit in plain words, for readers who are not statisticians."""

import numpy as np
import pandas as pd

from sae_core.io import ids
from sae_core.notices import InputError, counted, listing, nearest, quoted
from sae_core.present import layers
from sae_core.present.layers import level_text
from sae_core.present.numbers import Format, difference_units
from sae_core.present.settings import Presentation
from sae_core.result import Result

# A name and one sentence for each method.
MODELS = {
    "mml": (
        "Spatial, all areas",
        "Blends each area's survey figure with its covariates and its neighbours, and lets areas with no sample "
        "borrow from their neighbours too.",
    ),
    "fh": (
        "Fay–Herriot",
        "Blends each area's survey figure with a prediction from its covariates, trusting the survey more where it "
        "is more precise.",
    ),
    "sfh": (
        "Spatial, sampled areas",
        "Lets sampled areas borrow from sampled neighbours; areas with no sample are predicted from their "
        "covariates alone.",
    ),
    "sc": (
        "Saei–Chambers",
        "Lets all areas borrow from their neighbours, fitted by an older shortcut that tends to understate how "
        "alike neighbours are.",
    ),
    "car": (
        "Conditional autoregressive",
        "Lets all areas borrow from their neighbours, and most of all those that have many.",
    ),
    "exponential": (
        "Exponential distance",
        "Lets areas borrow from all others, less and less as the distance between them grows.",
    ),
    "synthetic": (
        "Synthetic",
        "Predicts every area from its covariates alone: steady, but blind to what makes an area special.",
    ),
    "area-weight": (
        "Composite, a weight per area",
        "Averages the survey figure and the prediction, with a weight worked out for each area, which can be erratic.",
    ),
    "common-weight": (
        "Composite, one weight",
        "Averages the survey figure and the prediction, with the same weight in every area.",
    ),
    "ssd": (
        "Composite by sample size",
        "Trusts the survey figure more where the sample covers the area's population well.",
    ),
    "adaptive-ssd": (
        "Composite by sample size, tuned",
        "Trusts the survey figure more where the sample covers the population well, by a rule tuned to the data.",
    ),
    "rank": (
        "Composite by rank",
        "Lets each area borrow survey figures from the areas whose predictions are closest to its own.",
    ),
    "direct": (
        "Direct estimates only",
        "Uses each area's own respondents and nothing else, so areas with no sample get no estimate.",
    ),
    "ipf": (
        "IPF microsimulation",
        "Reweights the whole survey until it looks like each area's census profile, and takes the weighted mean.",
    ),
    "unit": (
        "Unit-level, space and time",
        "Models the survey's individual answers, allowing for lasting differences between areas and for movements "
        "over time.",
    ),
}
RANKING_NOTE = "* Not sampled. Where ranges overlap, the order is uncertain."
_TRANSFORMS = {
    "arcsine": "Rates were modelled on a scale that keeps them between none and all, so intervals may be lopsided.",
    "logit": "Rates were modelled as odds, which keeps them in range, so intervals may be lopsided.",
    "log": "Values were modelled on a scale of ratios, which keeps them positive, so intervals may be lopsided.",
}
_DOUBTS = {"composite-mse": "The margins of this method are rough."} | dict.fromkeys(
    ("zero-variance", "gvf-low", "few-replicates"), "These margins may be too small."
)


def parameters_and_scores(result: Result) -> dict[str, float]:
    scores = {"log-likelihood": result.loglik, "AIC": result.aic, "BIC": result.bic}
    return result.parameters | {name: score for name, score in scores.items() if score is not None}


def method_in_words(result: Result) -> list[str]:
    """For one period."""
    spec, (name, sentence) = result._support.job.spec, MODELS[result.model]
    options, table = spec.options(), result._table
    when = "".join(f" in {period}" for period in result._support.part)
    lines = [
        f"The survey reached {int(table['sampled'].sum()):,} of the {counted(len(table), 'area')}{when}. "
        "In a small area it has few respondents, so its own figure there can be far off by chance.",
        f"The method ({name}) {sentence[0].lower()}{sentence[1:]}",
    ]
    used = dict.fromkeys(
        term.split(" @ ")[0].split("[")[0] for term in result.coefficients.index[1:] if "intercept" not in term
    )
    if used:
        lines.append(
            f"The covariates, facts known for every area, were: {', '.join(term.replace('_', ' ') for term in used)}."
        )
    if result._support.scale.transform in _TRANSFORMS:
        lines.append(_TRANSFORMS[result._support.scale.transform])
    if getattr(spec, "benchmarked", False):
        lines.append("The estimates were then adjusted to agree with the published figure for the larger region.")
    if table["lower"].notna().any():
        simulated = result.model == "ipf" or "replicates" in result.parameters
        how = f"by simulating the survey {options.get('replicates', 500):,} times" if simulated else "from the model"
        lines.append(
            f"Each estimate has a {level_text(result)} interval, worked out {how}. If the model is sound, "
            f"about {result.level * 100:g} of every 100 such intervals hold the true value."
        )
    return lines


def how_sure(result: Result, settings: Presentation) -> list[str]:
    """For one period."""
    table = result._table
    unsampled = int((~table["sampled"] & table["estimate"].notna()).sum())
    lines = [] if result.converged else ["The model did not settle on an answer. Do not rely on these figures."]
    warned = [notice.code for notice in result.notices if notice.level == "warning"]
    if {"benchmarked", "benchmark-far"} & set(warned):
        lines.append("The estimates were moved far to meet a benchmark. Check that figure before relying on them.")
    if table["lower"].isna().all():
        return [*lines, "This fit has no intervals, so it cannot say how sure the estimates are."]
    margin = Format(layers.value_format(result, settings).decimals, difference_units(settings.units))
    lines.append(
        f"A typical estimate is good to within {margin(table['ci_width'].median() / 2)} either way "
        f"({level_text(result)} confidence)."
    )
    grades = layers.reliability(table, settings)
    reliable, careful, poor = (int((grades == grade).sum()) for grade in range(3))
    lines.append(
        f"Of {counted(reliable + careful + poor, 'estimate')}, {counted(reliable, 'is', 'are')} reliable, "
        f"{counted(careful, 'needs', 'need')} care and {counted(poor, 'is', 'are')} unreliable."
    )
    if unsampled:
        lines.append(
            f"The survey did not reach {counted(unsampled, 'area')} (hatched), so those figures are predictions."
        )
    return lines + list(dict.fromkeys(_DOUBTS[code] for code in warned if code in _DOUBTS))


def extremes(result: Result, settings: Presentation, count: int = 5) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The highest and the lowest areas of one period, as text: area, estimate, range."""
    number = layers.value_format(result, settings)
    table = result._table.assign(label=layers.names_of(result)).dropna(subset="estimate")
    count = min(count, max(len(table) // 2, 1))

    def written(rows: pd.DataFrame) -> pd.DataFrame:
        spans = [
            "" if np.isnan(low) else f"{number.bare(low)} to {number.bare(high)}"
            for low, high in zip(rows["lower"], rows["upper"], strict=True)
        ]
        labels = rows["label"] + np.where(rows["sampled"], "", " *")
        return pd.DataFrame({"Area": labels, "Estimate": rows["estimate"].map(number), "Likely range": spans})

    return written(table.nlargest(count, "estimate")), written(table.nsmallest(count, "estimate"))


def find_area(result: Result, wanted: str) -> int:
    names, wanted = np.array(layers.names_of(result), dtype=object), str(wanted)
    for known in (result._support.areas, names):
        if (place := int(ids.lookup([wanted], known)[0])) >= 0:
            return place
    close = [name for name in names if ids.folded(name).startswith(ids.folded(wanted))] or nearest(wanted, names)
    raise InputError(
        f"No single area is called {quoted(wanted)}." + (f" Did you mean {listing(close)}?" if close else "")
    )


def _basis(result: Result, row: pd.Series) -> str:
    if result.model == "ipf":
        return "It rests on the area's census profile (the covariates), applied to the whole survey."
    if result.model == "unit":
        spec = result._support.job.spec
        spatial = getattr(spec, "area_effects", "iid") not in ("iid", "none")
        others = "the covariates and its neighbours" if spatial else "the covariates"
        if row["sampled"]:
            return f"It rests on its own sample of {row['n']:,.0f}, together with {others}."
        return (
            f"The survey did not reach it in this period, so it rests on {others}, and on any sample it had at other "
            "times."
        )
    own = float(np.clip(row["direct_weight"], 0, 1))
    borrowed = float(np.clip(row.get("neighbour_weight", 0), 0, 1 - own))
    others = "similar areas" if result.model == "rank" else "its neighbours"
    shares = {"its own sample": own, others: borrowed, "the covariates": 1 - own - borrowed}
    parts = sorted((name for name in shares if shares[name] >= 0.005), key=lambda name: -shares[name])
    opening = "It rests" if row["sampled"] else "The survey has no usable figure here, so it rests"
    if len(parts) == 1:
        return f"{opening} on {parts[0]} alone."
    rest = " and ".join(f"{name} ({shares[name]:.0%})" for name in parts[1:])
    return f"{opening} most on {parts[0]} ({shares[parts[0]]:.0%} of the weight), and also on {rest}."


def _change_card(change: Result, row: pd.Series, name: str, settings: Presentation) -> list[str]:
    (start, end), indicator = change._support.part, settings.indicator_of(change)
    number = Format.of(change._table[["estimate", "lower", "upper"]].to_numpy(), difference_units(settings.units))
    opening = f"{indicator} in {name} changed by an estimated {number(row['estimate'])} from {start} to {end}"
    if np.isnan(row["lower"]):
        return [f"{opening}."]
    direction = "rose" if row["estimate"] > 0 else "fell"
    return [
        f"{opening}; we are {level_text(change)} sure that the change lies between {number.bare(row['lower'])} and "
        f"{number(row['upper'])}.",
        f"It very likely {direction}." if row["excludes_zero"] else "The data cannot say whether it rose or fell.",
    ]


def area_card(result: Result, place: int, settings: Presentation) -> list[str]:
    """For one period."""
    row, name = result._table.iloc[place], layers.names_of(result)[place]
    if np.isnan(row["estimate"]):
        return [f"There is no estimate for {name}: the data that the method needs are missing there."]
    if result._support.change:
        return _change_card(result, row, name, settings)
    number = layers.value_format(result, settings)
    lines = [f"{settings.indicator_of(result)} in {name} is estimated at {number(row['estimate'])}"]
    if np.isnan(row["lower"]):
        return [lines[0] + ".", _basis(result, row)]
    lines[0] += (
        f"; we are {level_text(result)} sure that it lies between {number(row['lower'])} and {number(row['upper'])}."
    )
    grade = ("reliable", "to be used with care", "unreliable")[int(layers.reliability(result._table, settings)[place])]
    return [*lines, _basis(result, row), f"The estimate is {grade}."]
