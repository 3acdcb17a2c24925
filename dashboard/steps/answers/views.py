"""The questions that the maps answer. Each has a first map, and others beside it."""

from typing import NamedTuple

from sae_core.assess.places.contrasts import standings
from sae_core.assess.places.grouping import averages
from sae_core.ground.record import Record
from sae_core.present.view import layers
from sae_core.present.view.for_readers import whole_period
from sae_core.present.view.settings import Presentation


class Map(NamedTuple):
    question: str
    label: str
    about: str


_HIGHEST, _SURE, _UNSAMPLED = "Where is it highest?", "How sure?", "Where was there no sample?"
_CLEARLY = "An area is clearly above or below when the interval of its difference excludes zero."
MAPS = {
    "estimate": Map(_HIGHEST, "The estimates", "The best figure for every area."),
    "against-whole": Map(_HIGHEST, "Clearly above or below the whole", _CLEARLY),
    "probability": Map(_HIGHEST, "Likely to be above a threshold", "The chance allows for each estimate's error."),
    "worst": Map(
        _HIGHEST, "Likely to be among the worst", "The chances come from drawing all areas together, many times."
    ),
    "regions": Map(_HIGHEST, "The regions", "Each region's areas together, weighted by their people."),
    "against-region": Map(_HIGHEST, "Clearly above or below its region", _CLEARLY),
    "direct": Map(_HIGHEST, "The survey alone", "The survey's own figures, on the same colours as the estimates."),
    "truth": Map(_HIGHEST, "The known truth", "The known values, which the fit never saw."),
    "width": Map(_SURE, "Width of the interval", "The wider the interval, the less sure the estimate."),
    "reliability": Map(_SURE, "Reliable or not", "Each estimate is graded by its relative error (CV)."),
    "relative-width": Map(_SURE, "Width, relative to the estimate", "The interval's width as a share of the estimate."),
    "cv": Map(_SURE, "Relative error (CV)", "The root mean squared error as a share of the estimate."),
    "direct-weight": Map(_SURE, "Reliance on its own sample", "How far each estimate rests on the area's own sample."),
    "gain": Map(_SURE, "Gain over the survey alone", "How much smaller the MSE is than the survey's own variance."),
    "out-of-sample": Map(_UNSAMPLED, "Predictions", "Predictions for the areas that the survey never reached."),
    "total": Map(
        "How many?", "Counts", "The area of a circle shows how many: the estimate times what it is a rate of."
    ),
    "change": Map("What changed?", "The change", "Marked where the change is larger than its margin of error."),
    "contrast": Map("Which groups differ?", "The gap", "Marked where the gap is larger than its margin of error."),
}


def about(layer: str, record: Record, settings: Presentation) -> str:
    """Classes of equal size make a vivid map of any differences, however small."""
    if layer == "estimate" and "against-whole" in layers.available(record):
        stands = standings(whole_period(record, settings), "whole")
        if (stands == 0).any() and not (abs(stands) == 1).any():
            return "**No area is clearly above or below the overall figure, so the pattern may be chance.**"
    return MAPS[layer].about


def offered(record: Record, settings: Presentation) -> dict[str, list[str]]:
    """Each question with its maps. Counts are offered before they can be drawn, so that the page can ask for a base."""
    possible = {*layers.available(record), *(["total"] if averages(record) else [])}
    possible -= {"regions"} if settings.focus else set()
    possible -= {"out-of-sample"} if record.table["sampled"].all() else set()
    found: dict[str, list[str]] = {}
    for key in (key for key in MAPS if key in possible):
        found.setdefault(MAPS[key].question, []).append(key)
    return found
