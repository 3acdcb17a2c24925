"""In a table of clusters: the columns that fall on the map as points, and those that count yeses among people."""

from contextlib import suppress

import numpy as np
import pandas as pd

from sae_core.ground.findings import Answer
from sae_core.ground.geometry.shapes import Shapes
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, quoted
from sae_core.ground.phrases import Phrase
from sae_core.ground.spec.common import Spec
from sae_core.ground.spec.places import PLACED_ID, Counts
from sae_core.read.cells import ids
from sae_core.read.shapes.boundaries import Layer
from sae_core.read.tables.table import Table
from sae_core.study.guessing import names, values
from sae_core.study.guessing.area_ids import id_column
from sae_core.study.guessing.counts import counted_pairs, out_of
from sae_core.study.guessing.estimates import gives_precision
from sae_core.study.guessing.guess import Guess
from sae_core.study.keys.id_choice import best_key, id_of_shapes

_MOST_TRIED = 12  # columns
_ON_THE_MAP = 0.6  # of the points; the fit itself speaks of the rest
_SPREAD = 0.02  # of the map's width, which a survey's points span and a column of rates near its corner does not
_SOME_AREAS = 0.25  # of the map's, which is more than its regions are
_ROWS_TRIED = 300
_UNCOUNTED = "unused-trials"


def coordinates(table: Table, layer: Layer) -> dict[str, str]:
    """The two columns that put most rows inside the shapes. Names only part two orders that do equally well."""
    import shapely

    if layer.crs is None or not (shapely.area(layer.geometry) > 0).any():
        return {}
    geometry = layer.once("on the globe", lambda: Shapes(layer.geometry, layer.crs).on_globe().geometry)
    west, south, east, north = shapely.total_bounds(geometry)
    table, found = table.rows(np.arange(len(table)) % (len(table) // _ROWS_TRIED + 1) == 0), {}
    numbers = {column: values.numbers(table, column) for column in values.numeric_columns(table)}

    def between(low: float, high: float) -> list[str]:
        inside = {name: known[(known >= low) & (known <= high) & (known != 0)] for name, known in numbers.items()}
        return [
            name
            for name, known in inside.items()
            if len(known) > _ON_THE_MAP * len(table) and np.ptp(known) > _SPREAD * (high - low)
            if (np.abs(known * 10 - np.round(known * 10)) > 1e-4).mean() > 0.5
        ][:_MOST_TRIED]

    for lon, lat in ((x, y) for x in between(west, east) for y in between(south, north) if x != y):
        points = shapely.STRtree(shapely.points(np.nan_to_num(numbers[lon]), np.nan_to_num(numbers[lat])))
        share = len(np.unique(points.query(geometry, "intersects")[1])) / len(table)
        found[lon, lat] = share + 0.02 * ("lat" in lat.lower()) if share > _ON_THE_MAP else 0
    best = max(found, key=found.__getitem__, default=None)
    return {"lon": best[0], "lat": best[1]} if best and found[best] else {}


def _names_its_areas(table: Table, layer: Layer, lon: str) -> bool:
    """Whether a column has the map's own areas. It is then surer than points, which are often moved for privacy."""
    key = id_column(table, layer)
    if key is None or names.called(names.PSU, [key]):
        return False
    codes, areas = pd.factorize(ids.of(table, key))
    together = values.explained(values.numbers(table, lon), codes) > 0.5 or len(areas) == len(table)
    with suppress(InputError):
        on_the_map = best_key(layer.attributes, areas, key, None, Notices())[1] > 0.5
        return together and on_the_map and len(areas) > _SOME_AREAS * len(layer.attributes)
    return False


def guess_points(guess: Guess, layer: Layer | None, points: Table | None, joined: bool) -> bool:
    """Whether the records get their areas from points: their own, or a ``joined`` file's, which may be a table."""
    table, told = guess.table, guess.told
    if layer is not None and "lon" not in told:
        if joined:
            guess.settle(coordinates(points, layer) if points else {})
        elif not (told.get("direct") or table.find(str(told.get("id"))) or gives_precision(table)):
            found = coordinates(table, layer)
            guess.settle(found if found and not _names_its_areas(table, layer, found["lon"]) else {})
    if not (joined or guess.options.get("lon")):
        return False
    with suppress(InputError):  # the join says that the boundaries have no id
        guess.settle({"id": told.get("boundary_id") or (layer and id_of_shapes(layer.attributes, PLACED_ID))})
    return True


def guess_trials(guess: Guess) -> None:
    """Only where each point has about one row, which is then a cluster and not a person."""
    table, units = guess.table, [guess.column(name) for name in ("lon", "psu")]
    units += names.called(names.PSU, table.columns)
    unit = next(filter(None, units), None)
    if "trials" in guess.told or unit is None or len(table.distinct(unit)[1]) < 0.5 * len(table):
        return
    pairs = counted_pairs(guess)
    if len(pairs) == 1 and np.ptp(values.known(table, pairs[0][1])):
        guess.settle(dict(zip(("value", "trials"), pairs[0], strict=True)))
    elif pairs:
        answers = out_of(pairs)
        guess.proposed |= answers[0].changes
        guess.ask(
            "which-trials",
            "Does a row count the yeses among several people?",
            "Each row seems to be a cluster. Choose its number of yeses and of people" + offer("value", "trials") + ".",
            [*answers, Answer("No, a row is one respondent", {"trials": None, "accept": [_UNCOUNTED]})],
        )


def report_unused_trials(table: Table, spec: Spec, notices: Notices) -> None:
    """Counts that are averaged as amounts give plausible figures, many times too large."""
    if spec.trials or not isinstance(spec, Counts) or not table.find(str(spec.value)):
        return
    guess_trials(guess := Guess(values.glanced(table), spec.given("value", "lon", "lat", "psu", "weight", "strata")))
    if people := guess.column("trials"):
        (notices.stop if spec.psu else notices.care)(
            _UNCOUNTED,
            f"Each row of {quoted(table.name)} counted as one respondent, yet {quoted(spec.value)} never exceeds "
            f"{quoted(people)}. If it counts the yeses among those people, say so" + offer(trials=people) + ".",
            Phrase("Counts of people seem to have been averaged as amounts. Check that before relying on these."),
            Answer(f"Yes, among {quoted(people)}", {"trials": people}),
            question="Does a row count the yeses among several people?",
        )
