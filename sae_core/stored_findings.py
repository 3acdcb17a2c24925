"""Findings as a project stores them. Formats 1 and 2 kept only a code, a message and a level."""

from typing import Any

from sae_core.ground import cautions as said
from sae_core.ground.findings import Answer, Finding, Gravity
from sae_core.ground.messages import Message, Remedy
from sae_core.ground.phrases import Phrase

# What those formats' releases told readers of each warning. Their other warnings never reached the verdict.
_TOLD = {
    said.UNSETTLED: "not-converged",
    said.WRONG_AREAS: "names-disagree doubtful-id",
    said.CODED_ANSWERS: "coded-answers",
    said.POVERTY_MISFIT: "poverty-misfit",
    said.CODES_COUNTED: "suspected-codes",
    said.IMPOSSIBLE_MARGINS: "implausible-precision",
    said.MISREAD_MARGINS: "kind-in-name level-in-name",
    said.LINE_OUTSIDE: "line-out-of-range",
    said.MOVED_FAR: "benchmarked benchmark-far",
    said.UNSUITED: "errors-track-estimates",
    said.IMPOSSIBLE_RANGES: "negative-rates",
    said.MERGED: "merged-places",
    said.WRONG_NEIGHBOURS: "neighbours-disagree",
    said.UNWEIGHTED: "unused-weight",
    said.CENSUS_SHORT: "census-incomplete census-partial",
    said.UNRAKED: "ipf-not-converged",
    said.CENSUS_DIFFERS: "census-differs",
    said.UNLIKE: "extrapolated",
    said.MOVED_TOGETHER: "common-movement",
    said.ONE_TREND: "common-trend",
    said.OWN_TRENDS: "own-trends",
    said.OVERLAP: "overlapping-periods",
    said.BOUNDED: "top-coded",
    said.LOW_MEDIANS: "low-medians",
    said.PROFILE_ONLY: "national-sample",
    said.PERIOD_UNITS: "period-out-of-scale",
    said.STRAY_PERIOD: "stray-period",
    said.ROUGH_METHOD: "composite-mse",
    said.TOO_SMALL: "zero-variance gvf-low few-replicates not-normal one-cluster-each unused-clusters",
    said.ROUGH: "replicate-scheme empty-replicates modelled-totals",
}


def _older(code: str, message: str, level: str) -> Finding:
    told = next((words for words, codes in _TOLD.items() if code in codes.split()), None)
    if level != "warning" or told is None:
        return Finding(code, Gravity.CAUTION if level == "warning" else Gravity.NOTE, Message.of(message))
    gravity = Gravity.CARE if told in (said.BOUNDED, said.LOW_MEDIANS) else Gravity.STOP
    return Finding(code, gravity, Message.of(message), told)


def _stored_part(part: str | Remedy | tuple[Remedy, ...]) -> object:
    if isinstance(part, tuple):
        return list(map(_stored_part, part))
    return part if isinstance(part, str) else {"option": part.option, "value": part.value}


def _part(stored: Any) -> Any:
    if isinstance(stored, list):
        return tuple(Remedy(**remedy) for remedy in stored)
    return stored if isinstance(stored, str) else Remedy(**stored)


def to_json(found: Finding) -> dict[str, object]:
    told = found.for_readers
    return {
        "code": found.code,
        "message": found.message,
        "level": found.level,
        "gravity": found.gravity.name.lower(),
        "parts": list(map(_stored_part, found.for_analysts.parts)),
        "for_readers": told and told.to_json(),
        "answers": [vars(answer) | {"changes": dict(answer.changes)} for answer in found.answers],
        "question": found.question,
    }


def from_json(stored: dict[str, Any]) -> Finding:
    if "gravity" not in stored:
        return _older(**stored)
    told = stored["for_readers"]
    return Finding(
        stored["code"],
        Gravity[stored["gravity"].upper()],
        Message(tuple(map(_part, stored["parts"]))),
        told and Phrase.from_json(told),
        tuple(Answer(**answer) for answer in stored["answers"]),
        stored["question"],
    )
