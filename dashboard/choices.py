"""The files that are loaded and the options that are set, with no opinion on either."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from sae_core.ground.file import File, parsed_once
from sae_core.ground.notices import InputError
from sae_core.ground.spec.common import Geography, Spec
from sae_core.ground.spec.records import Design
from sae_core.ground.spec.regions import Regions
from sae_core.methods.table import METHODS
from sae_core.methods.unit.sums import head_of
from sae_core.read.formats import read_table
from sae_core.read.shapes.boundaries import Layer, read_boundaries
from sae_core.read.tables.table import Table
from sae_core.study.guessing import roles

Kept = TypeVar("Kept")

_SHARED = {f.name for kind in (Spec, Design, Geography, Regions) for f in fields(kind)} | {
    "time",
    "level",
    "seed",
    "truth",
    "replicates",
}


def option_key(name: str, model: str) -> str:
    """Area-level and shared options go by their names; the other commands keep their own under a prefix."""
    kind = METHODS[model].spec
    own = name not in _SHARED or any(f.name == name and f.metadata.get("own") for f in fields(kind))
    return f"{kind.command}.{name}" if own and "value" in kind.required else name


@dataclass
class Choices:
    files: dict[str, list[File]] = field(default_factory=dict)  # by role, as they were uploaded
    options: dict[str, Any] = field(default_factory=dict)  # by option_key
    _kept: dict[str, tuple[Any, Any]] = field(default_factory=dict, kw_only=True)

    @property
    def records(self) -> bool:
        return bool(self.options.get("records"))

    def sources(self, role: str) -> list[File]:
        """The role's files as a fit takes them."""
        return self.files.get(role, [])

    def file(self, role: str) -> File | None:
        return next(iter(self.sources(role)), None)

    def table(self, role: str = "data") -> Table:
        """The whole table; or the first rows of a large file of records."""
        file = self.file(role)
        if file is None:
            raise InputError("Add the survey's table on the Data page first.")
        by_record = role == "census" or (role == "data" and self.options.get("records", True))
        if by_record and len(file.content or b"") > 20_000_000:
            return parsed_once(file, "head", head_of)
        return read_table(file)

    def layer(self) -> Layer | None:
        file = self.file("boundaries")
        return read_boundaries(file) if file else None

    def area_tables(self) -> list[Table]:
        """The tables of one row for each area."""
        tables = [] if self.records else [self.table()]
        tables += [self.table("covariate_table")] if "covariate_table" in self.files else []
        return tables + ([layer.attributes] if (layer := self.layer()) else [])

    def area_columns(self) -> list[str]:
        return list(dict.fromkeys(column for table in self.area_tables() for column in roles.usable_columns(table)))

    def remembered(self, name: str, inputs: Any, make: Callable[[], Kept]) -> Kept:
        """What ``make`` gave the last time, for as long as ``inputs`` stay the same."""
        if name not in self._kept or self._kept[name][0] != inputs:
            self._kept[name] = (inputs, make())
        return self._kept[name][1]
