"""A specification with its inputs. The library, the command line, the dashboard and projects all run one."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sae_core.ground.file import RASTER_ROLES, SHAPEFILE_PARTS, File, bundled, holds_shapes, in_memory, suffix
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError
from sae_core.ground.rasters import Raster, as_raster, as_rasters, require_own_names
from sae_core.ground.spec.common import Spec
from sae_core.ground.spec.places import POPULATION

_COPIED_CELLS = 5_000_000


@dataclass(frozen=True, eq=False)
class Job:
    """``inputs`` maps each role to a File or a data frame; a streamed role, and ``raster``, has a tuple of them."""

    spec: Spec
    inputs: Mapping[str, Any]

    @classmethod
    def of(cls, spec: Spec, **sources: Any) -> "Job":
        inputs: dict[str, Any] = {}
        for role, source in sources.items():
            if source is None:
                continue
            if role not in spec.roles:
                raise InputError(f"sae {spec.command} reads no {role} file. Leave it out.")
            several = list(source) if isinstance(source, list | tuple) else [source]
            if role == "raster":
                inputs |= {role: rasters} if (rasters := as_rasters(source)) else {}
            elif role == "population_raster" and len(several) == 1:
                inputs[role] = as_raster(several[0], POPULATION)
                require_own_names(as_rasters(sources.get("raster") or ()))
            elif role in spec.streamed_roles:
                inputs[role] = tuple(_source(item, role) for item in several)
            else:
                inputs[role] = _single([_source(item, role) for item in several], role)
        data = inputs.get("data")
        if "boundaries" in spec.roles and "boundaries" not in inputs and isinstance(data, File) and holds_shapes(data):
            inputs["boundaries"] = data
        for role in spec.required_roles:
            if role not in inputs or (isinstance(inputs[role], tuple) and not inputs[role]):
                raise InputError(f"sae {spec.command} needs a {role} file.")
        if "boundaries" not in inputs and (
            spec.lon or spec.extent == "surveyed" or {*inputs} & {"points", *RASTER_ROLES}
        ):
            raise InputError("Points, rasters and the extent all go by the areas' outlines" + offer("boundaries") + ".")
        if "points" in inputs and not spec.value:
            raise InputError("Points place survey records. Name the column of their answers" + offer("value") + ".")
        covariates = [raster.column for raster in inputs.get("raster", ())]
        return cls(spec.with_rasters(covariates, "population_raster" in inputs), inputs)

    @property
    def rasters(self) -> list[Raster]:
        return [raster for role in RASTER_ROLES if role in self.inputs for raster in self.sources(role)]

    @property
    def placed(self) -> bool:
        """Whether the records get their areas from their points."""
        return bool(self.spec.lon or "points" in self.inputs)

    def sources(self, role: str) -> tuple[Any, ...]:
        source = self.inputs[role]
        return source if isinstance(source, tuple) else (source,)


def _source(source: Any, role: str) -> Any:
    if isinstance(source, File):
        return source
    if isinstance(source, str | os.PathLike):
        return File(os.fspath(source))
    if role == "neighbours" and hasattr(source, "adjacency"):  # a libpysal Graph
        return source.adjacency.reset_index()
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        # pandas copies on a later write, but cannot see one to an array that the frame was made from.
        return source.copy(deep=source.size <= _COPIED_CELLS)
    raise InputError(f"{role} is a {type(source).__name__}. Give a path, a File or a pandas DataFrame.")


def _single(sources: list[Any], role: str) -> Any:
    if len(sources) == 1:
        return in_memory(sources[0]) if isinstance(sources[0], File) else sources[0]
    if role in ("boundaries", "points") and all(isinstance(source, File) for source in sources):
        parts = [source for source in sources if suffix(source) in SHAPEFILE_PARTS]
        if parts:
            return bundled(parts)
    raise InputError(f"Give one {role} file, not {len(sources)}. Only a shapefile comes in several parts.")
