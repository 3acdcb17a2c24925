"""A fit's name says what it is of, and how it differs from the first fit of the same."""

from collections.abc import Collection, Iterable
from dataclasses import Field, fields
from typing import Any

from sae_core.ground.file import file_name
from sae_core.ground.job import Job
from sae_core.methods.table import method_for

_MOST_DIFFERENCES = 3
_WITHOUT = {"weight": "unweighted", "survey_weight": "unweighted", "time": "periods pooled", "where": "all rows"}
_WITH = {"weight": "weighted by {}", "survey_weight": "weighted by {}", "time": "by {}", "by": "by {}", "where": "{}"}
_UNSAID = ("model", "accept", "region", "base", "per")  # said otherwise, or they change no estimate


def free_name(wanted: str, taken: Collection[str]) -> str:
    names = (wanted if count == 1 else f"{wanted} ({count})" for count in range(1, len(taken) + 2))
    return next(name for name in names if name not in taken)


def _covariates(ours: Collection[str], theirs: Collection[str]) -> str:
    changes = {"with": [c for c in ours if c not in theirs], "without": [c for c in theirs if c not in ours]}
    said = [f"{word} {' and '.join(names)}" for word, names in changes.items() if names]
    return ", ".join(said) if ours else "no covariates"


def _option(item: Field[Any], ours: Any, theirs: Any) -> str:
    label = item.metadata["label"][0].lower() + item.metadata["label"][1:]
    if item.name == "covariates":
        return _covariates(ours, theirs or ())
    if ours in (None, (), False):
        return _WITHOUT.get(item.name, f"no {label}")
    if item.metadata["kind"] in ("flag", "pairs"):
        return label
    words = item.metadata["choices"][ours][0] if "choices" in item.metadata else ours
    words = " and ".join(words) if isinstance(words, tuple) else f"{words:g}" if isinstance(words, float) else words
    return _WITH[item.name].format(words) if item.name in _WITH else f"{label}: {words}"


def _differences(job: Job, first: Job) -> list[str]:
    method, earlier = method_for(job), method_for(first)
    found = [method.title] if method != earlier else []
    if method.spec is not earlier.spec:
        return found
    for item in fields(job.spec):
        ours, theirs = getattr(job.spec, item.name), getattr(first.spec, item.name)
        no_longer_applies = item.name in earlier.options and item.name not in method.options
        if ours != theirs and item.name not in _UNSAID and not no_longer_applies:
            found.append(_option(item, ours, theirs))
    new = [
        f for role in job.inputs for f in job.sources(role) if role not in first.inputs or f not in first.sources(role)
    ]
    return [*filter(None, found), *(f"with {file_name(file)}" for file in new[:1])]


def name_for(job: Job, earlier: Iterable[Job]) -> str:
    first = next((other for other in earlier if other.spec.outcome == job.spec.outcome), None)
    found = [] if first is None else _differences(job, first) or ["again"]
    more = [f"and {len(found) - _MOST_DIFFERENCES} more"] if len(found) > _MOST_DIFFERENCES else []
    return ", ".join([job.spec.outcome, *found[:_MOST_DIFFERENCES], *more])
