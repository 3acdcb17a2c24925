"""The columns of a new file beside those of the old, and the job that uses their new names."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from sae_core.ground.file import File
from sae_core.ground.job import Job
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Question, nearest, quoted
from sae_core.ground.rasters import Raster
from sae_core.read.shapes.boundaries import read_boundaries
from sae_core.read.streaming import head_of
from sae_core.read.tables.table import Table
from sae_core.updating.choices import with_changes
from sae_core.updating.new_files import Source, Update, with_new_files
from sae_core.updating.renaming import every_option, named_columns, with_columns_renamed


@dataclass(frozen=True)
class Missing:
    """A column that a fit uses, and that the new file lacks."""

    column: str
    file: str
    candidates: Sequence[str]  # the likeliest first
    is_new: bool  # whether the first of them was not in the old file


def _table(source: Source, role: str) -> Table:
    return read_boundaries(source).attributes if role == "boundaries" else head_of(source, role)


def _only_in(table: Table, other: Table) -> list[str]:
    return [column for column in table.columns if not other.find(column) and not table.about(column).row_numbers]


@dataclass(frozen=True)
class Swap:
    """A table and its successor, with the options that may name its columns."""

    before: Table
    now: Table
    options: list[str]

    @property
    def came(self) -> list[str]:
        return _only_in(self.now, self.before)

    @property
    def went(self) -> list[str]:
        return _only_in(self.before, self.now)

    def new_name(self, told: Mapping[str, str], column: str) -> str:
        found = self.before.find(column)
        names = [new for old, new in told.items() if found and self.before.find(old) == found]
        return self.now.column(names[0]) if names else column

    def missing(self, column: str) -> Missing:
        likely = [*nearest(column, self.came, cutoff=0), *self.came, *nearest(column, self.now.columns)]
        return Missing(column, self.now.name, list(dict.fromkeys([*likely, *self.now.columns])), bool(self.came))


def _swaps(old: Job, new: Job) -> Iterator[Swap]:
    for role in (role for role in old.inputs if role != "neighbours"):
        for before, now in zip(old.sources(role), new.sources(role), strict=True):
            if before is now or isinstance(now, Raster) or (not isinstance(before, File) and before.equals(now)):
                continue
            table, options = _table(now, role), every_option(old.spec)
            # The survey's id column may go by any name in the other files, and the boundaries' is an option of its own.
            apart = {"data": "boundary_id", "boundaries": "id"}.get(role)
            options = [name for name in options if name not in ([apart] if apart else ["id", "boundary_id"])]
            with suppress(InputError):  # the old file is one that the project only refers to
                yield Swap(_table(before, role), table, options)


@dataclass(frozen=True)
class Plan:
    job: Job
    renamed: Job  # before the user's changes to its options
    swaps: list[Swap]
    missing: list[Missing]


def plan_for(old: Job, update: Update) -> Plan:
    job = with_new_files(old, update)
    spec, swaps = job.spec, list(_swaps(old, job))
    moved = {column for swap in swaps for column in swap.came}
    for swap in swaps:
        spec = with_columns_renamed(spec, partial(swap.new_name, update.columns), swap.options)
    changed = with_changes(spec, update.options)
    missing = [
        swap.missing(column)
        for swap in swaps
        for column in named_columns(changed, swap.options)
        if swap.before.find(column) and not swap.now.find(column) and column not in moved
    ]
    return Plan(replace(job, spec=changed), replace(job, spec=spec), swaps, missing)


def refusal(missing: list[Missing]) -> InputError:
    said = []
    for lack in missing:
        hint = f" It may now be called {quoted(lack.candidates[0])}." if lack.is_new else ""
        said.append(f"{quoted(lack.file)} has no column {quoted(lack.column)}, which the project uses.{hint} ")
    remedy = "Give the old name and the new" + offer("rename") + ", or put the column back. Nothing has been changed."
    return InputError("".join(said) + remedy, Question("rename", missing[0].file, missing[0].candidates))
