"""A fit in plain words, for readers who are not statisticians."""

import numpy as np
import pandas as pd

from sae_core.assess.concerns import concerns
from sae_core.ground.notices import InputError, counted, listing, nearest, quoted
from sae_core.ground.record import Record
from sae_core.methods.table import METHODS
from sae_core.present import layers
from sae_core.present.layers import level_text
from sae_core.present.numbers import Format, difference_units
from sae_core.present.settings import Presentation
from sae_core.read import ids

RANKING_NOTE = "* Not sampled. Where ranges overlap, the order is uncertain."
_TRANSFORMS = {
    "arcsine": "Rates were modelled on a scale that keeps them between none and all, so intervals may be lopsided.",
    "logit": "Rates were modelled as odds, which keeps them in range, so intervals may be lopsided.",
    "log": "Values were modelled on a scale of ratios, which keeps them positive, so intervals may be lopsided.",
}


def parameters_and_scores(record: Record) -> dict[str, float]:
    scores = {"log-likelihood": record.loglik, "AIC": record.aic, "BIC": record.bic}
    return dict(record.parameters) | {name: score for name, score in scores.items() if score is not None}


def method_in_words(record: Record) -> list[str]:
    """For one period."""
    spec, method = record.job.spec, METHODS[record.model]
    options, table = spec.options(), record.table
    when = "".join(f" in {period}" for period in record.part)
    lines = [
        f"The survey reached {int(table['sampled'].sum()):,} of the {counted(len(table), 'area')}{when}. "
        "In a small area it has few respondents, so its own figure there can be far off by chance.",
        f"The method ({method.title}) {method.sentence[0].lower()}{method.sentence[1:]}",
    ]
    used = dict.fromkeys(
        term.split(" @ ")[0].split("[")[0] for term in record.coefficients.index[1:] if "intercept" not in term
    )
    if used:
        lines.append(
            f"The covariates, facts known for every area, were: {', '.join(term.replace('_', ' ') for term in used)}."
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


def how_sure(record: Record, settings: Presentation) -> list[str]:
    """For one period."""
    table = record.table
    unsampled = int((~table["sampled"] & table["estimate"].notna()).sum())
    if table["lower"].isna().all():
        return [*concerns(record), "This fit has no intervals, so it cannot say how sure the estimates are."]
    margin = Format(layers.value_format(record, settings).decimals, difference_units(settings.units))
    lines = concerns(record)
    lines.append(
        f"A typical estimate is good to within {margin(table['ci_width'].median() / 2)} either way "
        f"({level_text(record)} confidence)."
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
    return lines


def extremes(record: Record, settings: Presentation, count: int = 5) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The highest and the lowest areas of one period, as text: area, estimate, range."""
    number = layers.value_format(record, settings)
    table = record.table.assign(label=layers.names_of(record)).dropna(subset="estimate")
    count = min(count, max(len(table) // 2, 1))

    def written(rows: pd.DataFrame) -> pd.DataFrame:
        spans = [
            "" if np.isnan(low) else f"{number.bare(low)} to {number.bare(high)}"
            for low, high in zip(rows["lower"], rows["upper"], strict=True)
        ]
        labels = rows["label"] + np.where(rows["sampled"], "", " *")
        return pd.DataFrame({"Area": labels, "Estimate": rows["estimate"].map(number), "Likely range": spans})

    return written(table.nlargest(count, "estimate")), written(table.nsmallest(count, "estimate"))


def find_area(record: Record, wanted: str) -> int:
    names, wanted = np.array(layers.names_of(record), dtype=object), str(wanted)
    for known in (record.areas, names):
        if (place := int(ids.lookup([wanted], known)[0])) >= 0:
            return place
    close = [name for name in names if ids.folded(name).startswith(ids.folded(wanted))] or nearest(wanted, names)
    raise InputError(
        f"No single area is called {quoted(wanted)}." + (f" Did you mean {listing(close)}?" if close else "")
    )


def _basis(record: Record, row: pd.Series) -> str:
    method = METHODS[record.model]
    if method.basis:
        return method.basis
    if "direct_weight" not in row:
        spatial = record.job.spec.get("area_effects") not in (None, "iid", "none")
        others = "the covariates and its neighbours" if spatial else "the covariates"
        if row["sampled"]:
            return f"It rests on its own sample of {row['n']:,.0f}, together with {others}."
        return (
            f"The survey did not reach it in this period, so it rests on {others}, and on any sample it had at other "
            "times."
        )
    own = float(np.clip(row["direct_weight"], 0, 1))
    borrowed = float(np.clip(row.get("neighbour_weight", 0), 0, 1 - own))
    shares = {"its own sample": own, method.borrows_from: borrowed, "the covariates": 1 - own - borrowed}
    parts = sorted((name for name in shares if shares[name] >= 0.005), key=lambda name: -shares[name])
    opening = "It rests" if row["sampled"] else "The survey has no usable figure here, so it rests"
    if len(parts) == 1:
        return f"{opening} on {parts[0]} alone."
    rest = " and ".join(f"{name} ({shares[name]:.0%})" for name in parts[1:])
    return f"{opening} most on {parts[0]} ({shares[parts[0]]:.0%} of the weight), and also on {rest}."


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


def area_card(record: Record, place: int, settings: Presentation) -> list[str]:
    """For one period."""
    row, name = record.table.iloc[place], layers.names_of(record)[place]
    if np.isnan(row["estimate"]):
        return [f"There is no estimate for {name}: the data that the method needs are missing there."]
    if record.change:
        return _change_card(record, row, name, settings)
    number = layers.value_format(record, settings)
    lines = [f"{settings.indicator_of(record)} in {name} is estimated at {number(row['estimate'])}"]
    if np.isnan(row["lower"]):
        return [lines[0] + ".", _basis(record, row)]
    lines[0] += (
        f"; we are {level_text(record)} sure that it lies between {number(row['lower'])} and {number(row['upper'])}."
    )
    grade = ("reliable", "to be used with care", "unreliable")[int(layers.reliability(record.table, settings)[place])]
    return [*lines, _basis(record, row), f"The estimate is {grade}."]
