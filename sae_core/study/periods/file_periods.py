"""A survey that comes as several files: one for each period, or one for each part of the map."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from sae_core.ground.file import File, file_name, file_size
from sae_core.ground.notices import InputError
from sae_core.read.cells import ids
from sae_core.read.formats import read_table
from sae_core.read.stacking import Stack, periods_in_names, stack
from sae_core.study.guessing.area_ids import id_column
from sae_core.study.guessing.periods import period_columns

_STACKED_BYTES = 60_000_000


def _tell_their_periods(files: Sequence[File]) -> bool:
    """A column such as a census's year, which is the same in every file, does not."""
    tables = [read_table(file) for file in files]
    found = [{label for column in period_columns(table) for label in table.texts(column)} for table in tables]
    return all(found) and (len(set().union(*found)) > len(found[0]) or not periods_in_names(files))


def _share_no_area(files: Sequence[File]) -> bool:
    """As when there is a file for each province."""
    with suppress(InputError):
        tables = [read_table(file) for file in files]
        if key := id_column(tables[0], None):
            areas = [set(ids.of(table, key)) - {""} for table in tables]
            return len(set().union(*areas)) == sum(map(len, areas))
    return False


def _too_large(files: Sequence[File]) -> bool:
    return sum(map(file_size, files)) > _STACKED_BYTES


def periods_of(files: Sequence[File], typed: Mapping[str, str]) -> list[str] | None:
    """The period of each file, as typed for its name or as that says; None where the files need none."""
    if len(files) < 2 or _too_large(files) or _tell_their_periods(files) or _share_no_area(files):
        return None
    named = periods_in_names(files) or [""] * len(files)
    return [typed.get(file_name(file), guessed) for file, guessed in zip(files, named, strict=True)]


def stacked(files: Sequence[File], periods: Sequence[str] | None) -> Stack:
    if _too_large(files):
        raise InputError(
            f"Files of more than {_STACKED_BYTES // 10**6} MB together are not stacked here. Give them as one table; "
            "or, for the unit-level model, add a population file."
        )
    if periods and not all(periods):
        raise InputError(
            "Which period does each file hold? Name it, as in 2019 or 2019Q4, and the files are stacked. If one file "
            "replaces another, remove the older."
        )
    return stack(files, periods)
