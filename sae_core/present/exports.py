"""Writing results out. A target is replaced whole or not at all.

What only a map or a document needs is imported there, so that a table is written without waiting for it.
"""

import codecs
import io
import os
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sae_core.assess.parts.subgroups import full_table
from sae_core.assess.places.measures import measures_of
from sae_core.assess.places.regions import full_region_table, has_figures
from sae_core.ground.geometry.globe import cut_at_the_seam
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, listing, quoted
from sae_core.ground.record import Record
from sae_core.ground.writing import replace_file
from sae_core.present.view.for_readers import for_readers, shown_period
from sae_core.present.view.names import find_place
from sae_core.present.view.settings import Presentation
from sae_core.present.words import recipe

if TYPE_CHECKING:
    from sae_core.present.documents.briefs import Briefs
    from sae_core.present.documents.indicators import Fit

TABLES = ("csv", "xlsx", "parquet")
MAPPED = ("gpkg", "geojson", "png", "svg", "pdf")
FORMATS = (*TABLES, *MAPPED, "html", "pptx")
DOCUMENTS, BRIEFS = ("html", "pptx"), ("html", "pdf")


def format_of(path: str | Path, known: tuple[str, ...] = FORMATS) -> str:
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in known:
        raise InputError(f"{quoted(path)} cannot be written. End its name with one of {listing(known, 20)}.")
    return kind


def write_whole(path: str | Path, content: bytes) -> None:
    """A link is followed, and an old file's permissions are kept. A pipe or a device is written to, never replaced."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            Path(path).write_bytes(content)
        else:
            replace_file(Path(os.path.realpath(path)), content)
    except OSError as error:
        raise InputError(
            f"{quoted(path)} cannot be written: {error.strerror}. Check that its folder exists and that it is not "
            "open elsewhere."
        ) from None


def made_folder(path: str | Path) -> Path:
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {quoted(path)} cannot be made: {error.strerror}.") from None
    return Path(path)


def _inert(cells: pd.Series) -> pd.Series:
    """A spreadsheet would run text that starts like a formula; a leading apostrophe keeps it text."""
    formula = cells.str.match(r"[=+\-@\t\r]") & ~cells.str.fullmatch(r"[+-]?[0-9.]+")
    return cells.mask(formula.fillna(False).astype(bool), "'" + cells)


def _written(numbers: pd.Series) -> np.ndarray:
    """As pandas writes them. Arrow is eight times as quick, and agrees on all but whole, tiny and huge numbers."""
    import pyarrow

    values = numbers.to_numpy()
    texts = pyarrow.array(values).cast(pyarrow.string()).to_numpy(zero_copy_only=False)
    odd = ~((np.abs(values) > 1e-4) & (np.abs(values) < 1e9) & (values != np.floor(values)))
    texts[odd] = ["" if text == "nan" else text for text in map(repr, values[odd].tolist())]
    return texts


def csv_text(table: pd.DataFrame) -> str:
    safe = table.assign(**{name: _inert(table[name].astype("str")) for name in table if table[name].dtype.kind == "O"})
    for name in safe.columns[safe.dtypes == np.float64]:
        safe[name] = pd.Series(_written(safe[name]), safe.index, object)
    safe.columns = _inert(pd.Series(table.columns, dtype="str"))
    return safe.to_csv(index=False, lineterminator="\n")


def for_excel(content: bytes) -> bytes:
    """Excel takes a CSV file for UTF-8 only if it starts with the mark that says so."""
    return content if content.isascii() else codecs.BOM_UTF8 + content


def _workbook(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    from sae_core.present.documents.release import EXCEL_ROWS

    buffer = io.BytesIO()
    options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    with pd.ExcelWriter(buffer, engine="xlsxwriter", engine_kwargs={"options": options}) as writer:
        bold = writer.book.add_format({"bold": True, "bottom": 1})
        for name, table in sheets.items():
            if len(table) > EXCEL_ROWS:
                raise InputError(f"{len(table):,} rows do not fit in an Excel sheet. Write CSV or Parquet.")
            sheet = writer.book.add_worksheet(name)
            # The writer still takes {=…} for a formula unless text is written as text.
            sheet.add_write_handler(
                str,
                lambda page, row, column, text, *style: page.write_string(row, column, text, *style) if text else None,
            )
            table.to_excel(writer, sheet_name=name, index=False)
            for at, column in enumerate(table.columns):
                sheet.write_string(0, at, str(column), bold)
                longest = (
                    table[column][:500].astype("str").str.len().max()
                    if table[column].dtype.kind == "O" and len(table)
                    else 0
                )
                sheet.set_column(at, at, min(max(len(str(column)), 11, longest if longest > 0 else 0) + 2, 120))
            sheet.freeze_panes(1, 1)
    return buffer.getvalue()


def table_bytes(table: pd.DataFrame, kind: str) -> bytes:
    table = table.copy()
    table.attrs = {}
    if kind == "csv":
        return csv_text(table).encode()
    return table.to_parquet(index=False) if kind == "parquet" else _workbook({"table": table})


def unplaced(record: Record) -> str | None:
    """Why the shapes cannot be written as GeoJSON, if they cannot."""
    import shapely

    shapes = record.shapes
    if shapes is None or shapes.crs is not None or (abs(shapely.total_bounds(shapes.geometry)) <= [180, 90] * 2).all():
        return None
    return "GeoJSON needs longitude and latitude, and it is not known where on the Earth these shapes lie."


def _geographic(record: Record, kind: str) -> bytes:
    import geopandas as gpd

    shapes, table = record.shapes, full_table(record)
    assert shapes is not None
    geometry = shapes.geometry[pd.Index(record.areas).get_indexer(table["area"])]
    frame = gpd.GeoDataFrame(table, geometry=geometry, crs=shapes.crs)
    if kind == "geojson":  # RFC 7946 asks for longitude and latitude, with outer rings anticlockwise
        if refusal := unplaced(record):
            raise InputError(
                f"{refusal} Give the boundaries' coordinate system" + offer("crs") + ", or write a GeoPackage."
            )
        frame = frame if shapes.crs is None else frame.to_crs(4326)
        frame = frame.set_geometry(cut_at_the_seam(frame.geometry.to_numpy()), crs=frame.crs)
        return frame.set_geometry(frame.orient_polygons()).to_json(drop_id=True, ensure_ascii=False).encode()
    with tempfile.TemporaryDirectory(prefix="sae-") as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        frame.to_file(Path(folder, "estimates.gpkg"), layer="estimates", promote_to_multi=True)
        return Path(folder, "estimates.gpkg").read_bytes()


def _require_figures(record: Record) -> None:
    if record.contrast:
        raise InputError("The change in a gap between groups makes a table or a map. Write this from the whole fit.")


def render(
    record: Record,
    kind: str,
    settings: Presentation,
    layer: str = "estimate",
    others: Mapping[str, Record] | None = None,
) -> bytes:
    if kind in MAPPED and record.shapes is None:
        raise InputError(f"A {kind} file needs the areas' shapes. Fit again with boundaries, or write a table.")
    if kind == "xlsx":
        summary = {key: value for key, value in record.summary().items() if not isinstance(value, dict | list)}
        return _workbook(
            {
                "estimates": full_table(record),
                **({"regions": full_region_table(record)} if has_figures(record) else {}),
                "summary": pd.DataFrame(
                    (
                        summary
                        | {
                            "level": record.level,
                            "command": recipe.command(record.job, False, record.change, record.contrast),
                        }
                    ).items(),
                    columns=["item", "value"],
                ),
                "coefficients": record.coefficients.reset_index(),
                "notices": pd.DataFrame([(n.level, n.message) for n in record.notices], columns=["level", "notice"]),
            }
        )
    if kind in TABLES:
        return table_bytes(full_table(record), kind)
    if kind in ("gpkg", "geojson"):
        return _geographic(record, kind)
    stored, given = record, settings
    record, settings, drawn = for_readers(record, settings, layer)
    if kind in DOCUMENTS:
        _require_figures(record)
    if kind == "html":
        from sae_core.present.documents.indicators import Indicator
        from sae_core.present.documents.report import report

        measures = {
            label: Indicator(*for_readers(stored, given, key)[:2]) for key, label in measures_of(stored).items()
        }
        return report(record, settings, others if drawn == layer else None, measures).encode()
    if kind == "pptx":
        from sae_core.present.documents.deck import deck_bytes

        return deck_bytes(record, settings)
    from sae_core.present.charts.figures import figure_bytes, map_figure

    return figure_bytes(map_figure(record, drawn, settings), kind)


def save(record: Record, path: str | Path, settings: Presentation, layer: str = "estimate") -> None:
    write_whole(path, render(record, format_of(path), settings, layer))


def render_slide(record: Record, kind: str, settings: Presentation, layer: str = "estimate") -> bytes:
    """The overview on one slide, as a deck or as a picture."""
    from sae_core.present.documents.one_slide import slide_bytes

    record, settings, drawn = for_readers(record, settings, layer)
    _require_figures(record)
    return slide_bytes(record, kind, settings, drawn)


def render_publication(record: Record, settings: Presentation) -> bytes:
    from sae_core.present.documents.release_workbook import publication_bytes

    record, settings, _ = for_readers(record, settings, "estimate")
    _require_figures(record)
    return publication_bytes(record, settings)


def save_publication(record: Record, path: str | Path, settings: Presentation) -> None:
    format_of(path, ("xlsx",))
    write_whole(path, render_publication(record, settings))


def render_indicators(fits: Mapping[str, "Fit"], main: str, kind: str) -> bytes:
    """One report or deck for every indicator among the fits."""
    from sae_core.present.documents.indicators import one_of_each

    record, settings = fits[main]
    several = one_of_each({**fits, main: (record, for_readers(record, settings, "estimate")[1])}, main)
    if len(several) < 2:
        raise InputError("All fits for these areas are of one indicator. Fit another first, or report this one alone.")
    if kind == "html":
        from sae_core.present.documents.report import indicators_report

        return indicators_report(several).encode()
    from sae_core.present.documents.deck import indicators_deck

    return indicators_deck(several)


def _briefs(record: Record, settings: Presentation, wanted: Sequence[str]) -> tuple["Briefs", list[int]]:
    from sae_core.present.documents.briefs import Briefs

    if record.change:
        raise InputError("A change has no briefs. Make them from the whole fit: each shows its place over time.")
    record, settings, _ = for_readers(record, settings, "estimate")
    made = Briefs(record, settings)
    return made, [find_place(shown_period(record, settings), name) for name in wanted] or made.places()


def save_brief(record: Record, place: str, path: str | Path, settings: Presentation) -> None:
    kind, (briefs, places) = format_of(path, BRIEFS), _briefs(record, settings, [place])
    write_whole(path, briefs.render(places[0], kind))


def save_briefs(
    record: Record, target: str | Path, kind: str, settings: Presentation, wanted: Sequence[str] = ()
) -> None:
    """Into a folder, or a zip if the name ends so. Without ``wanted``, for every place in focus."""
    if kind not in BRIEFS:
        raise InputError(f"A brief cannot be {quoted(kind)}. Choose from {listing(BRIEFS)}.")
    briefs, places = _briefs(record, settings, wanted)
    if Path(target).suffix.lower() == ".zip":
        write_whole(target, briefs.zipped(kind, places))
        return
    folder = made_folder(target)
    for place in places:
        write_whole(folder / briefs.file_name(place, kind), briefs.render(place, kind))
