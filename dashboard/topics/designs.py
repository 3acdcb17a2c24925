"""A survey's design, and the census or the margins that it is joined to."""

from contextlib import suppress
from typing import Any, ClassVar

import numpy as np

from dashboard.choices import Choices
from dashboard.topics.topic import Topic
from sae_core.assess.matching import Matching
from sae_core.ground.file import File
from sae_core.ground.notices import InputError, Notices
from sae_core.ground.references import Absent, require_at_hand
from sae_core.ground.spec.area import AreaSpec
from sae_core.ground.spec.common import Geography
from sae_core.ground.spec.options import Names
from sae_core.ground.spec.records import Design, IpfSpec
from sae_core.methods.entry import Method
from sae_core.methods.ipf.inputs import area_column, has_ids, margin_areas
from sae_core.read.cells import ids
from sae_core.study.geography.locations import Locations
from sae_core.study.guessing import census as census_guesses
from sae_core.study.guessing import design

_OF_REPLICATES = ("replicate_method", "fay", "replicate_centre")
_OF_IPFS_MSE = ("covariates", "transform", "mse", "replicates", "seed")


def national(choices: Choices) -> bool:
    """Whether these are records without areas, for the margins to give them some."""
    if not choices.records or "margins" not in choices.files:
        return False
    with suppress(InputError):
        return not (choices.options.get("id") and has_ids(choices.table(), choices.options["id"]))
    return False


def _lacks_the_margins_areas(choices: Choices, area: str | None) -> bool:
    table, margins = choices.table(), choices.table("margins")
    if area is None or table.find(area_column(margins)):
        return area is None
    found = np.unique(ids.of(table, area))
    return bool((ids.lookup(found, np.unique(margins.texts(area_column(margins)))) >= 0).mean() < 0.7)


class Designs(Topic):
    columns = ("weight", "strata", "psu", "ssu", "denominator", "replicate_weights")
    files: ClassVar = {
        "census": ("Census", "For a poverty map: one row for each household, with its area and the covariates.")
    }
    needs: ClassVar = {"census": "a census of households"}

    def sources(self, choices: Choices, role: str, files: list[File]) -> list[File]:
        return [file for file in files if not isinstance(file, Absent)]

    def guess(self, choices: Choices, area: str | None) -> dict[str, Any]:
        table = choices.table()
        found = choices.remembered("design", table, lambda: design.guess_design(table))
        guessed = dict.fromkeys(("fpc", "statistic", *_OF_REPLICATES)) | found | ({"records": True} if found else {})
        with suppress(InputError):
            if "margins" in choices.files and _lacks_the_margins_areas(choices, area):
                guessed |= {"id": None, "records": True}
            if "census" in choices.files:
                guessed |= {"records": True} | census_guesses.guess_income(table, choices.table("census"))
        return guessed

    def set_apart(self, choices: Choices) -> set[str]:
        families = design.replicate_families(choices.table()).values()
        corrections = [column for column in choices.table().columns if column.lower().startswith("fpc")]
        return {column for columns in (*families, corrections) for column in columns}

    def corrected(self, choices: Choices, name: str) -> None:
        if name == "replicate_weights" and (prefix := choices.options.get(name)):
            choices.options |= design.guess_replicates(choices.table(), prefix)
        if name in ("data", "census") and {"data", "census"} <= set(choices.files):
            size = census_guesses.household_size(choices.table(), choices.table("census"))
            choices.options |= {"poverty.household_size": size, "poverty.link": None}
        if name in ("data", "weight", "replicate_weights"):  # the unit-level model has its own name for it
            choices.options["unit.survey_weight"] = choices.options.get("weight")

    def lacks(self, choices: Choices, method: Method) -> str | None:
        if national(choices) and "margins" not in method.needs:
            return "each record's area"
        other = choices.records and choices.options.get("statistic") not in (None, "mean")
        return "the mean as the statistic" if other and not issubclass(method.spec, Design) else None

    def covariates(self, choices: Choices, method: Method) -> list[str] | None:
        if method.covariates_from != "census":
            return None
        if not choices.file("census"):
            return []
        survey, census = choices.table(), choices.table("census")
        named = [choices.options.get(name) for name in ("id", "value", "region", "poverty.link", *self.columns)]
        taken = {column for name in named if name for column in (name, *name.split(","))}
        return choices.remembered(
            "census covariates",
            (survey, census, taken),
            lambda: census_guesses.shared_covariates(survey, census, taken),
        )

    def idle_options(self, choices: Choices, method: Method) -> Names:
        if method.spec is not IpfSpec:
            return ()
        no_mse = choices.options.get("statistic") in IpfSpec.statistics_without_mse or national(choices)
        return _OF_IPFS_MSE if no_mse else ()

    def options(self, choices: Choices, method: Method, options: dict[str, Any]) -> dict[str, Any]:
        """What the Data page hides must not act."""
        for file in choices.files.get("census", ()) if "census" in method.needs else ():
            require_at_hand(file)
        replicated = options.get("replicate_weights")
        hidden = ["fpc", "ssu"] if replicated else [*_OF_REPLICATES]
        hidden += ["fay"] if options.get("replicate_method") != "fay" else []
        hidden += ["ssu"] if len(options.get("fpc") or ()) < 2 else []
        hidden += ["denominator"] if options.get("statistic") != "ratio" else []
        options = options | {name: None for name in hidden if name in options}
        return options | {"id": area_column(choices.table("margins"))} if national(choices) else options

    def matching(self, choices: Choices, spec: AreaSpec) -> Matching | None:
        if not national(choices):
            return None
        files = {role: file for role in ("margins", "boundaries") if (file := choices.file(role))}

        def match() -> Matching:
            areas = margin_areas(choices.table("margins"), spec.id, files.get("boundaries"), spec, Notices())[1]
            return Matching(Locations(areas, Geography.within(spec), None), np.zeros(len(areas), dtype=bool), False)

        return choices.remembered("national", (spec, *files.values()), match)
