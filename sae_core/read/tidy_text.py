"""A quick way through Arrow for a large text table that needs no repair. Any other goes the careful way."""

import pandas as pd

from sae_core.ground.file import File, file_name
from sae_core.ground.notices import InputError
from sae_core.read import layout, text

TIDY_FROM = 500_000  # characters
_HEAD = 100_000


def read_tidy(content: str, separator: str, file: File) -> pd.DataFrame | None:
    """The same cells as layout.to_frame gives; None unless the header is row 1 and every row is a plain one."""
    import pyarrow
    from pyarrow import csv

    if not separator.isascii() or f"{separator} " in content or "\n " in content or content.count('"') % 2:
        return None
    try:
        head = text.split_rows(text.whole_lines(content[:_HEAD]), separator, file_name(file))
        if layout.find_header(head, file) or not all(map(str.strip, head[0])) or layout.is_label_row(head[1:]):
            return None
        names = [str(at) for at in range(len(head[0]))]
        cells = csv.read_csv(
            pyarrow.BufferReader(content.encode()),
            csv.ReadOptions(column_names=names),
            csv.ParseOptions(delimiter=separator, newlines_in_values='"' in content, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pyarrow.large_string()), check_utf8=False),
        ).to_pandas()[1:]
    except (InputError, pyarrow.ArrowInvalid):
        return None
    ends = [*head[1:201], *cells[-60:].to_numpy().tolist()]
    if (cells["0"].str.strip() == "").any() or layout.notes_start(ends, range(len(ends)), len(names)) < len(ends):
        return None
    return cells.set_axis(layout.column_names(head[0], file_name(file)), axis=1).set_axis(cells.index + 1)
