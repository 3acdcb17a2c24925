"""Respondents' answers that are not the amounts they seem: codes for yes and no or for classes, and marks for 0."""

from dataclasses import replace

import numpy as np

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats
from sae_core.ground.findings import Answer
from sae_core.ground.messages import Message, Remedy, offer
from sae_core.ground.notices import Notices, listing, quoted
from sae_core.ground.phrases import Phrase
from sae_core.ground.spec.common import Spec, Zeros
from sae_core.read.cells.codes import means_no_answer
from sae_core.read.cells.oddities import doubt_of_categories
from sae_core.read.tables.column import value_key
from sae_core.read.tables.table import Table, category_key
from sae_core.study.guessing import values

_NO_ANSWER = (-9, -8, -7, -2, -1, 7, 8, 9, 77, 88, 97, 98, 99)
_QUESTION = "Are the answers amounts, or codes for yes and no?"
_MOST_CLASSES, _FEWEST_ANSWERS = 6, 100
_CLASSES = Phrase("Codes for kinds of answer may have been averaged as amounts. Check that before relying on these.")


def _missing(entries: list[str]) -> dict[str, object]:
    return {"missing": entries} if entries else {}


def _codes_for_none(table: Table, column: str, spec: Spec, notices: Notices) -> None:
    """A code that stands far from the other answers may mean none, as 88 days does in some health surveys."""
    for at, found in enumerate(notices):
        entries = found.answers[0].changes.get("missing") if found.code == "suspected-codes" and found.answers else None
        if isinstance(entries, list) and len(found.answers) == 1 and found.column == column:
            codes = {entry: code for entry in entries if (code := entry.rpartition("=")[2]) not in spec.zero}
            if not codes:
                del notices[at]
                return
            none = [
                Answer(f"{code} means 0", {"zero": [code]} | _missing([other for other in codes if other != entry]))
                for entry, code in codes.items()
                if code != "0" and not means_no_answer(table.about(column).labels.get(float(code), "?"))
            ]
            notices[at] = replace(found, answers=(Answer(found.answers[0].label, {"missing": [*codes]}), *none))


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
    if not spec.zero:
        return answers
    places, texts = table.distinct(column)
    keys = {value_key("" if mark == "empty" else mark) for mark in spec.zero}
    zeros = np.array([value_key(text) in keys for text in texts])[places]
    others = np.unique(answers[~zeros & ~np.isnan(answers)])
    yes = f", and {others[0]:g} as 1" if len(others) == 1 else ""
    said = f"As chosen, {listing(spec.zero)} was read as 0 in {int(zeros.sum()):,} records of {quoted(column)}{yes}."
    (notices.info if zeros.any() else notices.caution)("zeros", said)
    return np.where(zeros, 0.0, 0 * answers + 1 if yes else answers)


def _is_a_count(counts: Floats, top: float) -> bool:
    """Of 0, 1 and one more. A count that stops so soon is of something rare, and thins out as it rises."""
    none, one, more = counts
    return bool(top <= 4 and more**2 < 4 * one and one**2 / none < 6 * more + 20 and more < one < none)


def _are_classes(answers: Floats, codes: list[float]) -> bool:
    """Two or three codes; or a few more, unless their counts rise and fall once, as those of a scale or a count do."""
    if not 1 < len(codes) <= _MOST_CLASSES or len(answers) < _FEWEST_ANSWERS or (codes[0] == 0 and len(codes) == 2):
        return False
    counts = np.array([np.count_nonzero(answers == code) for code in codes], dtype=float)
    if len(codes) <= 3:
        return codes[:2] != [0, 1] or not _is_a_count(counts, codes[2])
    peaks = np.minimum(np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1])
    return codes[0] >= 1 and codes[-1] <= 9 and bool(((3 * counts < peaks) & (peaks > 0.05 * len(answers))).any())


def _shares(names: dict[float, str], missing: list[str]) -> list[Answer]:
    """For each class, the options that give its share."""
    return [
        Answer(f"The share who answered {name}", {"zero": [f"{no:g}" for no in names if no != yes]} | _missing(missing))
        for yes, name in names.items()
    ]


def _answer_categories(table: Table, column: str, answers: Floats, spec: Spec, notices: Notices) -> None:
    """The reader doubts labelled classes, but cannot know that the share of one may be asked for, or has been."""
    labels, codes = table.about(column).labels, np.unique(answers).tolist()
    for at, found in enumerate(notices):
        if found.code == "codes-as-numbers" and found.column == column:
            if spec.zero and set(codes) <= {0, 1}:
                del notices[at]
            elif not spec.zero:
                refusals = [code for code in codes if means_no_answer(labels.get(code, "?"))]
                names = {code: quoted(labels.get(code, f"{code:g}")) for code in codes if code not in refusals}
                remedy = "For the share of one, name all the others" + offer("zero") + "."
                doubt = doubt_of_categories(column, table.name, labels.keys() & codes, table.about(column), remedy)
                shares = _shares(names, [f"{column}={code:g}" for code in refusals])
                notices[at] = replace(doubt, answers=tuple(shares))
            return


def _doubt_classes(
    column: str, opening: str, codes: list[float], missing: list[str], notices: Notices, recodes: bool
) -> None:
    found = _shares({code: f"{code:g}" for code in codes}, missing)
    if codes[:2] == [0, 1] and len(codes) == 3:  # one of them may be for those who were not asked, or did not know
        third = f"{codes[2]:g}"
        for yes, no, unasked in (("1", "0", third), ("1", third, "0"), (third, "1", "0")):
            changes = {"zero": [no], "missing": [*missing, f"{column}={unasked}"]}
            found.append(Answer(f"{yes} is yes, {no} is no, and {unasked} is no answer", changes))
    remedy = "name the codes of all the others" + offer("zero") + "." if recodes else "save a column of 0 and 1."
    said = f"{opening}, which were taken as amounts. For the share who gave one answer, " + remedy
    notices.care("coded-answers", said, _CLASSES, *(found if recodes else []), question=_QUESTION)


def report_coded_answers(table: Table, column: str, answers: Floats, spec: Spec, notices: Notices) -> None:
    """Labelled codes are reported by the reader, which knows what they mean."""
    answers, recodes = answers[~np.isnan(answers)], isinstance(spec, Zeros)
    if recodes:
        _codes_for_none(table, column, spec, notices)
        _answer_categories(table, column, answers, spec, notices)
    if len(codes := np.unique(answers)) > _MOST_CLASSES + len(_NO_ANSWER):
        return
    given = [code for code in codes.tolist() if code not in _NO_ANSWER]
    given = given if len(given) > 1 else codes.tolist()  # as with 1 and −1
    if not values.are_whole(codes) or not table.about(column).labels.keys().isdisjoint(given):
        return
    refusals = [f"{code:g}" for code in codes if code not in given]
    yes_or_no = given == [1, 2] or (given == [0, 1] and bool(refusals))
    if not yes_or_no and not _are_classes(answers, given):
        return
    held = (", " if len(given) > 2 else " and ").join(f"{code:g}" for code in given)
    held += "".join(f", {code}" for code in refusals)
    opening = f"The column {quoted(column)} of {quoted(table.name)} holds only {held}"
    declared = [f"{column}={code}" for code in refusals]
    if not yes_or_no:
        _doubt_classes(column, opening, given, declared, notices, recodes)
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
