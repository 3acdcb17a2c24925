"""All that can be known of the next fit before it is run."""

from dataclasses import dataclass

import numpy as np

from dashboard.work.draft import Draft
from sae_core.assess.judging.matching import Matching
from sae_core.ground.array_types import Mask
from sae_core.ground.findings import Answer, Finding, Gravity
from sae_core.ground.job import Job
from sae_core.ground.messages import Message, offer
from sae_core.ground.notices import InputError, Notices, quoted, roughly
from sae_core.ground.spec.common import Geography
from sae_core.ground.spec.poverty import PovertySpec
from sae_core.methods.ipf.inputs import margin_areas
from sae_core.study.geography.locations import Locations
from sae_core.study.guessing import values

POVERTY_LINE = "poverty-line"


@dataclass(frozen=True)
class Outlook:
    job: Job | None
    matching: Matching | None
    trouble: InputError | None  # what the fit would stop on
    required: list[Finding]  # questions that no verdict would repeat, so the fit waits for their answers
    doubts: list[Finding]  # left open, they keep the verdict from being green
    optional: list[Finding]  # any answer gives a sound map
    notices: list[Finding]

    @property
    def sampled(self) -> Mask:
        """Of each area, in any period or group."""
        assert self.matching is not None
        return self.matching.sampled.reshape(len(self.matching.locations.areas), -1).sum(axis=1) > 0

    @property
    def ready(self) -> bool:
        return not (self.required or self.trouble)


def _notices(draft: Draft, found: Matching) -> list[Finding]:
    # Under arcsine and the recommended model a rate of 0 gets its variance another way, which the fit reports.
    method, now = draft.method, draft.under()
    arcsine = "transform" in method.options and now.options.get("transform") == "arcsine"
    settled = {*now.names("accept"), *(["unknown-variance"] if arcsine or method.recommended else [])}
    settled |= {"unmatched"} if found.unmatched else set()
    return [notice for notice in found.locations.areas.notices if notice.code not in settled]


def _of_margins(draft: Draft) -> Matching:
    """A national sample has no areas, so it is the margins that meet the map."""
    spec, files = draft.spec(), (draft.table("margins"), draft.file("boundaries"))

    def match() -> Matching:
        areas = margin_areas(files[0], spec.id, files[1], spec, Notices())[1]
        return Matching(Locations(areas, Geography.within(spec), None), np.zeros(len(areas), dtype=bool), False)

    return draft.remembered("margins", (spec, *files), match)


def _line_asked(draft: Draft) -> list[Finding]:
    """No file says where poverty begins, so every poverty map starts with this question, and it is no error."""
    options, income = draft.options, draft.outcome
    if draft.method.spec is not PovertySpec or not income or options.get("line") or options.get("line_share"):
        return []
    known = values.known(draft.table().glance(), draft.table().column(income))
    ends = np.quantile(known, [0.1, 0.9]) if len(known) else ()
    usual = f", which mostly lies between {' and '.join(map(roughly, ends))}" if len(ends) else ""
    said = Message.of(
        f"Type it in the units of {quoted(income)}{usual}" + offer("line") + ", or take a share of the median."
    )
    answers = tuple(Answer(f"{share:.0%} of the median", {"line_share": share}) for share in (0.6, 0.5))
    return [Finding(POVERTY_LINE, Gravity.CAUTION, said, None, answers, "What is the poverty line?")]


def outlook(draft: Draft) -> Outlook:
    seen, required, job = draft.inspection(), draft.needed or _line_asked(draft), None
    found, trouble = seen.matching, seen.refusal
    try:
        job = draft.job()
        if draft.situation.national:
            found, trouble = _of_margins(draft), None
        elif found and found.locations.listed is not None:
            _ = found.locations.graph  # making it checks the list against the ids and the shapes
    except InputError as error:
        trouble = trouble or error
    others = [
        asked for asked in seen.questions if asked not in required and asked.code not in draft.under().names("accept")
    ]
    return Outlook(
        job,
        found,
        trouble,
        required,
        doubts=[asked for asked in others if asked.gravity >= Gravity.CARE],
        optional=[asked for asked in others if asked.gravity < Gravity.CARE],
        notices=[notice for notice in _notices(draft, found) if not notice.question] if found else [],
    )
