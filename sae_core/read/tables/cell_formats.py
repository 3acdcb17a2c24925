"""What calamine leaves out of a sheet: which cells show a per cent sign, and which hold an error."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from sae_core.read.files.archives import read_member

Marks = Iterator[tuple[int, int, str]]  # row and column from 0, and PERCENT or the error's text
PERCENT = "%"

_BUILT_IN_PERCENT = ("9", "10")
_UNCALCULATED = re.compile(rb"</f>(?!<v>[^<])")  # as programs other than spreadsheets write formulas
_STORED = re.compile(rb"</f><v>([^<]+)")
_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def _shows_percent(code: str) -> bool:
    """A sign in quotes is only printed, and multiplies nothing."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", code)


def _tag(name: str) -> str:
    return name.rpartition("}")[2]


def column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1]))


def _part(archive: zipfile.ZipFile, ending: str) -> ElementTree.Element:
    found = [member for member in archive.namelist() if member.lower().endswith(ending)]
    return ElementTree.fromstring(read_member(archive, found[0]) if found else b"<none/>")


def xlsx_marks(archive: zipfile.ZipFile, sheet: str) -> Marks:
    entry = next((e for e in _part(archive, "/workbook.xml").iterfind(".//{*}sheet") if e.get("name") == sheet), None)
    if entry is None:  # a binary workbook
        return
    link = next(value for key, value in entry.attrib.items() if _tag(key) == "id")
    target = next(e.get("Target", "") for e in _part(archive, "/workbook.xml.rels") if e.get("Id") == link)
    path = posixpath.normpath(posixpath.join("/xl", target)).lower()
    content = read_member(archive, next(m for m in archive.namelist() if path.endswith("/" + m.lower().lstrip("/"))))
    styles = _part(archive, "/styles.xml")
    formats = dict.fromkeys(_BUILT_IN_PERCENT, "0%") | {
        e.get("numFmtId", ""): e.get("formatCode", "") for e in styles.iterfind("{*}numFmts/*")
    }
    percent = {
        str(at)
        for at, style in enumerate(styles.iterfind("{*}cellXfs/*"))
        if _shows_percent(formats.get(style.get("numFmtId", ""), ""))
    }
    # XlsxWriter stores 0 for every formula, and asks whoever opens the file to calculate them.
    stale = any(e.get("fullCalcOnLoad") in ("1", "true") for e in _part(archive, "/workbook.xml").iterfind("{*}calcPr"))
    stale = stale and set(_STORED.findall(content)) == {b"0"}
    if not (percent or stale) and b't="e"' not in content and not _UNCALCULATED.search(content):
        return
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        if _tag(element.tag) != "row":
            continue
        row, column = int(element.get("r", row + 2)) - 1, -1
        for cell in element:
            column = (
                column_number(cell.get("r", "").rstrip("0123456789").encode()) - 1 if "r" in cell.attrib else column + 1
            )
            if cell.get("t") == "e":
                yield row, column, cell.findtext("{*}v") or "#VALUE!"
            elif cell.find("{*}f") is not None and (stale or (not cell.findtext("{*}v") and cell.get("t", "n") == "n")):
                yield row, column, "(a formula never calculated; open the workbook and save it)"
            elif cell.get("s", "0") in percent:
                yield row, column, PERCENT
        element.clear()


def ods_marks(archive: zipfile.ZipFile, sheet: str) -> Marks:
    content = read_member(archive, "content.xml")
    if b'"percentage"' not in content and b'"error"' not in content:
        return
    tables = ElementTree.fromstring(content).iter(f"{_ODS_TABLE}table")
    row = 0
    for line in next(table for table in tables if table.get(f"{_ODS_TABLE}name") == sheet).iter(
        f"{_ODS_TABLE}table-row"
    ):
        rows, column = int(line.get(f"{_ODS_TABLE}number-rows-repeated", 1)), 0
        for cell in line:
            columns = int(cell.get(f"{_ODS_TABLE}number-columns-repeated", 1))
            kinds = {value for key, value in cell.attrib.items() if _tag(key) == "value-type"}
            if kinds & {"percentage", "error"}:
                mark = "".join(cell.itertext()).strip() if "error" in kinds else PERCENT
                yield from ((row + down, column + along, mark) for down in range(rows) for along in range(columns))
            column += columns
        row += rows


def xls_marks(content: bytes, sheet: str) -> Marks:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, formatting_info=True, on_demand=True, logfile=io.StringIO())
    percent = [
        _shows_percent(getattr(book.format_map.get(xf.format_key), "format_str", "") or "") for xf in book.xf_list
    ]
    for row, cells in enumerate(book.sheet_by_name(sheet).get_rows()):
        for column, cell in enumerate(cells):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                yield row, column, xlrd.error_text_from_code.get(cell.value, "#VALUE!")
            elif cell.ctype == xlrd.XL_CELL_NUMBER and percent[cell.xf_index]:
                yield row, column, PERCENT
