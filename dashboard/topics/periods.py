"""A survey over several periods, in one table or in a file for each."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, ClassVar

import pandas as pd

from dashboard.choices import Choices
from dashboard.topics.topic import Topic
from sae_core.assess.matching import Matching, match_areas
from sae_core.ground.file import File, file_name, file_size
from sae_core.ground.notices import InputError
from sae_core.ground.spec.area import AreaSpec
from sae_core.methods.entry import Method
from sae_core.methods.table import methods_of
from sae_core.read.cells import ids
from sae_core.read.formats import read_table
from sae_core.read.stacking import Stack, columns_by_period, periods_in_names, stack
from sae_core.read.tables.table import Table
from sae_core.study.guessing.periods import guess_period, period_columns
from sae_core.study.guessing.roles import id_column

FILE_PERIODS = "file_periods"  # the option that holds the periods typed for the files, by name
_STACKED_BYTES = 60_000_000
_NEARLY_ALL = 0.97
_WHICH_PERIODS = (
    "This table has several periods side by side. Press “Follow the areas over time”, or choose one period's column "
    "as “Direct estimate”."
)


def _tell_their_periods(files: list[File]) -> bool:
    """A column such as a census's year, which is the same in every file, does not."""
    tables = [read_table(file) for file in files]
    found = [{label for column in period_columns(table) for label in table.texts(column)} for table in tables]
    return all(found) and (len(set().union(*found)) > len(found[0]) or not periods_in_names(files))


def _share_no_area(files: list[File]) -> bool:
    """As when there is a file for each province."""
    with suppress(InputError):
        tables = [read_table(file) for file in files]
        if key := id_column(tables[0], None):
            areas = [set(ids.of(table, key)) - {""} for table in tables]
            return len(set().union(*areas)) == sum(map(len, areas))
    return False


def file_periods(choices: Choices) -> list[str] | None:
    """The period of each file, as typed or as its name says; None where the files need none."""
    files = choices.files.get("data", [])
    if len(files) < 2 or sum(map(file_size, files)) > _STACKED_BYTES:
        return None
    with suppress(InputError):
        if not choices.remembered("periods told", files, lambda: _tell_their_periods(files) or _share_no_area(files)):
            typed, named = choices.options.get(FILE_PERIODS) or {}, periods_in_names(files) or [""] * len(files)
            return [typed.get(file_name(file), guessed) for file, guessed in zip(files, named, strict=True)]
    return None


def stack_of(choices: Choices) -> Stack | None:
    """The data's files as one table, if they are one for each period. Raises InputError if they do not fit together."""
    files, periods = choices.files.get("data", []), file_periods(choices)
    if len(files) < 2 or sum(map(file_size, files)) > _STACKED_BYTES:
        return None
    # The unit-level model reads several files as they are.
    if not all(periods) if periods else "population" in choices.files:
        return None
    return choices.remembered("stack", (*files, periods), lambda: stack(files, periods))


class Periods(Topic):
    columns = ("time",)
    needs: ClassVar = {"time": "a column of periods"}

    def sources(self, choices: Choices, role: str, files: list[File]) -> list[File]:
        with suppress(InputError):  # the page says why
            if role == "data" and (found := stack_of(choices)):
                return [found.file]
        return files

    def guess(self, choices: Choices, area: str | None) -> dict[str, Any]:
        table = choices.table()
        found = guess_period(table, ids.of(table, area), "population" in choices.files) if area else None
        if found is None:
            # The first of several large files may hold a single period.
            several = len(choices.sources("data")) > 1 or "population" in choices.files
            return {"time": next(iter(period_columns(table)), None) if several else None}
        return {"time": found[0]} | ({"records": False} if found[1] else {})

    def patchy(self, choices: Choices, table: Table) -> set[str]:
        """A covariate that changes is not known where a row is absent."""
        time = choices.options.get("time")
        if not time or choices.records or table is not choices.table() or not table.find(time):
            return set()
        areas = ids.of(table, choices.options["id"])
        if len(table) >= _NEARLY_ALL * len(set(areas)) * len(set(table.texts(time))):
            return set()
        cells = table.glance().cells
        counts = cells.groupby(pd.Series(areas[: len(cells)], cells.index)).nunique().max()
        return set(counts.index[counts > 1])

    def question(self, choices: Choices) -> str | None:
        if "population" in choices.files or not (files := choices.sources("data")):
            return None
        if len(files) == 1:
            wide = not (choices.records or choices.options.get("direct")) and columns_by_period(choices.table())
            return _WHICH_PERIODS if wide else None
        periods = file_periods(choices)
        if periods and not all(periods):
            return "Which period does each file hold? Name it under “The period of each file”, to stack the files."
        if sum(map(file_size, choices.files["data"])) > _STACKED_BYTES:
            return (
                f"Files of more than {_STACKED_BYTES // 10**6} MB together are not stacked here. Upload them as one "
                "table; or, for the unit-level model, add a population file."
            )
        return "These files cannot be stacked as they are. Mend what is said of them, or upload one table."

    def corrected(self, choices: Choices, name: str) -> None:
        if name in ("data", "time"):
            choices.options.pop("error_correlation", None)
        if name == "data" and not choices.options.get("time"):  # the last table had one period, and this may have more
            choices.options["time"] = self.guess(choices, choices.options.get("id"))["time"]

    def lacks(self, choices: Choices, method: Method) -> str | None:
        one_period_only = method.spec is AreaSpec and "time" not in method.options
        return (
            "a table of one period" if one_period_only and choices.options.get("time") and not choices.records else None
        )

    def model(self, choices: Choices) -> str | None:
        if not choices.options.get("time") or not set(choices.files) <= set(AreaSpec.roles):
            return None
        return next(name for name, method in methods_of(AreaSpec).items() if "time" in method.options)

    def options(self, choices: Choices, method: Method, options: dict[str, Any]) -> dict[str, Any]:
        """What only a fit over time can use is hidden without periods, so it must not act."""
        hidden = [name for name in options if method.spec.field(name).metadata.get("after") == "time"]
        return options if options.get("time") else options | dict.fromkeys(hidden)

    def matching(self, choices: Choices, spec: AreaSpec) -> Matching | None:
        time = choices.options.get("time")
        if not time:
            return None
        data, others = choices.sources("data"), {role: choices.file(role) for role in AreaSpec.roles[1:]}
        if not choices.records:
            spec = replace(spec, time=time, error_correlation=choices.options.get("error_correlation"))
        elif "covariate_table" in choices.files and (
            (table := choices.table("covariate_table")).find(time) or period_columns(table)
        ):
            others["covariate_table"] = None  # records are matched with their periods pooled
        found = choices.remembered(
            "matching", (spec, *data, *others.values()), lambda: match_areas(spec, data, **others)
        )
        return replace(found, sampled=found.sampled.reshape(len(found.locations.areas), -1).sum(axis=1) > 0)
