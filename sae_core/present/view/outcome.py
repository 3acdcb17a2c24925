"""What a fit estimates, in words, where the user has not named it."""

import re
from contextlib import suppress
from weakref import WeakKeyDictionary

from sae_core.ground.job import Job
from sae_core.ground.notices import InputError
from sae_core.ground.phrases import Phrase
from sae_core.ground.record import Record
from sae_core.read.streaming import head_of
from sae_core.study.guessing import names

_LONGEST_LABEL = 60
_OF_ESTIMATES = "(direct|dir|est|estimate)"
_SYMBOL = r"[a-z]( [a-z]| \d+)*"  # such as y_d or v12
_OF_INDICATORS = r"indicat\w+|indicador|measure|variable|series|characteristics?"
_NAMED: WeakKeyDictionary[Job, Phrase] = WeakKeyDictionary()  # a fit's periods, groups and scales share its job


def _spaced(column: str) -> str:
    """
    >>> _spaced("PovertyRate"), _spaced("HIV_prevalence_est")
    ('Poverty rate', 'HIV prevalence')
    """
    spaced = re.sub(r"(?<=[a-z]{2})[A-Z](?=[a-z])", lambda found: f" {found[0].lower()}", column).replace("_", " ")
    return re.sub(rf"(?i)^{_OF_ESTIMATES} (?=\w)|(?<=\w) {_OF_ESTIMATES}$", "", spaced)


def _label(job: Job, column: str) -> str:
    """The file's own, as Stata and SPSS keep them, unless it is a whole question or a tag."""
    with suppress(InputError, OSError):  # a stored fit may lack a file that it only referred to
        table = head_of(job.sources("data")[0])
        if found := table.find(column):
            label = table.about(found).title.strip()
            return label if len(label) <= _LONGEST_LABEL and not re.search(r"\?|!!|^#", label) else ""
    return ""


def _value(job: Job) -> str | Phrase:
    """A long table's column of values has no telling name, but the filter that chose its rows has."""
    column = job.spec.direct or job.spec.value or job.spec.outcome
    if label := _label(job, column):
        return label
    if not re.fullmatch(rf"{names.DIRECT}|{_SYMBOL}", names.words(column) if column.isascii() else column):
        return _spaced(column)
    filters = (condition.partition("=") for condition in job.spec.where)
    chosen = (label for by, _, label in filters if re.search(_OF_INDICATORS, names.words(by)))
    return next(map(_spaced, chosen), "") or Phrase("value")


def outcome_of(record: Record) -> Phrase:
    job, spec = record.job, record.job.spec
    if job not in _NAMED:
        value = _value(job)
        _NAMED[job] = {
            "head-count": Phrase("poverty rate"),
            "gap": Phrase("poverty gap"),
            "severity": Phrase("poverty severity"),
            "gini": Phrase("Gini coefficient of {value}", value=value),
            "median": Phrase("median {value}", value=value),
            "total": Phrase("total {value}", value=value),
            "ratio": Phrase("{value} per {denominator}", value=value, denominator=_spaced(spec.denominator or "")),
            "mean": Phrase("mean {value}", value=value) if spec.measure else Phrase("{value}", value=value),
        }[spec.measure or spec.statistic or "mean"]
    return _NAMED[job]
