"""One made-up table, its clean result, and ways to write it as offices do."""

import io

import numpy as np
import openpyxl
import pandas as pd

import sae_core as sae
from tests import made

RANDOM = np.random.default_rng(4)
MAP = made.grid(4)
IDS, NAMES = MAP["code"].tolist(), [f"Place {letter} County, Ohio" for letter in "ABCDEFGHIJKLMNOP"]
Y, SE = RANDOM.uniform(8, 25, 16).round(1), RANDOM.uniform(0.8, 2, 16).round(1)
TABLE = pd.DataFrame({"id": IDS, "y": Y, "se": SE})
PLAIN = {"id": "id", "direct": "y", "se": "se"}
CLEAN = sae.fit(TABLE, **PLAIN).table
ACS = {"id": "GEO_ID", "direct": "S1_001E", "se": "S1_001M"}


def file(name, content, **choices):
    content = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
    return sae.File(name, content=content.encode() if isinstance(content, str) else content, **choices)


def sheet(rows, percent="", merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(list(row))
    for cell in (cell for column in percent for cell in book.active[column]):
        cell.number_format = "0.0%"
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(stream := io.BytesIO())
    return file("t.xlsx", stream.getvalue())


def columns(*values, percent=""):
    return sheet([("id", "y", "se"), *zip(IDS, *values, strict=True)], percent)


def acs(estimates, margins):
    rows = [
        ("GEO_ID", "NAME", "S1_001E", "S1_001M", ""),
        ("Geography", "Area", "Estimate!!Rate", "Margin of Error!!Rate", ""),
    ]
    rows += [(f"0500000US{i}", n, e, m, "") for i, n, e, m in zip(IDS, NAMES, estimates, margins, strict=True)]
    return pd.DataFrame(rows).to_csv(index=False, header=False)
