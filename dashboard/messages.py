"""The library's messages in the dashboard's words: a control's name stands where they give a keyword."""

from dataclasses import fields

from dashboard import labels
from sae_core.ground.messages import Message, Remedy, Text
from sae_core.methods.table import METHODS

# Where commands share an option's name, the first method's wording stands.
FIELDS = {item.name: item for method in reversed(METHODS.values()) for item in fields(method.spec)}
READING_CHOICES = {
    "sheet": "Sheet",
    "header_row": "Row of column names",
    "encoding": "Encoding",
    "separator": "Separator",
    "decimal": "Decimal mark",
    "layer": "Layer",
    "crs": "EPSG code",
}
PRECISIONS = {
    "se": "Standard error",
    "variance": "Variance",
    "moe": "Margin of error",
    "lower": "Confidence limits",
    "cv": "CV or relative standard error",
    "n_eff": "Effective sample size",
}
_ANSWERED_IN_PLACE = ("match", "drop_unmatched")
_ON_MODEL_PAGE = {"model", "covariates", *(name for method in METHODS.values() for name in method.options)} - {
    "time",
    "error_correlation",
    "weight",
    "population_size",
}


def value_words(remedy: Remedy) -> str:
    choices = FIELDS[remedy.option].metadata.get("choices", {}) if remedy.option in FIELDS else {}
    return choices[remedy.value][0] if remedy.value in choices else remedy.value or ""


def _control(remedy: Remedy) -> str:
    name = remedy.option
    if name in _ANSWERED_IN_PLACE or (name == "drop" and remedy.value is None):
        return ""
    if name in PRECISIONS and name != "lower":
        return "“Precision is given as”" + (f": {PRECISIONS[name]}" if remedy.value else "")
    if name in labels.FILES:
        return f"“{labels.FILES[name][0]}”"
    label = READING_CHOICES.get(name) or (FIELDS[name].metadata["label"] if name in FIELDS else str(remedy))
    page = " on the Model page" if name in _ON_MODEL_PAGE else ""
    return f"“{label}”{page}" + (f": {value_words(remedy)}" if remedy.value else "")


def worded(message: Text) -> str:
    """
    >>> from sae_core.ground.messages import offer
    >>> worded("Read it so" + offer(neighbours_by="row") + ", or leave it out" + offer("drop") + ".")
    'Read it so (“The neighbour list gives”: Row numbers), or leave it out.'
    """
    return Message.of(message).worded(_control)
