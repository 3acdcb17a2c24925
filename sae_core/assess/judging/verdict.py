"""One verdict on a fit, as a fold over its findings, and the job that follows its advice."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

from sae_core.assess.judging.checked import checked, unchecked
from sae_core.assess.judging.concerns import all_findings, find_concerns
from sae_core.assess.judging.reading import reading_of
from sae_core.ground.findings import Answer, Finding, Gravity
from sae_core.ground.job import Job
from sae_core.ground.messages import Message
from sae_core.ground.notices import InputError
from sae_core.ground.phrases import Phrase
from sae_core.ground.record import Record
from sae_core.methods.table import checked_method, method_for, special_options

Level = Literal["publish", "care", "stop"]
_HEADLINES = {"publish": "Fit to publish.", "care": "Publish with care.", "stop": "Not yet fit to publish."}


@dataclass(frozen=True)
class Verdict:
    findings: list[Finding]  # those that keep it from being green, the gravest first
    accepted: list[Finding]  # those that the analyst has dismissed
    checked: list[Phrase]  # what was held against the files and the fit, in words
    unchecked: list[Phrase]  # what nothing in these files could show
    advice: str = ""
    refit: Job | None = None  # follows the advice

    @property
    def level(self) -> Level:
        if not self.findings:
            return "publish"
        return "stop" if self.findings[0].gravity == Gravity.STOP else "care"

    @property
    def doubts(self) -> list[Finding]:
        return [found for found in self.findings if found.question]

    @property
    def reasons(self) -> list[Message]:
        return [found.for_analysts for found in self.findings]

    @property
    def headline(self) -> str:
        return f"{_HEADLINES[self.level]} {self.advice}".strip()

    def __str__(self) -> str:
        clear = ["No check found a fault that would change what readers conclude.", *self.checked, *self.unchecked]
        said = [*map(str, self.reasons)] or [*map(str, clear), "Publish the intervals too."]
        dismissed = [f"Accepted by the analyst ({found.code}): {found.message}" for found in self.accepted]
        return " ".join([self.headline, *said, *dismissed])


def answered(job: Job, answer: Answer) -> Job | None:
    """The job with this answer's options. None if they would change nothing, or do not apply to it."""
    kind, options = type(job.spec), answer.applied_to(job.spec.options())
    with suppress(InputError):
        changed = replace(job, spec=kind.from_options(options))
        if "model" in answer.changes:
            # A covariate's own error is something that only its own model allows for.
            if options.get("covariate_variance") or method_for(changed) == method_for(job):
                return None
            unused = dict.fromkeys(special_options(kind) - set(method_for(changed).options))
            changed = replace(job, spec=kind.from_options(options | unused | dict(answer.changes)))
        checked_method(changed)
        return None if changed.spec == job.spec else changed
    return None


def _advice(job: Job, found: list[Finding]) -> tuple[str, Job | None]:
    gravest = [finding for finding in found if finding.gravity == found[0].gravity]
    if gravest[0].question:
        return "Check how the data were read, and fit again.", None
    for answer in (answer for finding in gravest for answer in finding.answers):
        if refit := answered(job, answer):
            return answer.label, refit
    stopped = gravest[0].gravity == Gravity.STOP
    return "Settle what follows, and fit again." if stopped else "Tell readers what follows.", None


def verdict(record: Record) -> Verdict:
    """Only a fit with no open doubt, and none that was dismissed, can say that the sums held."""
    whole, found = record.whole or record, find_concerns(record)
    accepted = [finding for finding in all_findings(record) if finding.code in record.job.spec.accept]
    accepted = [finding for finding in accepted if finding.gravity >= Gravity.CARE]
    failed = any(finding.question or finding.gravity == Gravity.STOP for finding in (*found, *accepted))
    held = [] if failed else list(checked(whole))
    return Verdict(found, accepted, held, list(unchecked(whole)), *(_advice(whole.job, found) if found else ("", None)))


def summary_of(record: Record) -> dict[str, object]:
    """What ``--summary`` writes."""
    judged = verdict(record)
    findings = [
        {
            "code": found.code,
            "gravity": found.gravity.name.lower(),
            "accepted": found in judged.accepted,
            "text": found.message,
        }
        for found in (*judged.findings, *judged.accepted)
    ]
    reading = reading_of(record)
    parts = [{"topic": part.topic, "text": part.words, "source": part.source} for part in reading.parts]
    return record.summary() | {
        "verdict": judged.level,
        "findings": findings,
        "reading": str(reading),
        "reading_parts": parts,
    }
