"""One pass over the records into sums that add up across files. The shared reader reads, and DuckDB only adds."""

import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sae_core.ground import limits
from sae_core.ground.file import File
from sae_core.ground.notices import Notices
from sae_core.ground.spec.unit import UnitSpec
from sae_core.methods.unit.record_sql import Columns, aggregation
from sae_core.read.cells import ids
from sae_core.read.cells.oddities import Tally
from sae_core.read.streaming import head_of, is_streamed
from sae_core.read.tables.selection import with_missing
from sae_core.read.tables.table import Table
from sae_core.study.joining.areas import columns_named
from sae_core.study.joining.inputs import chosen_pieces

if TYPE_CHECKING:
    import pyarrow

__all__ = ["Sums", "find_columns", "head_of", "is_streamed", "summarise"]

Extend = Callable[[Table], Table]  # gives records the columns of their areas


@dataclass(frozen=True)
class Sums:
    """A row for each combination of keys k0, k1, … and ``fault``, the first numeric column missing (from 1).

    Its sums are n, w, inverse_w, log_w, squares (of the value), and for numeric columns i ≤ j: s_i, w_i and w_i_j.
    With survey weights there are also p, p_i and p_i_j, and q, q_i and q_i_j for their squares.
    """

    groups: pd.DataFrame

    def __add__(self, other: "Sums") -> "Sums":
        keys = [column for column in self.groups if column == "fault" or column.startswith("k")]
        return Sums(pd.concat([self.groups, other.groups]).groupby(keys, as_index=False, sort=False).sum())


def find_columns(head: Table, spec: UnitSpec) -> Columns:
    head = with_missing(head, spec.missing)
    covariates = list(dict.fromkeys(head.column(name) for name in (*spec.covariates, *spec.categorical)))
    limits.require(len(covariates), 60, "Covariates of the unit-level model", "Use fewer.")
    coded = {ids.folded(name) for name in spec.categorical}
    categorical = [name for name in covariates if ids.folded(name) in coded or not head.is_numeric(name)]
    numeric = [name for name in covariates if name not in categorical] + [head.column(spec.value)]
    keys = [ids.key_of(ids.key_columns(head, spec.id)), *([head.column(spec.time)] if spec.time else [])]
    weight, survey_weight = (name and head.column(name) for name in (spec.weight, spec.survey_weight))
    shifts = [head.typical(name) for name in numeric]
    return Columns(keys + categorical, categorical, numeric, weight, shifts, survey_weight, spec.where, spec.missing)


class _Records:
    """The records as numbers: each key as its place in ``keys``, and NaN as null."""

    def __init__(
        self, source: File | pd.DataFrame, head: Table, columns: Columns, notices: Notices, extend: Extend | None
    ) -> None:
        self.extend = extend
        self.source, self.head, self.columns, self.notices = source, head, columns, notices
        self.keys: list[dict[str, int]] = [{} for _ in columns.keys]
        self.error: BaseException | None = None

    def _batches(self, schema: "pyarrow.Schema") -> Iterator["pyarrow.RecordBatch"]:
        import pyarrow

        columns, tallies = self.columns, defaultdict[str, Tally](Tally)
        wanted = [name for name in (*columns.keys, *columns.parsed) if not self.extend or self.head.find(name)]
        for piece in chosen_pieces(self.source, self.head, wanted, columns.where, columns.missing, self.notices):
            piece, arrays = self.extend(piece) if self.extend else piece, []
            for name, known in zip(columns.keys, self.keys, strict=True):
                codes, texts = (
                    piece.categories(name, tallies[name]) if name in columns.categorical else piece.distinct(name)
                )
                arrays.append(np.array([known.setdefault(text, len(known)) for text in texts], np.int32).take(codes))
            for name in columns.parsed:
                values = piece.tallied(name, tallies[name])
                if name == columns.weight:
                    piece.refuse(values <= 0, name, "a weight that is not positive", "Correct it.")
                if name == columns.survey_weight:
                    piece.refuse(values < 0, name, "a negative weight", "Correct it.")
                    values[values == 0] = np.nan
                absent = np.isnan(values)
                arrays.append(pyarrow.array(values, mask=absent if absent.any() else None))
            yield from pyarrow.table(arrays, schema=schema).to_batches(1 << 17)
        for name, tally in tallies.items():
            if name in wanted:
                self.head.report(name, tally, self.notices)

    def _kept_whole(self, schema: "pyarrow.Schema") -> Iterator["pyarrow.RecordBatch"]:
        """DuckDB would turn an error of ours into text of its own."""
        try:
            yield from self._batches(schema)
        except (Exception, KeyboardInterrupt) as error:
            self.error = error

    def stream(self) -> object:
        import pyarrow

        schema = pyarrow.schema(
            [(f"k{at}", "int32") for at in range(len(self.keys))]
            + [(f"x{at}", "float64") for at in range(len(self.columns.parsed))]
        )
        return pyarrow.RecordBatchReader.from_batches(schema, self._kept_whole(schema)).__arrow_c_stream__()


def _summed(records: _Records) -> pd.DataFrame:
    import duckdb

    with tempfile.TemporaryDirectory(prefix="sae-") as folder:
        settings: dict[str, Any] = {
            "temp_directory": folder,
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
        }
        with duckdb.connect(config=settings) as database:
            database.execute("set enable_progress_bar = false")
            database.from_arrow(records.stream()).create_view("records")
            groups = database.sql(aggregation(records.columns, "records")).to_arrow_table().to_pandas()
    if records.error is not None:
        raise records.error
    for at, known in enumerate(records.keys):
        groups[f"k{at}"] = pd.Categorical(list(known)).take(groups[f"k{at}"].to_numpy())
    return groups


def summarise(
    source: File | pd.DataFrame, head: Table, columns: Columns, notices: Notices, extend: Extend | None = None
) -> Sums:
    """An id of several columns is grouped by each of them, and then made one key."""
    first, *others = parts = ids.key_columns(head, columns.keys[0])
    notices.info("id-columns", f"The area ids of the records are in {columns_named(parts)}.")
    apart = replace(columns, keys=[first, *columns.keys[1:], *others])
    groups = _summed(_Records(source, replace(head, id_column=parts[-1]), apart, notices, extend))
    if others:
        further = [groups.pop(f"k{len(columns.keys) + at}") for at in range(len(others))]
        groups["k0"] = pd.Categorical(ids.joined([groups["k0"], *further]))
    return Sums(groups)
