"""The library's functions. Their keyword options are the fields of the specifications in ground/spec."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from inspect import Parameter, Signature, cleandoc, signature
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import pandas as pd

from sae_core.assess import comparison
from sae_core.ground.file import File
from sae_core.ground.job import Job
from sae_core.ground.notices import InputError, public
from sae_core.ground.spec.area import AreaSpec, Validation
from sae_core.ground.spec.covariates import CovariateSpec
from sae_core.ground.spec.options import Options
from sae_core.ground.spec.places import with_area_id
from sae_core.ground.spec.poverty import PovertySpec
from sae_core.ground.spec.records import DirectSpec, IpfSpec
from sae_core.ground.spec.unit import UnitSpec
from sae_core.ground.workers.parallel import Progress, Runner
from sae_core.inspection_summary import summarised
from sae_core.result import Result, record_of
from sae_core.running import run_job
from sae_core.samples import without_unused_presets
from sae_core.study.direct_table import direct_table
from sae_core.study.raster_table import raster_table

if TYPE_CHECKING:
    from libpysal.graph import Graph

Location = str | PathLike[str] | File
Input: TypeAlias = Location | pd.DataFrame
Inputs: TypeAlias = Input | Sequence[Input]  # the parts of a shapefile, or records in several files
Rasters = Mapping[str, Location] | Sequence[Location] | Location
Function = TypeVar("Function", bound=Callable[..., Any])


def _takes(*kinds: type[Options]) -> Callable[[Function], Function]:
    """Show the options in the function's signature and help, for notebooks and editors."""

    def documented(function: Function) -> Function:
        options = [option for kind in kinds for option in fields(kind)]
        *named, _ = signature(function).parameters.values()
        added = [Parameter(o.name, Parameter.KEYWORD_ONLY, default=o.default) for o in options]
        function.__signature__ = Signature([*named, *added])  # type: ignore[attr-defined]
        lines = [
            f"{o.name}: {o.metadata['help']}" + (f" ({', '.join(c)})" if (c := o.metadata.get("choices")) else "")
            for o in options
        ]
        function.__doc__ = cleandoc(function.__doc__ or "") + "\n\nOptions:\n    " + "\n    ".join(lines)
        return function

    return documented


def _with_notices(table: pd.DataFrame) -> pd.DataFrame:
    table.attrs["notices"] = public(table.attrs["notices"])
    return table


def _area_job(options: dict[str, Any], *sources: object) -> Job:
    """``sources`` are in the order of the specification's roles."""
    files = dict(zip(AreaSpec.roles, sources, strict=True))
    return Job.of(AreaSpec.from_options(with_area_id(without_unused_presets(options), files["points"])), **files)


@_takes(AreaSpec)
def fit(
    data: Inputs,
    *,
    boundaries: Inputs | None = None,
    neighbours: "Input | Graph | None" = None,
    covariate_table: Input | None = None,
    population: Input | None = None,
    points: Inputs | None = None,
    raster: Rasters | None = None,
    population_raster: Location | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Result:
    """Fit an area-level model, y = Xβ + u + e with var(e) known, or a composite estimator.

    Each input is a path, a File or a data frame. ``data`` has one row for each area, or, with
    ``value`` in place of ``direct``, one for each respondent. ``population`` counts each area's people by class.
    ``points`` holds each cluster's place, and ``raster`` maps the names of covariates to GeoTIFFs.

    >>> import sae_core as sae
    >>> result = sae.fit(**sae.load_sample("georgia"))
    >>> result.model, len(result.table), int(result.table["sampled"].sum())
    ('mml', 159, 119)
    """
    job = _area_job(
        options, data, boundaries, neighbours, covariate_table, population, points, raster, population_raster
    )
    return Result(run_job(job, Runner(workers, scheduler, progress)))


@_takes(AreaSpec)
def inspect(
    data: Inputs,
    *,
    boundaries: Inputs | None = None,
    neighbours: "Input | Graph | None" = None,
    covariate_table: Input | None = None,
    population: Input | None = None,
    points: Inputs | None = None,
    raster: Rasters | None = None,
    population_raster: Location | None = None,
    **options: Any,
) -> dict[str, Any]:
    """A first look at the files, which fits nothing. Options that are given stand, and answer its questions.

    It returns ``options``, the keywords of ``fit`` that are sure; ``questions``, each with its ``option``, ``text`` and
    ``choices``; and a ``command`` to paste.

    >>> import sae_core as sae
    >>> found = sae.inspect(sae.load_sample("georgia")["data"])
    >>> found["options"]["direct"], found["options"]["se"], found["questions"]
    ('poverty_rate', 'poverty_se', [])
    """
    sources = {"boundaries": boundaries, "neighbours": neighbours, "covariate_table": covariate_table}
    sources |= {"points": points, "raster": raster, "population_raster": population_raster}
    return summarised({"data": data, "population": population, **sources}, options)


@_takes(AreaSpec, Validation)
def cross_validate(
    data: Inputs,
    *,
    boundaries: Inputs | None = None,
    neighbours: "Input | Graph | None" = None,
    covariate_table: Input | None = None,
    population: Input | None = None,
    points: Inputs | None = None,
    raster: Rasters | None = None,
    population_raster: Location | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Hide sampled areas, predict them as unsampled, and rank the models, best first.

    The table's ``attrs`` hold the ``verdict`` in words, the clear ``winner`` or None, and ``notices``.
    """
    from sae_core.assess.cross_validation import rank_models  # scipy.stats is slow to import

    plan = Validation.from_options({o.name: options.pop(o.name) for o in fields(Validation) if o.name in options})
    job = _area_job(
        options, data, boundaries, neighbours, covariate_table, population, points, raster, population_raster
    )
    return _with_notices(rank_models(job, plan, Runner(workers, scheduler, progress)))


@_takes(DirectSpec)
def direct_estimates(
    data: Inputs, *, boundaries: Inputs | None = None, points: Inputs | None = None, **options: Any
) -> pd.DataFrame:
    """Means, totals, ratios or medians by area, with standard errors for the design. Notices are in ``attrs``."""
    spec = DirectSpec.from_options(with_area_id(options, points))
    return _with_notices(direct_table(Job.of(spec, data=data, boundaries=boundaries, points=points)))


def area_covariates(
    boundaries: Inputs,
    *,
    id: str,
    raster: Rasters | None = None,
    population_raster: Location | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Each area's mean of every raster, weighted by the population raster if there is one, and its ``population``.

    ``raster`` maps names to GeoTIFFs. The other options are ``where``, ``missing``, ``band``, ``swap_axes``, ``drop``
    and ``drop_unmatched``. Notices are in ``attrs``.
    """
    spec = CovariateSpec.from_options({"id": id, **options})
    job = Job.of(spec, boundaries=boundaries, raster=raster, population_raster=population_raster)
    return _with_notices(raster_table(job))


@_takes(IpfSpec)
def fit_ipf(
    data: Inputs,
    *,
    margins: Input | None = None,
    boundaries: Inputs | None = None,
    covariate_table: Input | None = None,
    points: Inputs | None = None,
    raster: Rasters | None = None,
    population_raster: Location | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Result:
    """Rake the whole sample to each area's margins; the estimate is the weighted mean."""
    spec = IpfSpec.from_options(options)
    job = Job.of(
        spec,
        data=data,
        margins=margins,
        boundaries=boundaries,
        covariate_table=covariate_table,
        points=points,
        raster=raster,
        population_raster=population_raster,
    )
    return Result(run_job(job, Runner(workers, scheduler, progress)))


@_takes(UnitSpec)
def fit_unit(
    data: Inputs,
    *,
    population: Input | None = None,
    boundaries: Inputs | None = None,
    neighbours: "Input | Graph | None" = None,
    raster: Rasters | None = None,
    population_raster: Location | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Result:
    """Fit y = Xβ + u_area + u_time + e to records. ``data`` may be a list of files."""
    spec = UnitSpec.from_options(options)
    job = Job.of(
        spec,
        data=data,
        population=population,
        boundaries=boundaries,
        neighbours=neighbours,
        raster=raster,
        population_raster=population_raster,
    )
    return Result(run_job(job, Runner(progress=progress)))


@_takes(PovertySpec)
def fit_poverty(
    data: Inputs,
    *,
    census: Inputs | None = None,
    boundaries: Inputs | None = None,
    covariate_table: Input | None = None,
    points: Inputs | None = None,
    raster: Rasters | None = None,
    population_raster: Location | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Result:
    """Predict every census household's income from a survey, and give each area's poverty and inequality.

    The table has the chosen ``measure``, and ``details["measures"]`` has all six. ``census`` may be a list of files.
    """
    spec = PovertySpec.from_options(options)
    job = Job.of(
        spec,
        data=data,
        census=census,
        boundaries=boundaries,
        covariate_table=covariate_table,
        points=points,
        raster=raster,
        population_raster=population_raster,
    )
    return Result(run_job(job, Runner(workers, scheduler, progress)))


def compare(results: Mapping[str, Result]) -> dict[str, pd.DataFrame]:
    """Tables with a column for each named fit.

    They are ``parameters``, ``precision``, ``correlation_sampled``, ``correlation_unsampled`` and ``aic``.
    An AIC is given only beside another that it can be compared with; fits that can share a ``group``.
    """
    if not isinstance(results, Mapping):
        raise InputError("Give at least one fit to compare, as a dictionary from names to results.")
    return comparison.compare({name: record_of(result) for name, result in results.items()})
