"""A column as plain text that means what it meant in its own file."""

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Texts
from sae_core.read.cells import marks
from sae_core.read.cells.codes import means_no_answer
from sae_core.read.tables.table import Table

_TO_POINTS = str.maketrans({".": None, ",": "."})


def has_decimal_commas(table: Table) -> bool:
    return table.decimal == "," if table.decimal else table.marks_in_use == {","}


def _labelled(table: Table, column: str, name: str) -> dict[str, Texts]:
    """A label replaces a code that would mislead as a number; the labels of categories get a column of their own."""
    codes, labels, about = table.texts(column), table.texts(column, labelled=True), table.about(column)
    unanswered = [text for text in set(labels) if means_no_answer(text) or text.lower() in marks.MISSING_LABELS]
    apart = pd.Series(labels).isin(unanswered).to_numpy()
    answers = table.series(column)[~apart].dropna().unique().tolist()
    if about.meanings(answers):
        return {name: labels}
    written = {name: np.where(apart, labels, codes)}
    return written if about.is_quantity(answers) else written | {f"{name} label": labels}


def as_text(table: Table, column: str, name: str, with_points: bool) -> dict[str, Texts]:
    """The column under ``name``, and any other that it needs. ``with_points`` rewrites decimal commas."""
    about = table.about(column)
    if about.labels:
        return _labelled(table, column, name)
    places, texts = table.distinct(column)
    if about.fractions:
        numbers = pd.to_numeric(texts, errors="coerce")
        texts = np.where(np.isnan(numbers), texts, [f"{100 * number:.12g}%" for number in numbers])
    elif (
        with_points and has_decimal_commas(table) and table.is_numeric(column) and "." not in table.proven_marks(column)
    ):
        texts = np.array([text.translate(_TO_POINTS) or text for text in texts], dtype=object)
    return {name: texts[places]}
