"""A doubt on the column of precision, with the other readings of it that the table would bear out."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats
from sae_core.ground.findings import Answer
from sae_core.ground.messages import Remedy, offer
from sae_core.ground.notices import InputError, quoted, roughly
from sae_core.ground.record import normal_quantile
from sae_core.ground.scale import RATE_TRANSFORMS
from sae_core.ground.spec.aggregates import PRECISIONS
from sae_core.ground.spec.area import AreaSpec
from sae_core.study.guessing import names, values
from sae_core.study.guessing.partners import precision_for
from sae_core.study.guessing.values import typical
from sae_core.study.joining.areas import Areas
from sae_core.study.precision.given import scale_factor
from sae_core.study.precision.variances import looks_like_rates
from sae_core.study.precision.witnesses import Objection, Witnesses
from sae_core.study.precision.zeros import respondents

CODE = "implausible-precision"
_SCALES = {
    "same": "",
    "proportion": " of a proportion",
    "logit": " on the logit scale",
    "log": " on the log scale",
    "respondent": " of one respondent's answer",
}
_MOST_ANSWERS = 3
_USUAL_LEVELS = (0.95, 0.9)
_STUDENT_MATTERS = 1.15  # Student's quantile over the normal one


def _placed(areas: Areas, column: str) -> Floats:
    """A column that the fit does not use, so that no fault in it is reported."""
    table, places = areas.holder(column)
    found = np.full(len(areas), np.nan)
    found[places] = values.numbers(table, column)
    return found


def _other_errors(areas: Areas, spec: AreaSpec) -> tuple[Floats | None, str, Answer | None]:
    """What the columns of precision that were not chosen make of the errors: limits by their values, others by name."""
    table = areas.holder(spec.outcome)[0]
    chosen = [spec.outcome, *spec.id.split(","), *spec.precision_columns, *spec.columns_of("covariates", "n", "truth")]
    used = {table.find(column) for column in chosen}
    if table.stored is not None or not set(table.columns) - used:
        return None, "", None
    direct, cleared = table.column(spec.outcome), dict.fromkeys([*PRECISIONS, "upper", "precision_scale"])
    free = [column for column in values.columns_tried(table) if column not in used]
    if not spec.lower and (limits := values.limits_around(table, direct, free)):
        lower, upper = limits
        words = f"the limits {quoted(lower)} and {quoted(upper)}"
        answer = Answer(f"Use {words}", cleared | {"lower": lower, "upper": upper})
        return (_placed(areas, upper) - _placed(areas, lower)) / 3.92, words, answer
    kind, column = precision_for(direct, [*free, direct]) or ("", "")
    # Beside 'Percent' and its own margin, a plain 'Margin of error' is that of some other figure.
    foreign = kind and names.stem(column) != names.stem(direct) == names.stem(spec.precision_columns[0])
    if kind in ("se", "variance", "moe") and table.is_numeric(column) and not foreign:
        given = np.abs(_placed(areas, column))
        errors = {"se": given, "variance": np.sqrt(given), "moe": given / 1.8}[kind]
        return errors, f"the values of {quoted(column)}", Answer(f"Use {quoted(column)}", cleared | {kind: column})
    return None, "", None


def witnesses_of(areas: Areas, spec: AreaSpec, direct: Floats, n: Floats | None, people: Floats | None) -> Witnesses:
    top = values.rate_top(direct)
    if people is None and spec.base:
        with suppress(InputError):  # it may come from a raster, and the counts say what is wrong with it
            people = _placed(areas, spec.base)
    if spec.kind in ("positive", "any") or names.per_many(spec.outcome) or spec.per not in (None, 1, 100):
        top = None
    elif top and (spec.rate_scale == "percent" or spec.per == 100):
        top = 100.0
    stated = spec.rate_scale != "auto" or spec.kind == "rate" or spec.transform in RATE_TRANSFORMS
    signed = top is not None and areas.holder(spec.outcome)[0].has_percent_signs(spec.outcome)
    rates = top is not None and (stated or signed or looks_like_rates(direct, spec.outcome))
    return Witnesses(direct, n, people, top, rates, getattr(areas, "shape", (0, 1))[1])


def _readings(areas: Areas, spec: AreaSpec, direct: Floats, variance: Floats) -> Iterator[tuple[Answer, Floats]]:
    """Every other way to read the column, and the variances that it gives."""
    if spec.lower:
        return
    kind, column = next(iter(spec.given(*PRECISIONS).items()))
    given, top = _placed(areas, column), values.rate_top(direct)
    scales = ["same", *(["proportion"] if top == 100 else []), *(["logit"] if top else [])]
    scales += ["log"] if np.nanmin(direct) > 0 else []
    scales += ["respondent"] if spec.n and kind != "moe" else []
    squares = {"se": given**2, "variance": given, "moe": (given / normal_quantile(spec.moe_level)) ** 2}
    cleared = dict.fromkeys([*PRECISIONS, "cv_scale"])
    for level in (level for level in _USUAL_LEVELS if (kind, level) != ("moe", spec.moe_level)):
        changes: dict[str, object] = cleared | {"moe": column, "moe_level": level, "precision_scale": None}
        yield Answer(f"{level:.0%} {PRECISIONS['moe']}", changes), (given / normal_quantile(level)) ** 2
    for other, raw in squares.items():
        for scale in scales if other == kind else [] if other == "moe" else ["same"]:
            changes = (
                {"precision_scale": scale} if other == kind else cleared | {other: column, "precision_scale": None}
            )
            if (other, scale) != (kind, spec.precision_scale):
                label = f"{PRECISIONS[other]}{_SCALES[scale]}".capitalize()
                yield Answer(label, changes), raw * scale_factor(areas, scale, direct, top or 1.0) ** 2
    for unit, divisor in (("percent", 100), ("fraction", 1)):
        if (kind == "cv" or unit == "percent") and not np.allclose(
            relative := (direct * given / divisor) ** 2, variance, equal_nan=True
        ):
            label = f"{PRECISIONS['cv']}, in {'per cent' if unit == 'percent' else 'fractions'}".capitalize()
            yield Answer(label, cleared | {"cv": column, "cv_scale": unit, "precision_scale": None}), relative


def _remedies(answer: Answer) -> list[Remedy]:
    return [Remedy(option, str(value)) for option, value in answer.changes.items() if value is not None]


def doubt_precision(
    areas: Areas, spec: AreaSpec, witnesses: Witnesses, variance: Floats, objection: Objection, *answers: Answer
) -> None:
    others = [pair for pair in _readings(areas, spec, witnesses.direct, variance) if not witnesses.objection(pair[1])]
    if witnesses.ignores_sizes(variance):
        others = [pair for pair in others if not witnesses.ignores_sizes(pair[1])] or others
    others.sort(key=lambda pair: witnesses.oddness(pair[1]))
    kind = next(iter(spec.given(*PRECISIONS)))
    said = f"{quoted(spec.precision_columns[0])} can hardly hold {PRECISIONS[kind]}: {objection.words}. "
    if others and not answers:
        best, implied = others[0]
        said += (
            f"Read as {best.label.lower()}, it gives a typical standard error of {roughly(typical(implied) ** 0.5)}, "
            f"and not {roughly(typical(variance) ** 0.5)}. If that is what it holds, say so"
        )
    else:
        said += "Check what kind of precision it is, and that it is on the estimates' scale"
    found = [*answers, *(answer for answer, _ in others[:_MOST_ANSWERS])]
    remedy = offer(*_remedies(found[0])) if found else offer("variance", "se", "moe", "precision_scale")
    raise_it = areas.notices.stop if objection.conclusive else areas.notices.care
    question = f"What does {quoted(spec.precision_columns[0])} hold?"
    raise_it(CODE, said + remedy + ".", cautions.IMPOSSIBLE_MARGINS, *found, question=question)


def _doubt_normal_limits(areas: Areas, spec: AreaSpec, n: Floats | None) -> None:
    """Programs take limits from Student's law, which is far wider than the normal one in a tiny sample."""
    if n is None or spec.limits_df or not (spec.lower or spec.moe) or not (freedom := typical(n) - 1) >= 1:
        return
    level = spec.limits_level if spec.lower else spec.moe_level
    if (times := float(stdtrit(freedom, (1 + level) / 2)) / normal_quantile(level)) > _STUDENT_MATTERS:
        areas.notices.care(
            "normal-limits",
            f"The limits were taken as normal ones, but a typical area has only {freedom + 1:g} respondents. If they "
            f"are Student's, the standard errors are {times:.2f} times what they should be. Give their degrees of "
            "freedom, as a number or a column" + offer(limits_df=f"{freedom:g}") + ".",
            cautions.MISREAD_MARGINS,
            Answer(f"Student's, with {freedom:g} degrees of freedom", {"limits_df": f"{freedom:g}"}),
            question="Are the limits normal ones, or Student's?",
        )


def check_precision(
    areas: Areas, spec: AreaSpec, direct: Floats, variance: Floats, n: Floats | None, population: Floats | None
) -> None:
    # Sample sizes that nobody named are witnesses too, but not against figures under 1, which may be an index.
    sizes = respondents(areas, spec, n) if n is None and values.rate_top(direct) != 1 else n
    witnesses = witnesses_of(areas, spec, direct, sizes, population)
    errors, columns, instead = _other_errors(areas, spec)
    if instead and errors is not None:
        # Quartiles also lie round a figure. They are no limits unless some reading of the errors goes with them.
        tied = values.correlation(*(np.log(np.where(v > 0, v, np.nan)) for v in (errors, variance)))
        named = all(names.precision_kind(str(column)) for column in instead.changes.values() if column)
        if named or tied > 0.9 or _borne_out(errors, _readings(areas, spec, direct, variance)):
            witnesses = replace(witnesses, other_errors=errors, other_columns=columns)
    _doubt_normal_limits(areas, spec, n)
    if (objection := witnesses.objection(variance)) is None:
        return
    # Percentages under 1 pass for proportions, but with errors far too large for those.
    as_percent = replace(witnesses, top=100.0)
    if witnesses.top == 1 and spec.rate_scale == "auto" and not as_percent.objection(variance):
        if not (np.nanmax(direct) > 0.3 and typical(variance) < typical(direct) ** 2):
            small = Answer("It is right: the figures are percentages under 1", {"rate_scale": "percent"}, confirms=True)
            doubt_precision(areas, spec, witnesses, variance, objection, small)
        return
    doubt_precision(areas, spec, witnesses, variance, objection)
    if instead and witnesses.other_errors is not None:
        doubt = areas.notices[-1]
        areas.notices[-1] = replace(doubt, answers=(*doubt.answers, instead))


def _borne_out(errors: Floats, readings: Iterator[tuple[Answer, Floats]]) -> bool:
    for _, variance in readings:
        ratios = errors / np.sqrt(np.where(variance > 0, variance, np.nan))
        if len(ratios := ratios[ratios > 0]) > 4 and 0.8 < np.quantile(ratios, 0.1) < np.quantile(ratios, 0.9) < 1.15:
            return True
    return False
