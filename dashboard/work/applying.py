"""Which methods the files allow, and which of a method's options can act. What is hidden must not act."""

from collections.abc import Collection
from dataclasses import dataclass, fields

from dashboard.work.told import Chosen
from sae_core.ground.spec.aggregates import Aggregates
from sae_core.ground.spec.area import BOOTSTRAPS, AreaSpec
from sae_core.ground.spec.records import Design, Imputed, IpfSpec
from sae_core.methods.entry import Method
from sae_core.methods.table import METHODS, special_options

RECOMMENDED = next(method for method in METHODS.values() if method.recommended)
_NEEDS = {
    "records": "survey records",
    "margins": "census margins",
    "population": "a population file",
    "census": "a census of households",
    "graph": "boundaries or a neighbour list",
    "points": "boundaries or coordinates",
    "population_size": "population sizes",
    "weight_sum": "sums of weights",
    "time": "a column of periods",
}
_OF_AREAS = (*(item.name for item in fields(Aggregates)), "weight_sum")
_OF_RECORDS = (*(item.name for item in fields(Imputed)), "trials", "lon", "lat")
_OF_IPFS_MSE = ("covariates", "transform", "mse", "replicates", "seed")
# Each acts only beside one of the others.
_COMPANIONS = {
    "moe_level": ("moe",),
    "upper": ("lower",),
    "limits_level": ("lower",),
    "limits_df": ("lower", "moe"),
    "cv_scale": ("cv",),
    "weight_per": ("household_size",),
    **dict.fromkeys(
        ("replicate_method", "replicate_centre", "replicate_scale", "replicate_form", "fay"), ("replicate_weights",)
    ),
}


@dataclass(frozen=True)
class Situation:
    """What is loaded, and how it is read."""

    roles: Collection[str]
    options: Chosen
    records: bool
    national: bool  # records without areas, for the margins to give them some
    several_files: bool  # of the survey, and not stacked
    cells: bool  # the population file counts the people of each class, and does not give an area's means

    def names(self, option: str) -> tuple[str, ...]:
        value = self.options.get(option)
        return tuple(value) if isinstance(value, list | tuple) else tuple(str(value).split(",")) if value else ()

    def lacks(self, method: Method) -> str | None:
        """What the method would need beyond this."""
        if self.several_files and "data" not in method.spec.streamed_roles:
            return "the records in one file"
        have = {*self.roles, *(name for name, value in self.options.items() if value)}
        have |= {"records", "weight_sum"} if self.records else set()
        if "boundaries" in self.roles or len(self.names("coords")) == 2:
            have |= {"points", "graph"}
        have |= {"graph"} if "neighbours" in self.roles else set()
        lacking = [_NEEDS.get(need, need.replace("_", " ")) for need in method.needs if need not in have]
        if method.spec is AreaSpec and not self.records:
            apart = {"time": "a table of one period", "by": "a table of one group"}
            lacking += [words for name, words in apart.items() if name in have and name not in method.options]
        if self.national and "margins" not in method.needs:
            lacking.append("each record's area")
        if self.records and self.options.get("statistic") not in (None, "mean") and not issubclass(method.spec, Design):
            lacking.append("the mean as the statistic")
        return " and ".join(lacking) or None

    def method(self) -> Method:
        """The user's choice; or else the recommended way to use the most of what is loaded."""
        on_more_files = [m for m in reversed(METHODS.values()) if m.default and m.spec is not RECOMMENDED.spec]
        wanted = [METHODS[name] for name in self.names("model") if name in METHODS]
        wanted += [RECOMMENDED] if self.options.get("by") or (self.cells and not self.options.get("time")) else []
        return next((method for method in (*wanted, *on_more_files) if not self.lacks(method)), RECOMMENDED)

    def idle(self, method: Method) -> set[str]:
        """The options that can do nothing here."""
        given, items = self.options, fields(method.spec)
        idle = (special_options(method.spec) - set(method.options)) | set(_OF_AREAS if self.records else _OF_RECORDS)
        following = {item.name: item.metadata["after"] for item in items if "after" in item.metadata}
        idle |= {name for name, first in following.items() if first in idle or given.get(first) in (None, "none")}
        idle |= {name for name, others in _COMPANIONS.items() if not any(map(given.get, others))}
        resamples = method.resamples or given.get("mse") in BOOTSTRAPS
        hidden = {
            "fpc": given.get("replicate_weights"),
            "ssu": given.get("replicate_weights") or len(self.names("fpc")) < 2,
            "fay": given.get("replicate_method") != "fay",
            "value": given.get("plausible_values") and issubclass(method.spec, Imputed),
            "shift": given.get("transform") == "auto",
            "power": given.get("transform") != "box-cox",
            "denominator": given.get("statistic") != "ratio",
            "distance_km": given.get("contiguity") != "distance",
            **dict.fromkeys(("boundary_id", "snap_m", "extent"), "boundaries" not in self.roles),
            "band": not {"raster", "population_raster"} & set(self.roles),
            "contiguity": "neighbours" in self.roles,
            "neighbours_by": "neighbours" not in self.roles,
            "replicates": not (resamples or given.get("benchmark") is not None or given.get("benchmark_column")),
        }
        idle |= {name for name, unused in hidden.items() if unused}
        if given.get("time") and "time" not in idle:
            idle |= {item.name for item in items if item.metadata.get("section") == "Benchmarking"}
        if method.spec is IpfSpec and (self.national or given.get("statistic") in IpfSpec.statistics_without_mse):
            idle |= set(_OF_IPFS_MSE)
        return idle
