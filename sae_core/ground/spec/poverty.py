"""Poverty maps from a survey and a census."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from sae_core.ground.file import RASTER_ROLES
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, quoted
from sae_core.ground.spec.benchmarks import NationalFigure
from sae_core.ground.spec.common import Assessment, Estimation, Spec
from sae_core.ground.spec.options import choice, column, option
from sae_core.ground.spec.places import Places
from sae_core.ground.spec.records import Sampling


class Measure(NamedTuple):
    label: str
    outcome: str  # in a title, where {} is the column of incomes
    definition: str
    averages: bool = True  # whether a region's is the mean of its areas'


MEASURES = {
    "head-count": Measure(
        "Head count", "poverty rate", "The poverty rate is the share who live below the poverty line."
    ),
    "gap": Measure(
        "Gap",
        "poverty gap",
        "The poverty gap is the average shortfall from the poverty line, as a share of it; those above it count as 0.",
    ),
    "severity": Measure(
        "Severity", "poverty severity", "Severity is the average squared shortfall, so the very poorest count for most."
    ),
    "mean": Measure("Mean", "mean {}", "The mean is taken over everyone in the area, poor or not."),
    "median": Measure("Median", "median {}", "Half of the area has less than the median, and half has more.", False),
    "gini": Measure(
        "Gini",
        "Gini coefficient of {}",
        "The Gini coefficient is 0 where all have the same, and 1 where one has it all.",
        False,
    ),
}
MOST_POWER = 2.0


@dataclass(frozen=True)
class PovertySpec(NationalFigure, Assessment, Places, Sampling, Estimation, Spec):
    """Molina and Rao's empirical best predictor."""

    command = "poverty"
    about = "poverty maps from a household survey and a census"
    function = "fit_poverty"
    roles = ("data", "census", "boundaries", "covariate_table", "points", *RASTER_ROLES)
    required_roles = ("data", "census")
    streamed_roles = ("census",)
    referred_roles = ("census",)
    has_workers = True
    required = ("id", "value")

    value: str = column("Surveyed value", "column of income or consumption for each person, one row a household")
    line: float | str | None = option(
        "number",
        "Poverty line",
        "the poverty line, in the units of the incomes; or the survey's column of each household's own line",
        between=(0, math.inf),
        or_column=True,
    )
    line_share: float | None = option(
        "number",
        "Line as a share of the median",
        "the poverty line as a share of the survey's median income, such as 0.6",
        between=(0, 2),
    )
    measure: str = choice(
        "Measure",
        "the measure in the table; every fit holds all six",
        {key: (measure.label, measure.definition) for key, measure in MEASURES.items()},
    )
    household_size: str | None = column(
        "Household size", "column of household sizes in both files, so that people are counted", of="census"
    )
    weight_per: str | None = choice(
        "The weights count",
        "whether a row's weight counts households, or is already multiplied by the household's size (default: "
        "households, and the fit asks if the census disagrees)",
        {"household": "Households", "person": "People"},
        automatic=True,
        section="Estimation",
    )
    link: str | None = column(
        "Household id in both files",
        "column that finds the survey's households in the census, whose incomes are then kept",
        of="census",
        section="Estimation",
    )
    transform: str = choice(
        "Transform",
        "scale on which incomes are modelled",
        {
            "log": ("Log", "The classic choice. Every income must be above 0."),
            "auto": ("Follow the survey", "Takes the shape of incomes from the survey, with any floor and heaps."),
            "shifted-log": ("Shifted log", "Adds a constant first, which is fitted unless you give it."),
            "box-cox": ("Box–Cox", "A power between the log and the square, which is fitted unless you give it."),
        },
    )
    shift: float | None = option(
        "number", "Shift", "constant added to incomes (default: fitted for shifted-log, else 0)", section="Estimation"
    )
    power: float | None = option(
        "number", "Box–Cox power", "the power of box-cox, from 0 to 2 (default: fitted)", section="Estimation"
    )
    mse: str = choice(
        "MSE and intervals",
        "how the MSE is found",
        {
            "bootstrap": ("Bootstrap", "Simulates the census and the survey many times."),
            "none": ("None", "Estimates only, with no measure of their uncertainty."),
        },
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.line is None) == (self.line_share is None):
            raise InputError(
                "Give the poverty line, as a figure or as a share of the median"
                + (", but not both" if self.line is not None else "")
                + offer("line", "line_share")
                + "."
            )
        if self.power is not None and (self.transform != "box-cox" or not 0 <= self.power <= MOST_POWER):
            raise InputError(
                f"A power goes with the Box–Cox transform, and lies from 0 to {MOST_POWER:g}: below 0, incomes would "
                "have no mean. Correct it or leave it out" + offer("power", "transform") + "."
            )
        if self.shift is not None and self.transform == "auto":
            raise InputError("The transform auto takes incomes of any sign. Leave out the shift" + offer("shift") + ".")
        if self.weight_per == "person" and not (self.weight and self.household_size):
            raise InputError(
                "Weights that count people"
                + offer("weight_per")
                + " are divided by each household's size. Name both columns"
                + offer("weight", "household_size")
                + "."
            )
        if self.value.strip().lower() in [name.lower() for name in (*self.covariates, *self.categorical)]:
            raise InputError(
                f"{quoted(self.value)} holds the incomes, so it cannot be a covariate" + offer("covariates") + "."
            )

    @property
    def outcome(self) -> str:
        return MEASURES[self.measure].outcome.format(self.value)

    @property
    def definition(self) -> str:
        return MEASURES[self.measure].definition

    @property
    def low_is_bad(self) -> bool:
        return self.measure in ("mean", "median")
