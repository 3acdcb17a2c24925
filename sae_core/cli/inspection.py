"""`sae inspect`: the questions go to standard error, and the command to standard output."""

from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sae_core.cli.file_flags import given_files
from sae_core.cli.flag_words import with_flags
from sae_core.cli.option_flags import given
from sae_core.cli.outputs import write_json
from sae_core.cli.terminal import print_out, say
from sae_core.ground.notices import InputError, counted, quoted
from sae_core.ground.spec.area import AreaSpec
from sae_core.inspection_summary import summarised
from sae_core.present.words.recipe import command_of

_MOST_ANSWERS = 12


def _flags(options: Mapping[str, Any]) -> str:
    chosen = {name: AreaSpec.cleaned(name, value) for name, value in options.items() if value is not None}
    return command_of(AreaSpec, {}, chosen).removeprefix("sae fit").strip()


def show_inspection(options: Namespace) -> None:
    sources = given_files(options, AreaSpec)
    inputs = {Path(file.path).resolve() for files in sources.values() for file in files}
    if options.summary and Path(options.summary).resolve() in inputs:
        raise InputError(f"{quoted(options.summary)} is one of the inputs. Write to another name.")
    found = summarised(sources, given(options, AreaSpec), with_flags)
    questions = found["questions"]
    say(f"{counted(len(questions), 'question')}, the weightiest first:" if questions else "Nothing is in doubt.")
    for number, question in enumerate(questions, 1):
        say(f"\n{number}. {question['text']}")
        for answer in question["answers"][:_MOST_ANSWERS]:
            say(f"   {_flags(answer['options']):<40} {answer['label']}")
        if (more := len(question["answers"]) - _MOST_ANSWERS) > 0:
            say(f"   and {more:,} more, which --summary lists")
    if questions:
        say("\nAdd your answers to sae inspect to see what then remains, or to this command:")
    print_out(found["command"] + "\n")
    if options.summary:
        write_json(found, options.summary)
