"""Small area estimation. The names in ``__all__`` are the public interface; submodules are private."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sae_core.ground.version import RELEASE

if TYPE_CHECKING:
    from sae_core.api import (
        area_covariates,
        compare,
        cross_validate,
        direct_estimates,
        fit,
        fit_ipf,
        fit_poverty,
        fit_unit,
        inspect,
    )
    from sae_core.ground.file import File
    from sae_core.ground.notices import InputError, Notice
    from sae_core.project import Project
    from sae_core.result import Result
    from sae_core.samples import load_sample

__version__ = RELEASE
__all__ = [
    "File",
    "InputError",
    "Notice",
    "Project",
    "Result",
    "area_covariates",
    "compare",
    "cross_validate",
    "direct_estimates",
    "fit",
    "fit_ipf",
    "fit_poverty",
    "fit_unit",
    "inspect",
    "load_sample",
]

_HOMES = {
    "File": "ground.file",
    "InputError": "ground.notices",
    "Notice": "ground.notices",
    "Project": "project",
    "Result": "result",
    "load_sample": "samples",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `sae --help` does not wait for numpy.
    if name not in __all__:
        raise AttributeError(f"module 'sae_core' has no attribute {name!r}")
    return getattr(import_module(f"sae_core.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__
