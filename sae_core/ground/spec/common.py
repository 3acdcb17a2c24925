"""The options that several kinds of fit share."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self

from sae_core.ground import limits
from sae_core.ground.messages import keyword, offer
from sae_core.ground.notices import InputError, quoted
from sae_core.ground.spec.options import UNWEIGHTED, Names, Options, Pairs, choice, column, option
from sae_core.ground.spec.places import POPULATION
from sae_core.ground.spec.regions import Regions


def _several(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _entries(given: Any) -> list[str]:
    """One value, several, or a mapping of columns to either.

    >>> _entries({"year": [2021, 2022], "sex": "all"})
    ['year=2021', 'year=2022', 'sex=all']
    """
    if isinstance(given, Mapping):
        return [f"{name}={value}" for name, values in given.items() for value in _several(values)]
    return [] if given is None else [_entry(item) for item in _several(given)]


def _entry(item: Any) -> str:
    return "=".join(map(str, item)) if isinstance(item, list | tuple) else str(item)


def _codes(entry: str) -> list[str]:
    """
    >>> _codes("-99,age=98,99"), _codes("250,000+")
    (['-99', 'age=98', 'age=99'], ['250,000+'])
    """
    codes, prefix = [], ""
    for item in re.split(r",(?!0\d\d|\d{3}[+-])", entry):
        if named := re.fullmatch(r"([^<>=]+=)(.*)", item.strip()):
            prefix, item = named.groups()
        codes += [prefix + item.strip()] if item.strip() else []
    return codes


class _Unset:
    """The options that shared code asks of any fit. Each reads as not given where a kind of fit does not have it."""

    model: str | None = None
    direct: str | None = None
    value: str | None = None
    se: str | None = None
    moe: str | None = None
    variance: str | None = None
    n: str | None = None
    n_eff: str | None = None
    weight: str | None = None
    survey_weight: str | None = None
    strata: str | None = None
    psu: str | None = None
    replicate_weights: str | None = None
    imputation: str | None = None
    plausible_values: Names = ()
    statistic: str | None = None
    denominator: str | None = None
    measure: str | None = None
    time: str | None = None
    by: str | None = None
    nested_in: str | None = None
    population_size: str | None = None
    region: str | None = None
    base: str | None = None
    per: float | None = None
    kind: str | None = None
    rate_scale: str | None = None
    smooth_variance: str | None = None
    mse: str | None = None
    neighbours_by: str | None = None
    area_effects: str | None = None
    interaction: str | None = None
    benchmark: float | None = None
    benchmark_column: str | None = None
    seed: int | None = None
    lon: str | None = None
    lat: str | None = None
    trials: str | None = None
    extent: str | None = None
    outside_km: float = 0.0
    band: Names = ()
    covariates: Names = ()
    zero: Names = ()


@dataclass(frozen=True)
class Spec(Options, _Unset):
    """What every method needs: the area id, and how to match it between files."""

    command: ClassVar[str]
    function: ClassVar[str]
    about: ClassVar[str]  # the command's help
    roles: ClassVar[Names]  # the files that it can read; the first is the main one
    required_roles: ClassVar[Names] = ("data",)
    streamed_roles: ClassVar[Names] = ()  # these may be several files, of any size, and stay on disk
    referred_roles: ClassVar[Names] = ()  # a project need not hold these
    absent_means: ClassVar[Mapping[str, Any]] = {}  # for a stored fit that is older than an option
    has_workers: ClassVar[bool] = False
    has_weights: ClassVar[bool] = False  # whether its fits weight each record in each area
    required: ClassVar[Names] = ("id",)

    id: str = column("Area id", "column of area ids, or several as A,B")
    boundary_id: str | None = column(
        "Area id in the boundaries", "the boundaries' id column, or several as A,B (default: the one that matches best)"
    )
    name: str | None = column("Area name", "column of area names (default: one called name, or named like the id)")
    match: Pairs = option("pairs", "Matches", "read the area id OLD as NEW", (), pair=("OLD", "NEW"))
    drop: Names = option("texts", "Areas to leave out", "leave out the rows of this area id", ())
    drop_unmatched: bool = option(
        "flag", "Leave out all unmatched", "leave out every row whose area has no match", False
    )
    mixed_levels: str = choice(
        "Larger areas among the small ones",
        "what to do with a nation, states or regions among the areas",
        {"auto": "Leave out those that are certain", "drop": "Leave out all that are suspected", "keep": "Keep them"},
    )
    where: Names = option(
        "texts", "Row filter", "keep only the rows with this value in this column, written COLUMN=VALUE", ()
    )
    missing: Names = option(
        "texts",
        "Missing-value codes",
        "codes that mean a value is missing: -999,9998 in every column, or COLUMN=8,9 in one",
        (),
    )

    swap_axes: bool = option(
        "flag",
        "Latitude comes first",
        "exchange x and y: in the boundaries, or in the survey's points if it has some and the boundaries look sound",
        False,
    )
    accept: Names = option(
        "texts", "Accepted findings", "dismiss the finding with this code as a false alarm; the report says so", ()
    )

    def given(self, *options: str) -> dict[str, str]:
        """The column that each of these options names, for those that name one."""
        return {name: column for name in options if isinstance(column := getattr(self, name, None), str) and column}

    def columns_of(self, *options: str) -> list[str]:
        return [column for name in options for column in _several(getattr(self, name, None) or ())]

    def columns_in_use(self) -> list[str]:
        """All that any option names; a covariate's logarithm names its column."""
        named = self.columns_of(*(item.name for item in fields(self) if item.metadata["kind"] in ("column", "columns")))
        return [re.sub(r"(?i)^log\((.+)\)$", r"\1", name) for name in named]

    def with_rasters(self, covariates: list[str], population: bool) -> Self:
        """Rasters are the covariates, unless some of them are named; a population raster is the base."""
        changes: dict[str, Any] = {}
        if isinstance(self, Estimation) and (covariates or population):
            used = {name.casefold() for name in self.columns_in_use()}
            if covariates and used.isdisjoint(name.casefold() for name in covariates):
                changes["covariates"] = (*self.covariates, *covariates)
            if population and not self.base and self.statistic in ("mean", "ratio") and self.command == "fit":
                changes["base"] = POPULATION
        return replace(self, **changes) if changes else self

    @property
    def outcome(self) -> str:
        """The column that is estimated: of direct estimates, or of the records' values."""
        return str(self.direct or self.value or "")

    @property
    def definition(self) -> str:
        """Of what is estimated, where its name does not say it."""
        return ""

    @property
    def low_is_bad(self) -> bool:
        return False

    @property
    def benchmarked(self) -> bool:
        return self.benchmark is not None or self.benchmark_column is not None

    def __post_init__(self) -> None:
        object.__setattr__(self, "where", _entries(self.where))
        object.__setattr__(self, "missing", [code for entry in _entries(self.missing) for code in _codes(entry)])
        weight = "survey_weight" if "survey_weight" in self.__dataclass_fields__ else "weight"
        if getattr(self, weight) == UNWEIGHTED:
            object.__setattr__(self, weight, None)
            object.__setattr__(self, "accept", [*Spec.cleaned("accept", self.accept), "unused-weight"])
        super().__post_init__()
        for condition in self.where:
            if not condition.partition("=")[0] or "=" not in condition:
                raise InputError(
                    "The row filter" + offer("where") + f" is {quoted(condition)}. Write it as COLUMN=VALUE."
                )
        for item in fields(self):
            if item.name in self.required and getattr(self, item.name) is None:
                raise InputError(keyword(item.name) + f" is missing. Give the {item.metadata['help']}.")


@dataclass(frozen=True)
class Zeros(Options):
    zero: Names = option(
        "texts",
        "Marks that mean 0",
        "a mark or code that stands for 0, such as a dash, or 2 for no; empty for an empty cell, absent for no row",
        (),
    )


@dataclass(frozen=True)
class Geography(Options):
    coords: Names = option("columns", "Coordinates (x and y, km)", "two columns of planar coordinates in km", ())
    contiguity: str = choice(
        "Neighbours are areas that",
        "how neighbours are found",
        {
            "queen": "Touch at all (queen)",
            "rook": "Share a border (rook)",
            "knn": "Are among the nearest",
            "distance": "Lie within a distance",
        },
    )
    k: int = option("integer", "Number of nearest areas", "number of nearest neighbours for knn", 5, between=(1, 100))
    distance_km: float | None = option(
        "number",
        "Distance (km)",
        "band for distance contiguity (default: the least that leaves no island)",
        between=(0, math.inf),
    )
    snap_m: float | None = option(
        "number",
        "Close gaps of up to (m)",
        "shapes that lie within this many metres of each other count as touching",
        between=(0, math.inf),
    )
    islands: str = choice(
        "Islands",
        "keep islands apart, or join each to its nearest area",
        {"keep": "Leave them apart", "nearest": "Join each to its nearest area"},
    )
    neighbours_by: str = choice(
        "The neighbour list gives",
        "whether a neighbour list holds area ids, or row numbers of the boundaries (else of the table)",
        {"id": "Area ids", "row": "Row numbers"},
    )
    range_km: float | None = option(
        "number", "Fixed range (km)", "fix the range of a distance model", between=(0, math.inf)
    )


@dataclass(frozen=True)
class Bands(Options):
    band: Names = option("texts", "Bands of rasters", "the band to read of a raster with several, written NAME=2", ())


@dataclass(frozen=True)
class Estimation(Bands, Regions):
    extent: str | None = choice(
        "The map covers",
        "whether to estimate every area of the boundaries, or only the part that the survey covers (default: all)",
        {"all": "All the areas", "surveyed": "Only the part that the survey covers"},
        automatic=True,
    )
    covariates: Names = option(
        "columns",
        "Covariates",
        "covariate columns; text columns are categories, and area-level models take log(COLUMN)",
        (),
    )
    categorical: Names = option(
        "columns",
        "Covariates whose numbers are codes",
        "covariates whose numbers are category codes",
        (),
        section="Choosing covariates",
        of="covariates",
    )
    level: float = option(
        "number", "Confidence level", "confidence level of the intervals", 0.95, between=(0, 1), section="Estimation"
    )
    seed: int = option(
        "integer", "Random seed", "seed of all random draws", 2024, between=(0, 2**63 - 1), section="Estimation"
    )


@dataclass(frozen=True)
class Assessment(Options):
    truth: str | None = column(
        "Known true values", "column of known true values, shown beside the estimates and never used to fit"
    )
    replicates: int = option("integer", "Replicates", "bootstrap replicates", 500, between=(20, limits.REPLICATES))
