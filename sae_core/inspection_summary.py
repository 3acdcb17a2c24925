"""An inspection for scripts: plain values that JSON can hold, and a command to paste."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from typing import Any

from sae_core.ground.findings import Answer, Finding, Gravity, acceptance
from sae_core.ground.job import Job
from sae_core.ground.messages import Message
from sae_core.ground.notices import InputError
from sae_core.ground.spec.area import AreaSpec
from sae_core.inspecting import MOST_QUESTIONS, inspected
from sae_core.present.words.recipe import command_of

Worded = Callable[[Message], str]

_OPEN = "CHOOSE"  # in the command, for an option that a question must settle
_ONE_AT_A_TIME = ("where", "zero", "missing", "accept")


def _plain(options: Mapping[str, object]) -> dict[str, object]:
    return {name: list(value) if isinstance(value, tuple) else value for name, value in options.items()}


def _question(code: str, text: str, option: str, answers: Sequence[Answer]) -> dict[str, object]:
    values = [answer.changes[option] for answer in answers if answer.changes.get(option) is not None]
    # Some of the codes for no would be a wrong answer, so they stay together.
    singly = [
        value[0]
        if isinstance(value, list) and option in _ONE_AT_A_TIME and not (option == "zero" and value[1:])
        else value
        for value in values
    ]
    return {
        "option": option,
        "text": text,
        "choices": [value for at, value in enumerate(singly) if value not in singly[:at]],
        "code": code,
        "answers": [{"label": answer.label, "options": _plain(answer.changes)} for answer in answers],
    }


def _option_of(found: Finding) -> str:
    named = [name for answer in found.answers for name, value in answer.changes.items() if value is not None]
    return next(iter([*named, *(remedy.option for remedy in found.for_analysts.remedies)]), "accept")


def _asked(found: Finding, needed: bool, worded: Worded) -> dict[str, object]:
    """Any doubt may be a false alarm, but a fit cannot do without what it ``needed``."""
    answers = [*found.answers]
    if not needed and (as_it_is := acceptance(found.code, answers)):
        answers.append(as_it_is)
    return _question(found.code, f"{found.question} {worded(found.for_analysts)}", _option_of(found), answers)


def _refused(error: InputError, worded: Worded) -> dict[str, object]:
    asked, remedies = error.question, error.words.remedies
    option = asked.option if asked else next((remedy.option for remedy in remedies), "id")
    values = [*asked.choices] if asked else [r.value for r in remedies if r.option == option and r.value is not None]
    answers = [Answer(value, {option: [value] if option in _ONE_AT_A_TIME else value}) for value in values]
    if option == "match":
        near = asked.suggestions if asked else {}
        pairs = {area: found[0] for area, found in near.items() if found}
        answers = [Answer("Leave them out", {"drop_unmatched": True})]
        if pairs and len(set(pairs.values())) == len(near):
            answers.insert(0, Answer("Match each to the area that is spelled most like it", {"match": pairs}))
        return _question("refused", worded(error.words), "drop_unmatched", answers)
    return _question("refused", worded(error.words), option, answers)


def summarised(sources: Mapping[str, object], given: Mapping[str, object], worded: Worded = str) -> dict[str, Any]:
    """An option that the likeliest answer to a doubt would change is not among the sure ones."""
    for name in given:
        AreaSpec.check_name(name)
    told = {"model": "auto"} | {
        name: AreaSpec.cleaned(name, value) for name, value in given.items() if value is not None
    }
    found = inspected(Job.of(AreaSpec(id=_OPEN, value=_OPEN), **sources).inputs, told)
    doubted = {name for asked in found.questions for answer in asked.answers[:1] for name in answer.changes}
    sure = {name: value for name, value in found.options.items() if name not in doubted} | told
    questions = [_asked(asked, asked in found.guess.questions, worded) for asked in found.questions]
    needed = [asked for asked in found.guess.questions if asked.gravity == Gravity.STOP]
    options = {_option_of(asked): _OPEN for asked in needed} | found.proposed | found.options | told
    cleaned = {
        item.name: AreaSpec.cleaned(item.name, options[item.name]) for item in fields(AreaSpec) if item.name in options
    }
    return {
        "options": _plain(sure),
        "questions": [*([_refused(found.refusal, worded)] if found.refusal else []), *questions][:MOST_QUESTIONS],
        "command": command_of(AreaSpec, found.sources, cleaned),
    }
