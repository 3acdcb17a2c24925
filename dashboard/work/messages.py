"""The library's messages in the dashboard's words: a control's name stands where they give a keyword."""

from dataclasses import fields

from dashboard.work.file_roles import ROLES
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
PRECISION_KINDS = {
    "se": "Standard error",
    "variance": "Variance",
    "moe": "Margin of error",
    "lower": "Confidence limits",
    "cv": "CV or relative standard error",
    "n_eff": "Effective sample size",
}
ANSWERED_IN_PLACE = ("match", "drop", "drop_unmatched", "accept")


def value_words(remedy: Remedy) -> str:
    choices = FIELDS[remedy.option].metadata.get("choices", {}) if remedy.option in FIELDS else {}
    return choices[remedy.value][0] if remedy.value in choices else remedy.value or ""


def _control(remedy: Remedy) -> str:
    name = remedy.option
    if name in ANSWERED_IN_PLACE and not (name == "drop" and remedy.value):
        return ""
    if name in PRECISION_KINDS and name != "lower":
        return "“Precision is given as”" + (f": {PRECISION_KINDS[name]}" if remedy.value else "")
    if name in ROLES:
        return f"“{ROLES[name].label}” under Files"
    label = READING_CHOICES.get(name) or (FIELDS[name].metadata["label"] if name in FIELDS else str(remedy))
    return f"“{label}”" + (f": {value_words(remedy)}" if remedy.value else "")


def without_offers(message: Message) -> Message:
    """For a message whose remedies stand under it as buttons."""
    return Message(tuple(part for part in message.parts if not isinstance(part, tuple)))


def worded(message: Text) -> str:
    """
    >>> from sae_core.ground.messages import offer
    >>> worded("Read it so" + offer(neighbours_by="row") + ", or leave it out" + offer("drop") + ".")
    'Read it so (“The neighbour list gives”: Row numbers), or leave it out.'
    """
    return Message.of(message).worded(_control)
