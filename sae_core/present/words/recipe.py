"""The command and the Python that repeat a job."""

import re
import shlex
import sys
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

from sae_core.ground.file import File, choices, file_name
from sae_core.ground.job import Job
from sae_core.ground.spec.common import Spec

# Reading choices of the main table, and those that only boundaries have, need no prefix.
_UNPREFIXED = {("boundaries", "layer"), ("boundaries", "crs")}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def choice_name(role: str, choice: str) -> str:
    return choice if role == "data" or (role, choice) in _UNPREFIXED else f"{role}_{choice}"


def shell_word(text: str) -> str:
    """One word of a command, for this system's shell. cmd.exe keeps single quotes, so Windows gets double ones."""
    if sys.platform != "win32":
        return shlex.quote(text)
    if re.fullmatch(r"[\w.:/\\+-]+", text):
        return text
    # Backslashes are doubled only before a quote; a doubled quote keeps cmd.exe inside the quoted stretch.
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", text).replace('"', '""') + '"'


def _argument(name: str, *values: object) -> str:
    words = [shell_word(str(value)) for value in values]
    if len(words) == 1 and str(values[0]).startswith("-"):
        return f"{flag(name)}={words[0]}"
    return " ".join([flag(name), *words])


def _kinds(kind: type[Spec]) -> dict[str, str]:
    return {option.name: option.metadata["kind"] for option in fields(kind)}


def command(job: Job, folders: bool = True, change: tuple[str, ...] = (), contrast: tuple[str, ...] = ()) -> str:
    """A data frame appears as a file named after its role. What is sent to others should go without ``folders``."""
    chosen = [_argument(name, *pair) for name, pair in (("contrast", contrast), ("change", change)) if pair]
    sources = {role: job.sources(role) for role in job.inputs}
    return " ".join([command_of(type(job.spec), sources, job.spec.options(), folders), *chosen])


def command_of(
    kind: type[Spec], inputs: Mapping[str, Sequence[Any]], options: Mapping[str, Any], folders: bool = True
) -> str:
    words = ["sae", kind.command]
    locate = (lambda file: str(file.path)) if folders else file_name
    for role in (role for role in kind.roles if role in inputs):
        sources = inputs[role]
        paths = [locate(source) if isinstance(source, File) else f"{role}.parquet" for source in sources]
        if role == "raster":
            words += [_argument(role, f"{raster.column}={path}") for raster, path in zip(sources, paths, strict=True)]
        else:
            words.append(" ".join(map(shell_word, paths)) if role == "data" else _argument(role, *paths))
        if isinstance(sources[0], File):
            words += [_argument(choice_name(role, name), value) for name, value in choices(sources[0]).items()]
    kinds = _kinds(kind)
    for name, value in options.items():
        if kinds[name] == "flag":
            words.append(flag(name))
        elif kinds[name] == "pairs":
            # A leading space keeps an id that starts with a dash from being read as a flag.
            words += [
                _argument(name, *((" " if area.startswith("-") else "") + area for area in pair)) for pair in value
            ]
        elif kinds[name] == "texts" or (kinds[name] == "columns" and any("," in item for item in value)):
            words += [_argument(name, item.replace(",", "\\,") if kinds[name] == "columns" else item) for item in value]
        else:
            words.append(_argument(name, ",".join(value) if kinds[name] == "columns" else value))
    return " ".join(words)


def _python_source(source: object, role: str) -> str:
    if role == "raster" and isinstance(source, tuple):
        return "{" + ", ".join(f"{raster.column!r}: {_python_source(raster, role)}" for raster in source) + "}"
    if isinstance(source, tuple):
        items = [_python_source(item, role) for item in source]
        return items[0] if len(items) == 1 else f"[{', '.join(items)}]"
    if not isinstance(source, File):
        return role
    chosen = "".join(f", {name}={value!r}" for name, value in choices(source).items())
    return f"sae.File({str(source.path)!r}{chosen})" if chosen else repr(str(source.path))


def python(job: Job, change: tuple[str, ...] = (), group: tuple[str, ...] = ()) -> str:
    lines = [
        ("" if role == "data" else f"{role}=") + _python_source(job.inputs[role], role)
        for role in job.spec.roles
        if role in job.inputs
    ]
    for name, value in job.spec.options().items():
        shown = (
            dict(value)
            if _kinds(type(job.spec))[name] == "pairs"
            else list(value)
            if isinstance(value, tuple)
            else value
        )
        lines.append(f"{name}={shown!r}")
    arguments = "".join(f"    {line},\n" for line in lines)
    chosen = f".contrast{group}" if len(group) == 2 else "".join(f".of({name!r})" for name in group)
    return f"import sae_core as sae\n\nresult = sae.{job.spec.function}(\n{arguments}){chosen}" + (
        f".change{change}" if change else ""
    )
