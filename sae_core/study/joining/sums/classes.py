"""A class of people, under whatever label, that is the total of the other classes in every area."""

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Floats
from sae_core.ground.findings import Answer
from sae_core.ground.messages import offer
from sae_core.ground.notices import Notices, quoted
from sae_core.ground.phrases import Phrase
from sae_core.study.guessing import values
from sae_core.study.joining.areas import Keyed

_MOST_CLASSES, _COLUMNS_TRIED = 120, 30
_ROUNDING, _NEARLY_ALL = 0.01, 0.9
_TWICE = Phrase("The population seems to hold a total beside its parts, so people may be counted twice.")


def summing_class(counts: Floats) -> int | None:
    """``counts`` are areas × classes. A total is the sum of the rest, or of the classes that lie next to it."""
    counts = counts[np.nan_to_num(counts).sum(axis=1) > 0]
    # Classes in fixed proportions, such as a quarter, a quarter and a half, add up by design.
    shares = counts / np.nansum(counts, axis=1, keepdims=True)
    if counts.shape[1] < 3 or len(counts) < 3 or not np.nanmax(np.ptp(shares, axis=0), initial=0) > _ROUNDING / 10:
        return None
    counts = np.nan_to_num(counts)
    largest = int(counts.sum(axis=0).argmax())
    total, rest = counts[:, [largest]], np.delete(counts, largest, axis=1)
    runs = (rest[:, largest:].cumsum(axis=1)[:, 1:], rest[:, :largest][:, ::-1].cumsum(axis=1)[:, 1:])
    sums = np.column_stack([rest.sum(axis=1), *runs])
    allowed = np.where(np.arange(sums.shape[1]) == 0, _ROUNDING * total, 0) + 0.5
    return largest if ((np.abs(sums - total) <= allowed).mean(axis=0) >= _NEARLY_ALL).any() else None


def check_classes(rows: Keyed, counted_in: str, time: str | None, notices: Notices) -> None:
    """For a file whose rows are added up to give each area's people."""
    table = rows.table
    area, counts = pd.factorize(rows.ids)[0], pd.Series(values.numbers(table, counted_in))
    for column in table.columns[:_COLUMNS_TRIED] if area.max() + 1 < len(area) else ():
        codes, labels = pd.factorize(table.texts(column, labelled=True))
        if column in (table.id_column, counted_in, time and table.find(time)) or not 2 < len(labels) <= _MOST_CLASSES:
            continue
        if (
            found := summing_class(
                counts.groupby([area, codes]).sum().unstack().reindex(columns=range(len(labels))).to_numpy()
            )
        ) is not None:
            kept = [f"{column}={label}" for label in np.delete(labels, found)]
            notices.stop(
                "total-class",
                f"In {quoted(table.name)}, the {quoted(column)} {quoted(labels[found])} counts as many as other "
                "classes together, in nearly every area, yet was added to them. Keep only the others"
                + offer(where=kept[0])
                + ".",
                _TWICE,
                Answer(f"Leave out {labels[found]}", {"where": kept}),
                question="Is this class the total of others?",
            )
            return
