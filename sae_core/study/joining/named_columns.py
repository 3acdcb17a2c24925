"""The columns and rows that the options mean, where a table's own layout leaves more than one."""

from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, quoted
from sae_core.ground.spec.common import Spec
from sae_core.read.tables import selection
from sae_core.read.tables.measure_rows import is_precision
from sae_core.read.tables.table import Table
from sae_core.read.tables.twins import twins_of

_OF_THE_ESTIMATE = ("se", "variance", "moe", "lower", "upper", "cv", "n", "n_eff")


def with_twins_settled(table: Table, spec: Spec, notices: Notices) -> Table:
    """Of several columns of one name, the precision is in the one that follows the estimate."""
    estimate = spec.direct and table.find(spec.direct)
    for wanted in spec.given(*_OF_THE_ESTIMATE).values() if estimate else ():
        following = [twin for twin in twins_of(wanted, table.columns) if twin.endswith(f" ({estimate})")]
        if following and table.find(wanted) is None:
            table = table.describing(following[0], aliases=(wanted,))
            notices.info(
                "twin-columns",
                f"{quoted(table.name)} has several columns called {quoted(wanted)}. The one after {quoted(estimate)} "
                "was used.",
            )
    return table


def _refuse_precision_as_figure(table: Table, spec: Spec) -> None:
    measures = {about.measure_of[0] for about in table.described.values() if about.measure_of}
    for column, chosen in selection.conditions(spec.where if spec.direct else (), table).items():
        if column in measures and all(map(is_precision, chosen)):
            raise InputError(
                f"The rows where {selection.worded({column: chosen})} give a precision, and no estimate. Choose the "
                "rows of the estimates" + offer("where") + "."
            )


def with_one_measure(table: Table, spec: Spec) -> Table:
    """Where the estimates were gathered from rows of their own, only those rows are needed."""
    gathered = spec.direct and table.find(spec.direct) and table.about(spec.direct).measure_of
    if not gathered:
        _refuse_precision_as_figure(table, spec)
        return table
    rows = selection.meeting(table, {gathered[0]: [gathered[1]]})
    return table.rows(rows) if rows.any() else table
