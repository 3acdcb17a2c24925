"""A survey's design, and a national sample that has no areas."""

from contextlib import suppress
from typing import Any

import numpy as np

from dashboard.choices import Choices
from dashboard.topics.topic import Topic
from sae_core.assess.matching import Matching
from sae_core.ground.notices import InputError, Notices
from sae_core.ground.spec.area import AreaSpec
from sae_core.ground.spec.common import Geography
from sae_core.ground.spec.records import Design
from sae_core.methods.entry import Method
from sae_core.methods.ipf.inputs import area_column, has_ids, margin_areas
from sae_core.study import design_guess
from sae_core.study.locations import Locations

_OF_REPLICATES = ("replicate_method", "fay", "replicate_centre")


def national(choices: Choices) -> bool:
    """Whether these are records without areas, for the margins to give them some."""
    if not choices.records or "margins" not in choices.files:
        return False
    with suppress(InputError):
        return not (choices.options.get("id") and has_ids(choices.table(), choices.options["id"]))
    return False


class Designs(Topic):
    columns = ("weight", "strata", "psu", "ssu", "denominator", "replicate_weights")

    def guess(self, choices: Choices, area: str | None) -> dict[str, Any]:
        table = choices.table()
        found = choices.remembered("design", table, lambda: design_guess.guess_design(table))
        guessed = dict.fromkeys(("fpc", "statistic", *_OF_REPLICATES)) | found | ({"records": True} if found else {})
        return guessed

    def set_apart(self, choices: Choices) -> set[str]:
        families = design_guess.replicate_families(choices.table()).values()
        corrections = [column for column in choices.table().columns if column.lower().startswith("fpc")]
        return {column for columns in (*families, corrections) for column in columns}

    def corrected(self, choices: Choices, name: str) -> None:
        if name == "replicate_weights" and (prefix := choices.options.get(name)):
            choices.options |= design_guess.guess_replicates(choices.table(), prefix)
        if name in ("data", "weight", "replicate_weights"):  # the unit-level model has its own name for it
            choices.options["unit.survey_weight"] = choices.options.get("weight")

    def lacks(self, choices: Choices, method: Method) -> str | None:
        if national(choices) and "margins" not in method.needs:
            return "each record's area"
        other = choices.records and choices.options.get("statistic") not in (None, "mean")
        return "the mean as the statistic" if other and not issubclass(method.spec, Design) else None

    def options(self, choices: Choices, method: Method, options: dict[str, Any]) -> dict[str, Any]:
        """What the Data page hides must not act."""
        replicated = options.get("replicate_weights")
        hidden = ["fpc", "ssu"] if replicated else [*_OF_REPLICATES]
        hidden += ["fay"] * (options.get("replicate_method") != "fay")
        hidden += ["ssu"] * (len(options.get("fpc") or ()) < 2)
        hidden += ["denominator"] * (options.get("statistic") != "ratio")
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
