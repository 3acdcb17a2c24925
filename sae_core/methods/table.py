"""The table of methods. The library, the command line, the dashboard and the words for readers all read it."""

from functools import partial

from sae_core.ground.job import Job
from sae_core.ground.messages import keyword, offer
from sae_core.ground.notices import InputError, listing, quoted
from sae_core.ground.spec.common import Spec
from sae_core.ground.spec.options import Options
from sae_core.ground.spec.poverty import PovertySpec
from sae_core.ground.spec.records import IpfSpec
from sae_core.ground.spec.unit import UnitSpec
from sae_core.methods.entry import Method

_VARIANCES = ("smooth_variance", "zero_variance")
_BENCHMARKING = (
    "benchmark",
    "benchmark_region",
    "benchmark_column",
    "benchmark_weight",
    "benchmark_method",
    "benchmark_se",
)
_PUBLISHING = ("back_transform", "rate_scale", "level", "seed")
_AREA = ("transform", "select", "criterion", "categorical", *_VARIANCES, *_BENCHMARKING, *_PUBLISHING)
_MIXED = ("method", *_AREA, "mse", "replicates")
_COMPOSITE = (*_AREA, "replicates")
_OVER_TIME = (
    *("time", "error_correlation", "time_effects", "transform", "categorical"),
    *(*_VARIANCES, *_PUBLISHING, "mse", "replicates"),
)
_COVERAGE = ("population_size", "weight_sum")

# Scripts may give these methods one another's options, so those are passed over and not refused.
_classic = partial(Method, tolerates=(*_MIXED, "delta", "risk", "range_km"))
_mixed = partial(_classic, options=_MIXED, cross_validates=True)
_composite = partial(_classic, options=_COMPOSITE, resamples=True, shares_bias=True)

_ENTRIES = (
    Method(
        "auto",
        "Recommended",
        "Blends each area's survey figure with its covariates and its neighbours, judges precision from the whole "
        "survey, and lets an area that is truly extreme stand out.",
        "auto.method:AUTO",
        options=(
            "kind",
            "by",
            "nested_in",
            "time",
            "error_correlation",
            "select",
            "criterion",
            "categorical",
            "zero_variance",
            *_BENCHMARKING,
            "rate_scale",
            "level",
            "seed",
        ),
        recommended=True,
        robust=True,
        spatial=True,
        cross_validates=True,
    ),
    _mixed(
        "mml",
        "Spatial, all areas",
        "Blends each area's survey figure with its covariates and its neighbours, and lets areas with no sample "
        "borrow from their neighbours too.",
        "area.spatial_variants:MML",
        needs=("graph",),
        spatial=True,
        default=True,
        contends=True,
    ),
    _mixed(
        "fh",
        "Fay–Herriot",
        "Blends each area's survey figure with a prediction from its covariates, trusting the survey more where it "
        "is more precise.",
        "area.variants:FH",
        default=True,
        contends=True,
    ),
    _mixed(
        "sfh",
        "Spatial, sampled areas",
        "Lets sampled areas borrow from sampled neighbours; areas with no sample are predicted from their "
        "covariates alone.",
        "area.spatial_variants:SFH",
        needs=("graph",),
        spatial=True,
    ),
    _mixed(
        "sc",
        "Saei–Chambers",
        "Lets all areas borrow from their neighbours, fitted by an older shortcut that tends to understate how "
        "alike neighbours are.",
        "area.spatial_variants:SC",
        needs=("graph",),
        spatial=True,
    ),
    _mixed(
        "car",
        "Conditional autoregressive",
        "Lets all areas borrow from their neighbours, and most of all those that have many.",
        "area.spatial_variants:CAR",
        needs=("graph",),
        spatial=True,
        contends=True,
    ),
    _mixed(
        "exponential",
        "Exponential distance",
        "Lets areas borrow from all others, less and less as the distance between them grows.",
        "area.spatial_variants:EXPONENTIAL",
        options=("range_km", *_MIXED),
        needs=("points",),
        spatial=True,
        contends=True,
        dense=True,
    ),
    Method(
        "measurement-error",
        "Covariates with error",
        "Blends each area's survey figure with a prediction from covariates that are themselves survey estimates, "
        "and trusts the prediction less where they are noisy.",
        "area.measurement_error:MEASUREMENT_ERROR",
        options=("covariate_variance", "transform", "categorical", *_VARIANCES, *_BENCHMARKING, *_PUBLISHING),
    ),
    _composite(
        "synthetic",
        "Synthetic",
        "Predicts every area from its covariates alone: steady, but blind to what makes an area special.",
        "area.composite.composite_method:SYNTHETIC",
    ),
    _composite(
        "area-weight",
        "Composite, a weight per area",
        "Averages the survey figure and the prediction, with a weight worked out for each area, which can be erratic.",
        "area.composite.composite_method:AREA_WEIGHT",
    ),
    _composite(
        "common-weight",
        "Composite, one weight",
        "Averages the survey figure and the prediction, with the same weight in every area.",
        "area.composite.composite_method:COMMON_WEIGHT",
    ),
    _composite(
        "ssd",
        "Composite by sample size",
        "Trusts the survey figure more where the sample covers the area's population well.",
        "area.composite.composite_method:SSD",
        options=("delta", *_COMPOSITE),
        needs=_COVERAGE,
    ),
    _composite(
        "adaptive-ssd",
        "Composite by sample size, tuned",
        "Trusts the survey figure more where the sample covers the population well, by a rule tuned to the data.",
        "area.composite.composite_method:ADAPTIVE_SSD",
        needs=_COVERAGE,
    ),
    _composite(
        "rank",
        "Composite by rank",
        "Lets each area borrow survey figures from the areas whose predictions are closest to its own.",
        "area.composite.composite_method:RANK",
        options=("risk", *_COMPOSITE),
        borrows_from="similar areas",
    ),
    _classic(
        "direct",
        "Direct estimates only",
        "Uses each area's own respondents and nothing else, so areas with no sample get no estimate.",
        "area.direct_method:DIRECT",
        options=_AREA,
        modelled=False,
    ),
    Method(
        "ipf",
        "IPF microsimulation",
        "Reweights the whole survey until it looks like each area's census profile, and takes the weighted mean.",
        "ipf.fit:fit_ipf",
        spec=IpfSpec,
        options=("transform", "mse", "replicates", "constraints", "classes", "max_iterations", "level", "seed"),
        needs=("records", "margins"),
        default=True,
        resamples=True,
        covariates_from="model",
        basis="It rests on the area's census profile (the covariates), applied to the whole survey.",
        uses_own_sample=False,
    ),
    Method(
        "poverty",
        "Poverty map",
        "Learns from the survey how income goes with what the census knows of a household, and then predicts it for "
        "every household in the census.",
        "poverty.fit:fit_poverty",
        spec=PovertySpec,
        options=(
            *("line", "line_share", "measure", "household_size", "transform", "mse", "replicates"),
            *("categorical", "weight_per", "link", "shift", "power", "benchmark", "benchmark_se", "level", "seed"),
        ),
        needs=("records", "census"),
        default=True,
        resamples=True,
        covariates_from="census",
        basis="It rests on what the census knows of the area's households, and on any of them that were surveyed.",
    ),
    Method(
        "rao-yu",
        "Rao–Yu, over time",
        "Blends each area's survey figure with its covariates and with its own figures in other periods.",
        "over_time.rao_yu:RAO_YU",
        options=_OVER_TIME,
        needs=("time",),
    ),
    Method(
        "st",
        "Spatial, over time",
        "Blends each area's survey figure with its covariates, its own figures in other periods, and its neighbours.",
        "over_time.rao_yu:SPACE_TIME",
        options=_OVER_TIME,
        needs=("time", "graph"),
        spatial=True,
    ),
    Method(
        "unit",
        "Unit-level, space and time",
        "Models the survey's individual answers, allowing for lasting differences between areas and for movements "
        "over time.",
        "unit.spacetime:fit_spacetime",
        spec=UnitSpec,
        options=(
            "survey_weight",
            "area_effects",
            "time_effects",
            "interaction",
            "slopes",
            "method",
            "mse",
            "range_km",
            "level",
            "categorical",
            "weight",
            "population_size",
            *("benchmark", "benchmark_method", "benchmark_se"),
        ),
        needs=("records", "population"),
        default=True,
        covariates_from="population",
    ),
)
METHODS = {method.name: method for method in _ENTRIES}


def methods_of(kind: type[Options]) -> dict[str, Method]:
    return {name: method for name, method in METHODS.items() if method.spec is kind}


def special_options(kind: type[Spec]) -> set[str]:
    """The options that apply only where a method lists them."""
    return {name for method in methods_of(kind).values() for name in method.options}


def _has_cells(job: Job) -> bool:
    return "population" in job.inputs and "population" not in job.spec.required_roles


def _needed_options(job: Job) -> set[str]:
    """Those that only some methods can honour. A method that takes groups takes a population by cell too."""
    return {*job.spec.given("time", "by", "nested_in"), *(["by"] if _has_cells(job) else [])}


def method_for(job: Job) -> Method:
    """The method that the job names, or else the first default that its files allow."""
    offered, name = methods_of(type(job.spec)), job.spec.model
    if name is None and (wanted := _needed_options(job)):
        for method in offered.values():
            if wanted <= set(method.options):
                return method
    if name is None:
        mapped = bool({"boundaries", "neighbours"} & set(job.inputs))
        return next(method for method in offered.values() if method.default and (mapped or "graph" not in method.needs))
    if name not in offered:
        raise InputError(f"model is {quoted(name)}. Use one of {listing(offered, 30)}.")
    return offered[name]


def checked_method(job: Job) -> Method:
    """The job's method, which must have a use for every option that was given."""
    method, kind = method_for(job), type(job.spec)
    if _has_cells(job) and "by" not in method.options:
        raise InputError(
            f"The model {method.name} cannot use a population by cell. Leave that file out, or choose the recommended "
            "model" + offer(model="auto") + "."
        )
    for name in job.spec.options():
        if name in special_options(kind) and name not in (*method.options, *method.tolerates):
            takers = [other.name for other in methods_of(kind).values() if name in other.options]
            raise InputError(
                "The option "
                + keyword(name)
                + f" does not apply to the model {method.name}. Leave it out"
                + offer(name)
                + ", or choose "
                f"{'one of ' if len(takers) > 1 else ''}{listing(takers, 4)}."
            )
    return method
