"""The verdict and the reading, as readers are told them: in whole sentences, with no name of a file or an option."""

from dataclasses import dataclass

from sae_core.assess.judging.concerns import MOSTLY_UNSAMPLED
from sae_core.assess.judging.reading import reading_of
from sae_core.assess.judging.verdict import Verdict, verdict
from sae_core.assess.parts.focus import unfocused
from sae_core.assess.places.grouping import averages
from sae_core.assess.places.regions import pooled
from sae_core.ground.phrases import Phrase
from sae_core.ground.record import Record
from sae_core.ground.version import RELEASE
from sae_core.present.view.for_readers import fit_of, whole_period
from sae_core.present.view.language import Language
from sae_core.present.view.settings import Presentation
from sae_core.present.words import explanations, methods

_HEADLINES = {
    "publish": Phrase("Fit to publish."),
    "care": Phrase("Publish with care."),
    "stop": Phrase("Not yet fit to publish."),
}
Section = tuple[str, list[str]]  # a heading, and its paragraphs


@dataclass(frozen=True)
class Judgement:
    level: str
    headline: str
    reasons: list[str]
    reading: Section
    checks: list[Section]  # what was checked, what cannot be, and the doubts that the analyst accepted

    @property
    def in_short(self) -> str:
        return " ".join([self.headline, *self.reasons])

    def on_checks(self, say: Language) -> list[str]:
        """A paragraph for each section, where there is no room for headings."""
        return [say.labelled(heading, " ".join(lines)) for heading, lines in self.checks]


def _verdict(shown: Record) -> Verdict:
    fit = fit_of(shown)
    return fit.once("verdict for readers", lambda: verdict(fit))


def stopped(shown: Record, say: Language) -> list[str]:
    """For whatever may be seen alone, as a slide, a map or a sheet may."""
    return [say(_HEADLINES["stop"])] if _verdict(shown).level == "stop" else []


def warnings(shown: Record, say: Language, of_one_area: bool = False) -> list[str]:
    """What must be read before any figure. A fit that is stopped says so; "with care" is said by its reasons."""
    if of_one_area:  # its own headline says whether it was surveyed
        return stopped(shown, say) + explanations.concerns(shown, say, but=MOSTLY_UNSAMPLED)
    return stopped(shown, say) + explanations.doubts(shown, say)


def _reading(shown: Record, settings: Presentation) -> list[str]:
    """The survey's reach is that of the period shown, and comes last, so that the rest can speak of "they"."""
    whole, say = unfocused(shown), settings.say
    period = "".join(whole.part) or settings.when
    subject = settings.indicator_of(whole) + (f", {period}" if period else "")
    parts = (part.for_readers for part in reading_of(fit_of(shown)).parts if part.topic != "where")
    return [
        say("The figures are estimates of this indicator: {subject}.", subject=subject),
        *(say(words) for words in parts if words),
        methods.reach(whole, whole.table["sampled"], say, "".join(whole.part)),
    ]


def speakers_notes(shown: Record, settings: Presentation) -> list[str]:
    judged = judgement(shown, settings)
    return [judged.in_short, " ".join(judged.reading[1]), *judged.on_checks(settings.say)]


def judgement(shown: Record, settings: Presentation) -> Judgement:
    """Of one period."""
    judged, say = _verdict(shown), settings.say
    accepted = [say(found.for_readers) for found in judged.accepted if found.for_readers]
    clear = [say("No check found a fault that would change what readers conclude.")]
    if accepted:
        clear = [say("The checks raised only doubts that the analyst has judged to be false alarms.")]
    doubts = explanations.doubts(shown, say)  # those of a region in focus may not hold the verdict's reason
    checks = [
        (say("What was checked"), [say(words) for words in judged.checked]),
        (say("What cannot be checked"), [say(words) for words in judged.unchecked]),
        (say("Doubts that the analyst has judged to be false alarms"), list(dict.fromkeys(accepted))),
    ]
    return Judgement(
        judged.level,
        say(_HEADLINES[judged.level]),
        clear + doubts if judged.level == "publish" else doubts or explanations.concerns(shown, say),
        (say("What these figures are"), _reading(shown, settings)),
        [section for section in checks if section[1]],
    )


def methods_note(record: Record, settings: Presentation, in_full: bool = True) -> list[Section]:
    """Ready to go into a publication: the data and the model, and ``in_full`` the checks and the references."""
    say, whole = settings.say, whole_period(record, settings)
    judged, model = judgement(whole, settings), methods.model_in_words(whole, say)
    if pooled(whole).weighted and (how := pooled(whole).how):
        model += [say("The figures of regions and of the whole are means of the areas.")] if averages(whole) else []
        model.append(say(how))
    model.append(say("The estimates were made with SAE Atlas {release}.", release=RELEASE))
    data = [settings.source_line, *judged.reading[1], *methods.data_in_words(whole, say)]
    rest = [(say("Verdict"), [judged.in_short]), *judged.checks, (say("References"), methods.references(record))]
    return [(say("Data"), list(filter(None, dict.fromkeys(data)))), (say("Model"), model), *(rest if in_full else [])]
