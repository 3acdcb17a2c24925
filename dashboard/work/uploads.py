"""The files that are loaded, each with its role, and the tables that they hold."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any, TypeVar

import pandas as pd

from dashboard.work.file_roles import ROLES, UNUSED, first_rows, give_role, sorted_by_role
from sae_core.ground.file import RASTER_ROLES, SHAPEFILE_PARTS, File, bundled, file_name, holds_shapes, suffix
from sae_core.ground.notices import InputError
from sae_core.ground.rasters import column_for
from sae_core.ground.references import Absent
from sae_core.ground.spec.places import POPULATION
from sae_core.read.formats import read_table
from sae_core.read.shapes.boundaries import Layer, read_boundaries
from sae_core.read.stacking import Stack
from sae_core.read.tables.table import Table
from sae_core.study.periods.file_periods import periods_of, stacked

Kept = TypeVar("Kept")
_RECALLED = 8


def _identity(file: File) -> str:
    """A file that is given again replaces itself, and all the parts of a shapefile are one."""
    name = file_name(file).lower()
    return PurePath(name).stem + ".shp" if suffix(file) in SHAPEFILE_PARTS else name


@dataclass
class Uploads:
    files: dict[str, list[File]] = field(default_factory=dict)  # by role
    file_periods: dict[str, str] = field(default_factory=dict, kw_only=True)  # as typed, by the file's name
    _guessed: list[File] = field(default_factory=list, init=False)  # those whose role is our guess, oldest first
    _parts: dict[str, File] = field(default_factory=dict, init=False)  # of shapefiles, as they arrive
    _kept: dict[str, tuple[object, Any]] = field(default_factory=dict, init=False, repr=False)
    _latest: list[tuple[object, Any]] = field(default_factory=list, init=False, repr=False)

    def listed(self) -> list[tuple[str, File]]:
        """Each file once, in the order of the roles."""
        first = {file: role for role in reversed(ROLES) for file in self.files.get(role, ())}
        return [(role, file) for role in ROLES for file in self.files.get(role, ()) if first[file] == role]

    def _whole(self, arrived: Sequence[File]) -> list[File]:
        parts = [file for file in arrived if suffix(file) in SHAPEFILE_PARTS]
        self._parts |= {file_name(part): part for part in parts}
        shapefiles = [
            bundled(part for part in self._parts.values() if _identity(part) == name)
            for name in dict.fromkeys(map(_identity, parts))
        ]
        return [file for file in arrived if file not in parts] + shapefiles

    def add(self, arrived: Sequence[File], role: str | None = None) -> None:
        """Without a role, all the guesses are made again, so that the order of arrival does not matter."""
        new = self._whole(arrived)
        for file in new:
            for held_role, old in self.listed():
                if _identity(old) == _identity(file) and role in (None, held_role):
                    self._swap(old, file)
        fresh = [file for file in new if not any(file in files for files in self.files.values())]
        if role:
            for file in fresh:
                give_role(self.files, file, role)
        else:
            self._guessed += fresh
            self._sort()

    def _sort(self) -> None:
        settled = {role: [f for f in files if f not in self._guessed] for role, files in self.files.items()}
        self.files = sorted_by_role({role: files for role, files in settled.items() if files}, self._guessed)

    def _swap(self, old: File, new: File | None) -> None:
        def swapped(files: list[File]) -> list[File]:
            return [kept for file in files if (kept := new if file is old else file)]

        self.files = {role: left for role, files in self.files.items() if (left := swapped(files))}
        self._guessed = swapped(self._guessed)
        self._kept, self._latest = {}, []

    def discard(self, file: File) -> None:
        self._swap(file, None)
        self._parts = {name: part for name, part in self._parts.items() if _identity(part) != _identity(file)}
        self._sort()

    def place(self, file: File, role: str) -> None:
        """The user's word on one file, after which the others stay as they are shown."""
        self._swap(file, None)
        self._guessed = []
        give_role(self.files, file, role)

    def replace_survey(self, file: File) -> None:
        """By the same survey in another shape."""
        self.files["data"], self._guessed = [file], []

    def choose_reading(self, file: File, choice: str, value: object) -> None:
        changes: dict[str, Any] = {choice: value or None}
        self._swap(file, replace(file, **changes))
        self._sort()

    def periods(self) -> list[str] | None:
        """Of the survey's files, where each holds one."""
        files, typed = self.files.get("data", []), self.file_periods
        return self.remembered("periods", (*files, dict(typed)), lambda: periods_of(files, typed))

    def stack(self) -> Stack | None:
        """The survey's files as one table. The unit-level model can also read them as they are."""
        files = self.files.get("data", [])
        if len(files) < 2:
            return None
        periods = self.periods()
        if "population" in self.files and not (periods and all(periods)):
            return None
        return self.remembered("stack", (*files, periods), lambda: stacked(files, periods))

    def sources(self, role: str) -> list[File]:
        """The role's files as a fit takes them. A survey that has shapes is its own boundaries."""
        if role == "data" and (found := self.stack()):
            return [found.file]
        if role == "boundaries" and role not in self.files:
            with suppress(InputError):  # Files says why
                return [file for file in self.files.get("data", [])[:1] if holds_shapes(file)]
        return [file for file in self.files.get(role, []) if not isinstance(file, Absent)]

    @property
    def roles(self) -> set[str]:
        return (set(self.files) - {UNUSED}) | ({"boundaries"} if self.sources("boundaries") else set())

    def file(self, role: str) -> File | None:
        return next(iter(self.sources(role)), None)

    def table(self, role: str = "data") -> Table:
        """Only the first rows of a large file of records."""
        file = self.file(role)
        if file is None:
            raise InputError(f"Add the {ROLES[role].label.lower()} under Files first.")
        return first_rows(file) if role in ("data", "census", "points") else read_table(file)

    def layer(self) -> Layer | None:
        file = self.file("boundaries")
        return read_boundaries(file) if file else None

    def tables(self) -> dict[str, Table]:
        """Those that can be read, by role."""
        found = {}
        for role in (role for role in ROLES if role in self.roles):
            with suppress(InputError):
                if role == "boundaries" and (layer := self.layer()):
                    found[role] = layer.attributes
                elif role in RASTER_ROLES:
                    columns = map(column_for, self.files[role]) if role == "raster" else [POPULATION]
                    found[role] = Table(ROLES[role].label, pd.DataFrame(columns=list(dict.fromkeys(columns))))
                elif ROLES[role].table:
                    found[role] = self.table(role)
        return found

    def remembered(self, name: str, inputs: object, make: Callable[[], Kept]) -> Kept:
        """What ``make`` gave the last time, for as long as ``inputs`` stay the same."""
        if name not in self._kept or self._kept[name][0] != inputs:
            self._kept[name] = (inputs, make())
        return self._kept[name][1]

    def recalled(self, inputs: object, make: Callable[[], Kept]) -> Kept:
        """Likewise, where a few sets of inputs are asked about in turn."""
        for known, made in self._latest:
            if known == inputs:
                return made
        made = make()
        self._latest = [(inputs, made), *self._latest[:_RECALLED]]
        return made
