"""Respondents' answers that are not the amounts they seem: codes for yes and no, and marks or blanks for 0."""

from dataclasses import replace

import numpy as np

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats
from sae_core.ground.findings import Answer
from sae_core.ground.messages import Message, Remedy, offer
from sae_core.ground.notices import Notices, listing, quoted, roughly
from sae_core.ground.phrases import Phrase
from sae_core.ground.spec.common import Spec, Zeros
from sae_core.read.tables.column import value_key
from sae_core.read.tables.table import Table, category_key
from sae_core.study.guessing import values

_NO_ANSWER = (-9, -8, -7, -2, -1, 7, 8, 9, 77, 88, 97, 98, 99)
_QUESTION = "Are the answers amounts, or codes for yes and no?"
_MOST_CLASSES, _FEWEST_ANSWERS = 6, 100
_MANY_BLANKS, _SPREAD_OUT = 0.3, 0.5  # a share of the records, and the answers' coefficient of variation
_MANY_AMOUNTS, _HEAP = 100, 0.05  # distinct answers, and a share of the records
_CLASSES = Phrase("Codes for kinds of answer may have been averaged as amounts. Check that before relying on these.")


def _missing(entries: list[str]) -> dict[str, object]:
    return {"missing": entries} if entries else {}


def _codes_for_none(column: str, spec: Spec, notices: Notices) -> None:
    """A code that stands far from the other answers may mean none, as 88 days does in some health surveys."""
    for at, found in enumerate(notices):
        entries = found.answers[0].changes.get("missing") if found.code == "suspected-codes" and found.answers else None
        if isinstance(entries, list) and len(found.answers) == 1 and entries[0].rpartition("=")[0] == column:
            codes = {entry: code for entry in entries if (code := entry.rpartition("=")[2]) not in spec.zero}
            if not codes:
                del notices[at]
                return
            none = [
                Answer(f"{code} means 0", {"zero": [code]} | _missing([other for other in codes if other != entry]))
                for entry, code in codes.items()
            ]
            notices[at] = replace(found, answers=(Answer(found.answers[0].label, {"missing": [*codes]}), *none))


def _doubt_blanks(table: Table, column: str, answers: Floats, notices: Notices) -> None:
    """Questionnaires skip those who have none of a thing. Then no answer is 0, although many are small."""
    known = answers[~np.isnan(answers)]
    if not 0 < len(known) < len(answers) or known.min() <= 0:
        return
    blanks, ticked = int((table.texts(column) == "").sum()), bool((known == 1).all())
    if blanks and (ticked or (blanks > _MANY_BLANKS * len(table) and known.std() > _SPREAD_OUT * known.mean())):
        notices.care(
            "vanished-zeros",
            f"{blanks:,} records have an empty cell in {quoted(column)} and were left out, and no answer is 0. If an "
            f"empty cell means 0, the answers average {roughly(known.sum() / (len(known) + blanks))}, and not "
            f"{roughly(known.mean())}" + offer(zero="empty") + ".",
            cautions.MAY_BE_BIASED,
            Answer("It means 0", {"zero": ["empty"]}),
            Answer("It means that there is no answer", {"accept": ["vanished-zeros"]}),
            question="Does an empty cell mean 0?",
        )


def _doubt_top_code(column: str, answers: Floats, notices: Notices) -> None:
    """Amounts thin out towards their largest. A share, or a score out of 100, may well heap up there."""
    distinct, counts = np.unique(answers[~np.isnan(answers)], return_counts=True)
    if len(distinct) < _MANY_AMOUNTS or distinct[-1] in (1, 100) or any(f.code == "suspected-codes" for f in notices):
        return
    if counts[-1] > max(_HEAP * counts.sum(), 3 * counts[len(counts) // 2 : -1].max()):
        notices.care(
            "top-coded-answers",
            f"{counts[-1] / counts.sum():.0%} of the answers in {quoted(column)} are exactly the largest, "
            f"{distinct[-1]:,g}. If that stands for anything above it too, the means run low, most of all where they "
            "are high.",
            cautions.MAY_BE_BIASED,
            question="Is the largest answer a true amount?",
        )


def _from_words(table: Table, column: str, spec: Spec, notices: Notices) -> Floats | None:
    """Answers in words, of which all but one were declared to mean 0 or to be missing."""
    if not spec.zero or table.is_numeric(column):
        return None
    labels, noes = table.labels(column, said := Notices()), {category_key(mark) for mark in spec.zero}
    yeses = {label for label in set(labels) if label and category_key(label) not in noes}
    if len(yeses) != 1:
        return None
    notices.merge(said)
    notices.info(
        "zeros", f"As chosen, {listing(spec.zero)} was read as 0 in {quoted(column)}, and {listing(yeses)} as 1."
    )
    return np.where((labels == "") & ("empty" not in spec.zero), np.nan, labels == yeses.pop())


def read_answers(table: Table, column: str, spec: Spec, notices: Notices) -> Floats:
    """With the marks and codes that were declared to mean 0. If one other code is left, that means 1."""
    if (worded := _from_words(table, column, spec, notices)) is not None:
        return worded
    answers = table.numbers(column, notices)
    if isinstance(spec, Zeros):
        _codes_for_none(table.column(column), spec, notices)
        if not spec.zero:
            _doubt_blanks(table, column, answers, notices)
            _doubt_top_code(column, answers, notices)
    if not spec.zero:
        return answers
    places, texts = table.distinct(column)
    keys = {value_key("" if mark == "empty" else mark) for mark in spec.zero}
    zeros = np.array([value_key(text) in keys for text in texts])[places]
    others = np.unique(answers[~zeros & ~np.isnan(answers)])
    yes = f", and {others[0]:g} as 1" if len(others) == 1 else ""
    said = f"As chosen, {listing(spec.zero)} was read as 0 in {int(zeros.sum()):,} records of {quoted(column)}{yes}."
    (notices.info if zeros.any() else notices.caution)("zeros", said)
    return np.where(zeros, 0.0, answers / others[0] if yes and others[0] else answers)


def _are_classes(answers: Floats, codes: list[float]) -> bool:
    """Two or three codes; or a few more, unless their counts rise and fall once, as those of a scale or a count do."""
    if not 1 < len(codes) <= _MOST_CLASSES or codes[0] < 1 or codes[-1] > 9 or len(answers) < _FEWEST_ANSWERS:
        return False
    counts = np.array([np.count_nonzero(answers == code) for code in codes])
    peaks = np.minimum(np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1])
    return len(codes) <= 3 or bool(((3 * counts < peaks) & (peaks > 0.05 * len(answers))).any())


def _doubt_classes(opening: str, codes: list[float], missing: list[str], notices: Notices, recodes: bool) -> None:
    named = [f"{code:g}" for code in codes]
    found = [
        Answer(f"The share who answered {yes}", {"zero": [no for no in named if no != yes]} | _missing(missing))
        for yes in named
    ]
    remedy = "name the codes of all the others" + offer("zero") + "." if recodes else "save a column of 0 and 1."
    said = f"{opening}, which were taken as amounts. For the share who gave one answer, " + remedy
    notices.care("coded-answers", said, _CLASSES, *(found if recodes else []), question=_QUESTION)


def report_coded_answers(table: Table, column: str, answers: Floats, notices: Notices, recodes: bool = True) -> None:
    """Labelled codes are reported by the reader, which knows what they mean. Not every method ``recodes``."""
    if not len(answers) or table.about(column).labels or not values.are_whole(answers):
        return
    codes = np.unique(answers)
    refusals = [f"{code:g}" for code in codes if code in _NO_ANSWER]
    given = [code for code in codes.tolist() if code not in _NO_ANSWER]
    yes_or_no = given == [1, 2] or (given == [0, 1] and bool(refusals))
    if not yes_or_no and not _are_classes(answers, given):
        return
    held = " and ".join(f"{code:g}" for code in given) + "".join(f", {code}" for code in refusals)
    opening = f"The column {quoted(column)} of {quoted(table.name)} holds only {held}"
    declared = [f"{column}={code}" for code in refusals]
    if not yes_or_no:
        _doubt_classes(opening, given, declared, notices, recodes)
        return
    missing = _missing(declared)
    remedies = [Remedy("missing", f"{column}={','.join(refusals)}")] if refusals else []
    if given == [0, 1]:
        found = [Answer(f"{listing(refusals, quote=False)}: no answer was given", missing)]
        said = ", so the others may be codes for no answer. If so, declare them" + offer(*remedies) + "."
    else:
        found = [Answer(f"{yes} is yes, and {no} is no", {"zero": [f"{no}"]} | missing) for yes, no in ((1, 2), (2, 1))]
        said = Message.of(
            ", which often stand for yes and no. They were taken as amounts, so a mean of 1.8 says that 80% answered "
            "2. For a rate, "
        )
        said += "name the code for no" + offer(*remedies, zero="2") + "." if recodes else "save a column of 0 and 1."
        found = found if recodes else []
    notices.stop("coded-answers", opening + said, cautions.CODED_ANSWERS, *found, question=_QUESTION)
