"""What was noticed while a column's numbers were read. A file that comes in pieces keeps one tally throughout."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from sae_core.ground import cautions
from sae_core.ground.findings import Answer, Finding, Gravity
from sae_core.ground.messages import Message, Text, offer
from sae_core.ground.notices import Notices, counted, listing, quoted
from sae_core.ground.phrases import Phrase
from sae_core.read.cells.codes import Extremes, code_text
from sae_core.read.cells.column_facts import About
from sae_core.read.cells.marks import ROUND_BRACKETS


def doubt_codes(column: str, codes: Iterable[float], evidence: str, notices: Notices, sure: bool = True) -> None:
    written = list(map(code_text, codes))
    said = f"{evidence} If they are codes, declare them missing" + offer(missing=f"{column}={','.join(written)}") + "."
    answer = Answer("They mean missing", {"missing": [f"{column}={code}" for code in written]})
    question = "Are these values numbers, or codes for a missing answer?"
    gravity = Gravity.STOP if sure else Gravity.CARE
    notices.merge([Finding("suspected-codes", gravity, said, cautions.CODES_COUNTED, (answer,), question, column)])


def _named(codes: Iterable[float], about: About) -> str:
    return listing([f"{code_text(code)} for {quoted(about.labels[code])}" for code in sorted(codes)], 4, quote=False)


def doubt_of_categories(column: str, file: str, codes: Iterable[float], about: About, remedy: Text) -> Finding:
    said = f"The column {quoted(column)} of {quoted(file)} holds categories, whose codes were taken as amounts: "
    message = Message.of(f"{said}{_named(codes, about)}. " + remedy)
    question = "Are these codes amounts?"
    return Finding("codes-as-numbers", Gravity.STOP, message, cautions.CODES_COUNTED, (), question, column)


@dataclass
class Tally:
    marks: Counter[str] = field(default_factory=Counter)  # that counted as missing
    declared: Counter[str] = field(default_factory=Counter)
    flags: Counter[str] = field(default_factory=Counter)
    bounds: Counter[str] = field(default_factory=Counter)
    percent_signs: set[bool] = field(default_factory=set)  # whether values had one
    decimal_marks: set[str] = field(default_factory=set)
    extremes: Extremes = field(default_factory=Extremes)
    no_answers: Counter[float] = field(default_factory=Counter)  # going by their labels
    recoded: dict[float, float] = field(default_factory=dict)  # likewise
    categories: set[float] = field(default_factory=set)  # codes that are labelled as categories, not as amounts
    named: set[float] = field(default_factory=set)  # amounts that have a label, such as 95 for "95+"

    def suspects(self) -> dict[float, int]:
        return dict(sorted((self.extremes.suspects() | self.no_answers).items()))

    def report(self, column: str, file: str, about: About, notices: Notices) -> None:
        notices.merge(about.notices)
        labels, marks = about.labels, Counter({m: n for m, n in self.marks.items() if m not in about.understood})
        where = f"column {quoted(column)} of {quoted(file)}"
        for code, cells, opening in (
            ("missing-codes", marks, "In"),
            ("declared-missing", self.declared, "As chosen, in"),
        ):
            if cells:
                notices.info(
                    code,
                    f"{opening} {where}, {counted(cells.total(), 'cell')} with {listing(sorted(cells), 4)} counted as "
                    "missing.",
                )
        if self.recoded:
            read = [
                f"{code_text(code)} ({quoted(labels[code])}) as {code_text(to)}" for code, to in self.recoded.items()
            ]
            notices.info("labels-read", f"The {where} was read by its labels: {listing(read, 4, quote=False)}.")
        if self.categories:
            remedy = "For the share of a category, save a column of 0 and 1."
            notices.merge([doubt_of_categories(column, file, self.categories, about, remedy)])
        if self.named:
            said = f"The {where} has labelled values, which were read as their codes: {_named(self.named, about)}."
            notices.info("codes-as-numbers", said)
        if self.flags:
            flags = [f"{count:,} with {quoted(flag)}" for flag, count in sorted(self.flags.items())]
            notices.info(
                "flagged-values",
                f"In {where}, {counted(self.flags.total(), 'number')} had a quality flag "
                f"({listing(flags, 6, quote=False)}). Each was read as the number.",
            )
        if self.flags[ROUND_BRACKETS]:
            notices.care(
                "bracketed-values",
                f"In {where}, {counted(self.flags[ROUND_BRACKETS], 'number')} in round brackets were read as positive, "
                "since reports mark a small sample so. If the brackets stand for a minus, as in accounts, write one.",
                cautions.MAY_BE_BIASED,
                question="Are the numbers in brackets positive?",
            )
        if self.bounds and not about.bounds_understood:
            notices.care(
                "bounded-values",
                f"In {where}, {counted(self.bounds.total(), 'cell')} gave only a bound "
                f"({listing(sorted(self.bounds), 4)}). Each was read as the bound itself, though the true value lies "
                "beyond it. To leave them out, declare them missing" + offer("missing") + ".",
                cautions.BOUNDED,
            )
        if len(self.percent_signs) == 2:
            notices.care(
                "percent-signs",
                f"Only some values in {where} have a per cent sign. All were read as written "
                "(12.5% is 12.5): check that they are on one scale.",
                Phrase("The figures may not all be in the same units."),
                question="Are all the values on one scale?",
            )
        if suspects := self.suspects():
            named = [code_text(code) + (f" for {quoted(labels[code])}" if code in labels else "") for code in suspects]
            said = (
                f"In {where}, {counted(sum(suspects.values()), 'value')} may be codes for a missing answer, but "
                f"counted as numbers: {listing(named, 6, quote=False)}."
            )
            doubt_codes(column, suspects, said, notices)
