"""Download buttons. A file is made only when its button is pressed."""

from collections.abc import Callable, Sequence
from functools import partial

import pandas as pd
import streamlit as st

from dashboard.jobs.exporting import make_file, zip_briefs
from dashboard.jobs.task import Task
from dashboard.parts import background
from dashboard.server.download_news import DownloadNews
from dashboard.work.state import Workspace
from sae_core.ground.record import Record
from sae_core.ground.writing import slug
from sae_core.present import exports
from sae_core.present.documents.briefs import Briefs
from sae_core.present.documents.indicators import one_of_each
from sae_core.present.view.settings import Presentation

_AT_ONCE = {"html": 500, "pdf": 12}  # briefs that take about two seconds
_MOST = {"html": 20_000, "pdf": 4000}  # briefs in one zip, which is held in memory
_LARGE = 1000  # rows, from which making a document would hold up other people's pages


def file_stem(name: str) -> str:
    return slug(name.lower(), 80) or "estimates"


def _by_a_worker(make: Callable[[], bytes], news: DownloadNews) -> bytes:
    task, usual = Task(partial(make_file, make)), news.words
    while not task.wait(0.3):
        news.words = f"{task.stage}." if task.place else usual
    if task.error:
        raise task.error
    return task.outcome


def _apart(space: Workspace, make: Callable[[], bytes]) -> Callable[[], bytes]:
    """The same, but in a worker process if the current fit is large. ``make`` is then pickled."""
    return partial(_by_a_worker, make, space.downloads) if len(space.stored.table) >= _LARGE else make


def offer(
    space: Workspace,
    label: str,
    make: Callable[[], bytes],
    name: str,
    key: str,
    refusal: str | None = None,
    primary: bool = False,
) -> None:
    news = space.downloads

    def content() -> bytes:
        with news.making(name):
            return exports.for_excel(make()) if name.endswith(".csv") else make()

    st.download_button(
        label,
        content,
        name,
        key=f"download.{key}",
        on_click="ignore",
        type="primary" if primary else "secondary",
        icon=":material/download:",
        disabled=bool(refusal),
        help=refusal,
    )


def named(space: Workspace, label: str, ending: str, make: Callable[[], bytes]) -> None:
    """A file that is named after the current fit."""
    offer(space, label, _apart(space, make), f"{file_stem(space.current or '')}-{ending}", ending)


def table_button(space: Workspace, label: str, make: Callable[[], pd.DataFrame], name: str) -> None:
    offer(space, label, lambda: exports.table_bytes(make(), "csv"), f"{name}.csv", name)


def button(space: Workspace, label: str, kind: str, layer: str = "estimate") -> None:
    record, settings = space.stored, space.settings
    others = space.fits.peers(space.current or "", settings) if kind == "html" else None
    refusal = "This fit has no boundaries." if kind in exports.MAPPED and record.shapes is None else None
    region = settings.focus if kind in ("pptx", "png", "svg", "pdf") else None
    name = (
        file_stem(" ".join(filter(None, [space.current, region, None if layer == "estimate" else layer]))) + f".{kind}"
    )
    refusal = refusal or (exports.unplaced(record) if kind == "geojson" else None)
    make = partial(exports.render, record, kind, settings, layer, others)
    offer(space, label, make if kind in ("csv", "parquet") else _apart(space, make), name, kind, refusal)


def brief_buttons(space: Workspace, place: int, kinds: Sequence[str] = ("pdf", "html")) -> None:
    briefs = Briefs(space.record, space.settings)
    with st.container(horizontal=True, gap="xsmall"):
        for kind in kinds:
            make, name = partial(briefs.render, place, kind), briefs.file_name(place, kind)
            offer(space, f"Brief as {kind.upper()}", make, name, f"brief.{kind}")


def _write_briefs(space: Workspace, kind: str) -> None:
    made_of = space.stored, space.settings

    def finish(content: bytes) -> None:
        space.briefs[kind] = (*made_of, content)

    background.start(space, partial(zip_briefs, space.record, space.settings, kind), finish)


def all_briefs_buttons(space: Workspace) -> None:
    """A download shows no progress, so a zip that takes long is first written in the background."""
    briefs = Briefs(space.record, space.settings)
    places, name = briefs.places(), file_stem(f"briefs {space.settings.focus or ''}") + ".zip"
    with st.container(horizontal=True):
        for kind in exports.BRIEFS:
            label, key = f"All briefs as {kind.upper()}", f"all.{kind}"
            record, settings, content = space.briefs.get(kind, (None, None, b""))
            if len(places) <= _AT_ONCE[kind]:
                offer(space, label, partial(briefs.zipped, kind, places), name, key)
            elif record is space.stored and settings == space.settings:
                ready = f"Save the {len(places):,} {kind.upper()} briefs"
                offer(space, ready, partial(bytes, content), name, key, primary=True)
            elif len(places) > _MOST[kind]:
                many = f"At most {_MOST[kind]:,} come in one zip. Focus on a region, or use `sae report --briefs`."
                st.button(label, key, disabled=True, help=many)
            else:
                st.button(label, key, on_click=_write_briefs, args=(space, kind), disabled=bool(space.task))


def _with_settings(space: Workspace) -> dict[str, tuple[Record, Presentation]]:
    return {name: (record, space.fits.entries[name].presentation) for name, record in space.fits.records.items()}


def count_indicators(space: Workspace) -> int:
    return len(one_of_each(_with_settings(space), space.current or ""))


def indicator_buttons(space: Workspace) -> None:
    if (count := count_indicators(space)) > 1:
        with st.container(horizontal=True):
            for label, kind in (("Report", "html"), ("Deck", "pptx")):
                make = partial(exports.render_indicators, _with_settings(space), space.current or "", kind)
                name = f"indicators.{kind}"
                offer(space, f"{label} of all {count} indicators", _apart(space, make), name, name)
