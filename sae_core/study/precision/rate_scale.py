"""What a table's figures are per: 1, 100 or more. The model hardly minds, but every count and every label does."""

import re

import numpy as np

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats
from sae_core.ground.findings import Answer
from sae_core.ground.messages import Remedy, offer
from sae_core.ground.notices import Notices, quoted
from sae_core.ground.phrases import Phrase
from sae_core.ground.spec.common import Spec
from sae_core.ground.spec.options import UNWEIGHTED
from sae_core.study.guessing import names, values
from sae_core.study.guessing.values import typical
from sae_core.study.joining.areas import Areas
from sae_core.study.joining.sums.rows import spread_of
from sae_core.study.precision.variances import looks_like_rates
from sae_core.study.precision.witnesses import USUAL_EFFECTS, Witnesses

SMALL_PERCENTAGES, UNDER_ONE, _PER = "small-percentages", "figures-under-one", "base-per"
_PER_CENT = re.compile(r"(?i)%|p[oe]r ?c[ei]nt|pour ?cent|prozent|pct")
_NAMED = "its name says per cent"
_TINY_SAMPLE, _LARGE_SAMPLE = 15, 30_000  # for one area
_LIKE_A_POPULATION = 5000
_BEYOND_CHANCE = 3  # standard errors of a correlation
_PLAINLY_AMOUNTS = 5000  # few rates per 100,000 are higher
_NEAR_ONE, _MOST_SAMPLED = 0.65, 0.5
_PER_THOUSAND_EFFECT = 8  # a rate per 1,000 that is taken for a percentage seems to have ten times its design effect
_UNSURE = Phrase("These figures may be a hundred times too high. Check their units before relying on them.")


def _effect(direct: Floats, variance: Floats, n: Floats | None, top: float) -> float:
    return Witnesses(direct, n, None, top, True).design_effect(variance)


def _fits(effect: float) -> bool:
    return bool(USUAL_EFFECTS[0] < effect < USUAL_EFFECTS[1])


def is_told(spec: Spec) -> bool:
    return bool(spec.per) or spec.rate_scale not in (None, "auto")


def _doubt_small_percentages(spec: Spec, direct: Floats, why: str, notices: Notices, stop: bool) -> None:
    usual = typical(direct)
    (notices.stop if stop else notices.care)(
        UNDER_ONE,
        f"No figure of {quoted(spec.outcome)} is above 1, so they were read as proportions: {usual:.2g} is "
        f"{100 * usual:.2g}%. But {why}. If {usual:.2g} is {usual:.2g}%, every count is a hundred times too large. "
        "Say which it is" + offer(Remedy("per", "100"), per=1) + ".",
        _UNSURE,
        Answer(f"{usual:.2g}%: they are percentages", {"per": 100}),
        Answer(f"{100 * usual:.2g}%: they are proportions", {"per": 1}, confirms=True),
        question=f"Does {usual:.2g} mean {usual:.2g}%, or {100 * usual:.2g}%?",
    )


def check_small_figures(areas: Areas, spec: Spec, direct: Floats, variance: Floats | None, n: Floats | None) -> None:
    """Figures that are all under 1 are proportions, unless the cells, the errors or the name say otherwise."""
    if is_told(spec) or spec.kind in ("positive", "any") or values.rate_top(direct) != 1:
        return
    table = areas.holder(spec.outcome)[0]
    about = table.about(spec.outcome)
    effects = [np.nan if variance is None else _effect(direct, variance, n, top) for top in (1, 100)]
    if about.fractions or _fits(effects[0]):
        return
    if about.percentages or table.has_percent_signs(spec.outcome) or _fits(effects[1]):
        why = "their errors are those of percentages" if _fits(effects[1]) else "the cells say so"
        areas.notices.info(SMALL_PERCENTAGES, f"The figures were read as percentages under 1, since {why}.")
    elif _PER_CENT.search(spec.outcome):
        implied = np.nan if variance is None else typical(Witnesses(direct, n, None, 100, True).effective(variance))
        if not implied > _LARGE_SAMPLE:
            _doubt_small_percentages(spec, direct, _NAMED, areas.notices, stop=bool(spec.base))


def check_sample_sizes(spec: Spec, direct: Floats, n_eff: Floats, notices: Notices) -> None:
    """Where they alone give the precision, nothing else would gainsay a count for a rate, or people for a sample."""
    figure, sizes = quoted(spec.outcome), quoted(spec.n_eff)
    counts = values.are_whole(direct[~np.isnan(direct)]) and np.nanmax(direct) > 1 and not (direct > n_eff).any()
    if counts and values.correlation(direct, n_eff) * np.sqrt(np.isfinite(direct + n_eff).sum()) > _BEYOND_CHANCE:
        counted = {"direct": None, "n_eff": None, "n": None, "value": spec.direct, "trials": spec.n_eff}
        notices.stop(
            "counts-as-rates",
            f"{figure} was read as a rate, but it holds whole numbers that rise with {sizes} and never exceed it. If "
            "it counts the yeses among those people, say so" + offer(value=spec.outcome, trials=spec.n_eff) + ".",
            cautions.COUNTS_UNSURE,
            Answer(f"{spec.outcome} out of {spec.n_eff}", counted | {"weight": UNWEIGHTED}),
            question="Are the figures rates, or counts?",
        )
    elif typical(n_eff) > _LIKE_A_POPULATION:
        notices.care(
            "implausible-precision",
            f"A typical area has {typical(n_eff):,.0f} in {sizes}, which is more like its population, or the sum of "
            "its weights, than its sample. Name the column of respondents" + offer("n_eff") + ".",
            cautions.TOO_SMALL,
            question=f"Does {sizes} count those who were asked?",
        )


def _may_be_percentages(column: str, direct: Floats, variance: Floats, n: Floats | None, base: Floats) -> str:
    """Why figures under 1 are not plainly proportions."""
    as_proportions, as_percentages = (Witnesses(direct, n, None, top, True).effective(variance) for top in (1, 100))
    if _fits(_effect(direct, variance, n, 1)):
        return ""
    if _PER_CENT.search(column):
        return _NAMED
    if not typical(as_percentages / base) < _MOST_SAMPLED:
        return ""
    if typical(as_proportions) < _TINY_SAMPLE:
        return f"their errors would then be those of samples of {typical(as_proportions):.0f}"
    return "their errors would suit percentages as well" if np.nanmax(direct) > _NEAR_ONE else ""


def _is_a_register(direct: Floats, variance: Floats, base: Floats, per: float) -> bool:
    """Its errors follow from the rate and the base by a formula, area by area."""
    effects = np.log(base / Witnesses(direct, base, None, per, True).effective(variance))
    return bool(np.isfinite(effects).any() and abs(np.nanmedian(effects)) < 0.35 and spread_of(effects) < 0.15)


def check_counts(
    spec: Spec, per: float, direct: Floats, variance: Floats, n: Floats | None, base: Floats, notices: Notices
) -> None:
    """``per`` is how the figures were read, to be multiplied by ``base``."""
    column, base = quoted(spec.outcome), np.where(base > 0, base, np.nan)
    reading = "percentages" if per == 100 else "proportions or means"
    said = (
        f"The values were read as {reading}, so each count is the estimate × {quoted(spec.base)}"
        f"{' ÷ 100' if per == 100 else ''}."
    )
    if any(found.code == UNDER_ONE for found in notices) or spec.per:
        return
    small, named = values.rate_top(direct) == 1, names.per_many(spec.outcome)
    open_to_doubt = bool(spec.direct) and not is_told(spec)
    open_to_doubt &= not (small and any(found.code == "percent-cells" for found in notices))
    if open_to_doubt and small and per == 1 and (why := _may_be_percentages(spec.outcome, direct, variance, n, base)):
        _doubt_small_percentages(spec, direct, why, notices, stop=why == _NAMED)
        return
    logs = np.log(np.where(direct > 0, direct, np.nan))
    if open_to_doubt and not small and values.correlation(logs, np.log(base)) > 0.8 and np.nanstd(logs) > 0.5:
        notices.stop(
            _PER,
            f"{said} But {column} rises and falls with that base, so it seems to be a count already. Leave the base "
            "out" + offer("base") + ", or fit the rate.",
            cautions.COUNTS_UNSURE,
            Answer("They are counts already", {"base": None}),
            question="Are the figures rates, or counts?",
        )
        return
    effect = _effect(direct, variance, n, 100)
    amounts = spec.kind in ("positive", "any") or np.nanmin(direct) < 0 or typical(direct) > _PLAINLY_AMOUNTS
    settled = small or (amounts if per == 1 else looks_like_rates(direct, spec.outcome) or _fits(effect))
    other = named or (1000.0 if per == 100 and effect > _PER_THOUSAND_EFFECT else None)
    registers = (many for many in (1e3, 1e5) if not small and _is_a_register(direct, variance, base, many))
    other = other or (None if per == 100 and _fits(effect) else next(registers, None))
    if not open_to_doubt or (settled and not other):
        notices.info(_PER, f"{said} If they are per some other number, such as 1,000, say so" + offer("per") + ".")
        return
    answers = [
        Answer("They are means: so much for each" if many == 1 else f"Per {many:,.0f}", {"per": many}, many == per)
        for many in dict.fromkeys((other or per, per, 1000.0, 1e5, 1.0))
    ]
    clue = "Their name" if named else "The size of their errors"
    said += f" {clue} suggests that they are per {other:,.0f}." if other else " Nothing in the files settles that."
    (notices.stop if named else notices.care)(
        _PER,
        f"{said} Say how many they are per" + (offer(per=f"{other:g}") if other else offer("per")) + ".",
        cautions.COUNTS_UNSURE,
        *answers,
        question="How many are the values per?",
    )
