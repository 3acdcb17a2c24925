"""A specification with its inputs. The library, the command line, the dashboard and projects all run one."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sae_core.io.file import SHAPEFILE_PARTS, File, bundled, in_memory, suffix
from sae_core.notices import InputError
from sae_core.parallel import Runner, one_blas_thread
from sae_core.spec import AreaSpec, IpfSpec, Spec, UnitSpec

if TYPE_CHECKING:
    from sae_core.result import Result


@dataclass(frozen=True, eq=False)
class Job:
    """``inputs`` maps each role to a File or a data frame; the unit model's data is a tuple of them."""

    spec: Spec
    inputs: Mapping[str, Any]

    @classmethod
    def of(cls, spec: Spec, **sources: Any) -> "Job":
        inputs = {}
        for role, source in sources.items():
            if source is None:
                continue
            if role not in spec.roles:
                raise InputError(f"sae {spec.command} reads no {role} file. Leave it out.")
            several = list(source) if isinstance(source, list | tuple) else [source]
            if isinstance(spec, UnitSpec) and role == "data":
                inputs[role] = tuple(_source(item, role) for item in several)  # streamed, so left on disk
            else:
                inputs[role] = _single([_source(item, role) for item in several], role)
        needed = {IpfSpec: ("data", "margins"), UnitSpec: ("data", "population")}.get(type(spec), ("data",))
        for role in needed:
            if role not in inputs or (isinstance(inputs[role], tuple) and not inputs[role]):
                raise InputError(f"sae {spec.command} needs a {role} file.")
        return cls(spec, inputs)

    def sources(self, role: str) -> tuple[Any, ...]:
        source = self.inputs[role]
        return source if isinstance(source, tuple) else (source,)

    def run(self, runner: Runner | None = None) -> "Result":
        runner = runner or Runner()
        with one_blas_thread():
            if isinstance(self.spec, AreaSpec):
                from sae_core.area.fit import fit_areas

                return fit_areas(self, self.spec, runner)
            if isinstance(self.spec, IpfSpec):
                from sae_core.unit.ipf import fit_ipf

                return fit_ipf(self, self.spec, runner)
            from sae_core.unit.spacetime import fit_spacetime

            assert isinstance(self.spec, UnitSpec)
            return fit_spacetime(self, self.spec, runner)


def _source(source: Any, role: str) -> Any:
    if isinstance(source, File):
        return source
    if isinstance(source, str | os.PathLike):
        return File(os.fspath(source))
    if role == "neighbours" and hasattr(source, "adjacency"):  # a libpysal Graph
        return source.adjacency.reset_index()
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        return source.copy(deep=False)
    raise InputError(f"{role} is a {type(source).__name__}. Give a path, a File or a pandas DataFrame.")


def _single(sources: list[Any], role: str) -> Any:
    if len(sources) == 1:
        return in_memory(sources[0]) if isinstance(sources[0], File) else sources[0]
    if role == "boundaries" and all(isinstance(source, File) for source in sources):
        parts = [source for source in sources if suffix(source) in SHAPEFILE_PARTS]
        if parts:
            return bundled(parts)
    raise InputError(f"Give one {role} file, not {len(sources)}. Only a shapefile comes in several parts.")
