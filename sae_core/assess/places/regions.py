"""The figures of regions and of the whole map: Σ bθ / Σ b over their areas, for the areas' sizes b."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from sae_core.assess.parts.focus import region_labels, region_names, unfocused
from sae_core.assess.parts.periods import one_period
from sae_core.assess.parts.subgroups import by_group, one_group, sides
from sae_core.assess.places.grouping import averages, statistic_of
from sae_core.assess.places.joint import drawn_errors, has_intervals, limits
from sae_core.assess.places.missed_areas import risk_of_missed
from sae_core.assess.places.weighting import Weighting, weighting
from sae_core.ground.array_types import Floats, Ints, Mask
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError
from sae_core.ground.phrases import Phrase
from sae_core.ground.record import EVERYONE, WHOLE, Record, normal_quantile
from sae_core.ground.streams import generator
from sae_core.methods.table import METHODS

_WITHOUT_INTERVAL = 0.01  # the share of a region's base whose error may go uncounted
_MUCH = 0.2  # of a region's base
_BEYOND_CHANCE = 3.3, 2.6  # standard errors, for a region and for the whole; stricter where there may be many


@dataclass(frozen=True)
class Pooled:
    """One period's regions, and last the whole map."""

    table: pd.DataFrame
    errors: Floats  # drawn jointly with the areas': rows × draws
    member: Ints  # each area's row, or −1
    weighted: bool  # where every area counts alike, the figure is the average area's and not a region's rate
    notes: list[list[Phrase]]  # for each row
    how: Phrase | None  # the areas are weighted, where that does not go without saying


def has_figures(record: Record) -> bool:
    """Whether its regions have rates of their own."""
    return statistic_of(record) == "total" or (averages(record) and weighting(unfocused(record)).by != "equal")


def _surveys_own(record: Record) -> tuple[float, float]:
    """The whole map's median or Gini coefficient, and its standard error, where there were records to give them."""
    if "overall" not in record.details or record.change:
        return np.nan, np.nan
    rows = record.details["overall"]
    figure, error = rows.loc[rows["measure"] == statistic_of(record), ["direct", "direct_se"]].to_numpy()[-1]
    return figure, error


def has_overall(record: Record) -> bool:
    """Whether the whole has a figure that an area's can be held against.

    A total is none. Nor is a Gini coefficient, which for the whole also holds the gaps between its areas.
    """
    return averages(record) or (statistic_of(record) == "median" and not np.isnan(_surveys_own(record)[0]))


def members(record: Record) -> Ints:
    """Each area's place among the regions, or −1."""
    labels, names = region_labels(record), pd.Index(region_names(record), dtype=object)
    return record.once(
        "members", lambda: np.full(len(record.areas), -1) if labels is None else names.get_indexer(labels)
    )


def pooled(record: Record) -> Pooled:
    record = unfocused(record)
    adds_up = averages(record) or statistic_of(record) == "total"
    return record.once("pooled", lambda: (_gap if record.contrast else _pooled if adds_up else _surveyed)(record))


def _surveyed(record: Record) -> Pooled:
    """Regions have no figure. The survey's errors are taken as independent of the areas', which overstates a gap's."""
    made, (figure, error) = _pooled(record), _surveys_own(record)
    last, margin = np.append(np.full(len(made.table) - 1, np.nan), 1), normal_quantile(record.level) * error
    figures = {"estimate": figure, "rmse": error, "lower": figure - margin, "upper": figure + margin, "direct": np.nan}
    table = made.table.assign(**{name: last * value for name, value in figures.items()})
    errors = np.outer(last * error, generator(0, "overall").standard_normal(made.errors.shape[1]))
    how = Phrase("The overall figure is the survey's own, since this measure is no average of the areas'.")
    notes: list[list[Phrase]] = [[] for _ in last]
    return replace(made, table=table, errors=errors, weighted=True, notes=notes, how=None if np.isnan(figure) else how)


def _gap(record: Record) -> Pooled:
    """A region's gap is between its two groups' rates, each weighted by its own people."""
    one, other = map(pooled, sides(record))
    estimate, errors = (one.table["estimate"] - other.table["estimate"]).to_numpy(), one.errors - other.errors
    rmse, lower, upper = limits(record, estimate, errors)
    table = one.table.assign(estimate=estimate, rmse=rmse, lower=lower, upper=upper).assign(
        **dict.fromkeys(("total", "total_lower", "total_upper"), np.nan),
        direct=one.table["direct"] - other.table["direct"],
        direct_se=np.hypot(one.table["direct_se"], other.table["direct_se"]),
        note=one.table["note"].where(one.table["note"] != "", other.table["note"]),
    )
    notes = [ours or theirs for ours, theirs in zip(one.notes, other.notes, strict=True)]
    return Pooled(table, errors, one.member, one.weighted, notes, one.how)


def _shared_bias(gap: Floats, survey_se: Floats, weight: Floats, count: int) -> Floats:
    """Draws as large as a region's gap from the survey, less the survey's noise, or as its part of the whole's gap."""
    squares = np.fmax(gap**2 - survey_se**2, (gap[-1] * weight / weight[-1]) ** 2)
    return np.sqrt(squares)[:, None] * generator(0, "shared bias").standard_normal(count)


def _with_drawn_sizes(sized: Weighting, adding: sparse.csr_array, estimate: Floats, drawn: Floats) -> Floats | None:
    """A region's true rate in each draw, where the areas' sizes are no better known than their rates."""
    if (sizes := sized.drawn(generator(0, "sizes"), drawn.shape[1])) is None:
        return None
    sizes[np.isnan(estimate)] = 0
    values = np.nan_to_num(estimate)[:, None] + np.nan_to_num(drawn)
    return (adding @ (sizes * values)) / np.maximum(adding @ sizes, 1e-300)


def _left_out(count: int, share: float, by: str) -> Phrase:
    if by == "equal":
        return Phrase(
            "The figure leaves out {count:,} area with no estimate.",
            "The figure leaves out {count:,} areas with no estimate.",
            count=count,
        )
    if np.isnan(share):
        return Phrase(
            "The figure leaves out {count:,} area with no estimate or no base.",
            "The figure leaves out {count:,} areas with no estimate or no base.",
            count=count,
        )
    return Phrase(
        "The figure leaves out {count:,} area with no estimate ({share:.1%} of the base).",
        "The figure leaves out {count:,} areas with no estimate ({share:.1%} of the base).",
        count=count,
        share=share,
    )


def _apart_by_weights(record: Record, places: list[str], apart: Mask) -> Mask:
    """Direct estimates can share a design's bias. A fit that allows for that is held to the weighted figure alone."""
    if "survey" not in record.details or record.change:
        return apart
    rows = record.details["survey"]
    weighted = rows[rows["group"] == (record.group or (EVERYONE,))[0]].set_index("region")["apart"]
    corrected = "population" in record.job.inputs or any(found.code == "calibrated" for found in record.notices)
    return weighted.reindex(places, fill_value=False).to_numpy(bool) | (apart & (not corrected))


def _pooled(record: Record) -> Pooled:
    table, names, member, size = record.table, region_names(record), members(record), len(record.areas)
    rows = np.concatenate([member[member >= 0], np.full(size, len(names))])
    columns = np.concatenate([np.flatnonzero(member >= 0), np.arange(size)])
    adding = sparse.csr_array((np.ones(len(rows)), (rows, columns)))
    summed = statistic_of(record) == "total"
    sized = Weighting("equal", np.ones(size)) if summed else weighting(record)
    base, known = sized.sizes, sized.by in ("base", "population")
    estimate, direct, direct_se = (table[name].to_numpy(float) for name in ("estimate", "direct", "direct_se"))

    def shares(values: Floats) -> tuple[sparse.csr_array, Floats]:
        """The weights of the areas that have a value, and 1 or NaN for each region as it has any or none."""
        weights = np.where(np.isnan(values + base), 0, base)
        sums = adding @ weights
        scaling = np.ones(len(sums)) if summed else 1 / np.where(sums > 0, sums, 1)
        made = sparse.csr_array(sparse.diags_array(scaling) @ adding @ sparse.diags_array(weights))
        made.eliminate_zeros()
        return made, np.where(sums > 0, 1.0, np.nan)

    (weights, present), (surveyed, reached) = shares(estimate), shares(direct)
    rate, drawn = present * (weights @ estimate), drawn_errors(record)
    unknown = np.isnan(drawn[:, 0])
    unsure = weights @ unknown > (0 if summed else _WITHOUT_INTERVAL)
    errors = weights @ np.where(unknown[:, None], 0, drawn) * np.where(unsure, np.nan, present)[:, None]
    if METHODS[record.model].robust and known:
        errors[-1] += risk_of_missed(table, weights[[-1]].toarray()[0], drawn)
    if (rates := _with_drawn_sizes(sized, adding, estimate, drawn)) is not None:
        errors = np.where(np.isnan(errors), np.nan, rates - rate[:, None])
    # The survey is held against the estimates of the very areas that it reached.
    gap, survey_se = surveyed @ (direct - estimate), np.sqrt(surveyed.power(2) @ direct_se**2)
    allowed = np.repeat(_BEYOND_CHANCE, [len(names), 1])
    apart = np.abs(gap) > allowed * np.maximum(survey_se, np.sqrt((errors**2).mean(axis=1)))
    apart = _apart_by_weights(record, [*names, WHOLE], apart)
    if METHODS[record.model].shares_bias:
        errors = errors + _shared_bias(gap, survey_se, weights.sum(axis=1), errors.shape[1])
    rmse, lower, upper = limits(record, rate, errors)
    alone = np.flatnonzero(np.diff(weights.indptr) == 1)  # a region of one area must read just as that area does
    for values, name in ((rmse, "rmse"), (lower, "lower"), (upper, "upper")):
        values[alone] = table[name].to_numpy()[weights.indices[weights.indptr[alone]]]

    counts = np.full(len(rate), np.nan)
    if sized.by == "base" and "total" in table and not record.change:
        per_base = np.nansum(np.abs(table["total"])) / (np.nansum(np.abs(estimate * base)) or 1)
        counts = per_base * (adding @ np.where(np.isnan(estimate + base), 0, base))
    figures = pd.DataFrame(
        {
            "region": [*names, WHOLE],
            "areas": adding.sum(axis=1).astype(int),
            "estimate": rate,
            "rmse": rmse,
            "lower": lower,
            "upper": upper,
            "total": rate * counts,
            "total_lower": lower * counts,
            "total_upper": upper * counts,
            "direct": reached * (surveyed @ direct),
            "direct_se": reached * survey_se,
            "sampled": np.diff(surveyed.indptr),
            "left_out": (adding @ (np.isnan(estimate + base) & (base != 0))).astype(int),
        }
    )
    whole = np.maximum(adding @ np.nan_to_num(base), 1e-300)
    lost, unseen = (adding @ (np.nan_to_num(base) * mask) / whole for mask in (np.isnan(estimate), np.isnan(direct)))
    unbased = adding @ np.isnan(base) > 0
    notes = []
    for at, left_out in enumerate(figures["left_out"]):
        share, modelled = np.nan if unbased[at] else lost[at], unseen[at] - lost[at]
        said = {
            _left_out(left_out, share, sized.by if known else "equal"): left_out,
            Phrase(
                "The survey missed areas that hold {share:.0%} of the population; that part is model-only.",
                share=modelled,
            ): known and table["sampled"].any() and modelled > _MUCH,
            Phrase("Some of its areas have no interval, so it has none."): unsure[at] and has_intervals(record),
            Phrase("The survey's own figure differs from the estimate by more than chance."): apart[at],
        }
        notes.append([note for note, applies in said.items() if applies])
    how = None if summed else sized.in_words
    written = [" ".join(map(str, filter(None, [*own, how]))) for own in notes]
    return Pooled(figures.assign(note=written), errors, member, summed or sized.by != "equal", notes, how)


def region_table(record: Record) -> pd.DataFrame:
    """A row for each region and for the whole map, in each period."""
    if not has_figures(record):
        raise InputError(
            "A region's rate weights its areas by their population, or by what the rate is of, such as their labour "
            "force. Give one of those columns" + offer("population_size", "base") + "."
            if averages(record)
            else f"A region's {statistic_of(record)} cannot be found from its areas'. Fit the regions as areas."
        )
    return record.once("region table", lambda: _all_periods(record) if record.periods else pooled(record).table)


def full_region_table(record: Record) -> pd.DataFrame:
    """What users get: with groups, a row for each region and group."""
    if not record.groups:
        return region_table(record)
    return by_group({group: region_table(one_group(record, group)) for group in record.groups})


def _all_periods(record: Record) -> pd.DataFrame:
    table = pd.concat([pooled(one_period(record, period)).table.assign(time=period) for period in record.periods])
    table.insert(1, "time", table.pop("time"))
    return table.sort_index(kind="stable", ignore_index=True)
