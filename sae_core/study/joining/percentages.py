"""An estimate and its precision on one scale, where a workbook's per-cent cells have parted them."""

from functools import partial

import numpy as np

from sae_core.ground import cautions
from sae_core.ground.notices import Notices, listing, quoted
from sae_core.ground.spec.common import Spec
from sae_core.read.tables.table import Table

_VALUES = ("direct", "lower", "upper", "truth", "benchmark_column")
_SPREADS = {"se": 1, "moe": 1, "variance": 2}  # with the power of the unit that each is in


def _is_fraction(table: Table, column: str) -> bool | None:
    """Whether 14.8% is held as 0.148; None where the cells do not say."""
    about = table.about(column)
    if about.fractions:
        return True
    return False if about.percentages or table.has_percent_signs(column) else None


def on_one_scale(table: Table, spec: Spec, notices: Notices) -> Table:
    """If some of them are percentages, the fractions are multiplied by 100, to be as the sheet shows them."""
    named = {name: column for name, given in spec.given(*_VALUES, *_SPREADS).items() if (column := table.find(given))}
    if "direct" not in named or not any(table.about(c).fractions or table.about(c).percentages for c in named.values()):
        return table
    fraction = {name: _is_fraction(table, column) for name, column in named.items()}
    size = {name: abs(table.typical(column)) ** (1 / _SPREADS.get(name, 1)) for name, column in named.items()}
    if fraction["direct"] is None:
        fraction["direct"] = bool(np.nanmax(np.abs(table.numbers(named["direct"], Notices())), initial=0) <= 1)
    shown = size["direct"] * (100 if fraction["direct"] else 1)
    judged = [name for name in named if fraction[name] is None]
    for name in judged:
        # The two readings are a hundredfold apart. A spread is commonly about a tenth of its estimate.
        fraction[name] = size[name] < (min(shown / 100, 0.2) if name in _SPREADS else shown / 10)
    if all(fraction.values()):
        notices.info(
            "percent-cells",
            f"The per-cent cells of {quoted(table.name)} were read as the fractions that they hold: 14.8% is 0.148.",
        )
        return table
    scaled = [name for name in named if fraction[name]]
    for name in scaled:
        table = table.describing(named[name], factor=100.0 ** _SPREADS.get(name, 1))
    if scaled or judged:
        message = f"The figures of {quoted(table.name)} were put on one scale, on which 14.8% is 14.8"
        message += f", by multiplying up the fractions in {listing(named[name] for name in scaled)}." if scaled else "."
        if judged:
            message += f" Check {listing(named[name] for name in judged)}, whose scale was judged from its size."
        doubt = partial(notices.care, for_readers=cautions.MISREAD_MARGINS, question="Is this column in per cent too?")
        (doubt if judged else notices.info)("percent-cells", message)
    return table
