"""One verdict on a fit, as a fold over its findings, and the job that follows its advice."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

from sae_core.assess.concerns import all_findings, find_concerns
from sae_core.ground.findings import Answer, Finding, Gravity
from sae_core.ground.job import Job
from sae_core.ground.messages import Message
from sae_core.ground.notices import InputError
from sae_core.ground.record import Record
from sae_core.methods.table import checked_method, method_for, special_options

Level = Literal["publish", "care", "stop"]
_HEADLINES = {"publish": "Fit to publish.", "care": "Publish with care.", "stop": "Not yet fit to publish."}


@dataclass(frozen=True)
class Verdict:
    findings: list[Finding]  # those that keep it from being green, the gravest first
    accepted: list[Finding]  # those that the analyst has dismissed
    checked: list[str]  # what was held against the files and the fit, in words
    unchecked: list[str]  # what nothing in these files could show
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
        clear = "No check found a fault that would change what readers conclude. Publish the intervals too."
        return " ".join([self.headline, *([str(reason) for reason in self.reasons] or [clear])])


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
    job, found = (record.whole or record).job, find_concerns(record)
    accepted = [finding for finding in all_findings(record) if finding.code in record.job.spec.accept]
    return Verdict(found, accepted, [], [], *(_advice(job, found) if found else ("", None)))
