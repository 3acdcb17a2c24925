"""A job's rasters as columns of its areas. What is worked out stays with the raster, so a project can keep it."""

import json
import re
from contextlib import ExitStack, suppress

import numpy as np

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Mask, Texts
from sae_core.ground.file import file_name
from sae_core.ground.findings import Answer
from sae_core.ground.geometry.shapes import Shapes
from sae_core.ground.job import Job
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, counted, listing, quoted
from sae_core.ground.phrases import Phrase
from sae_core.ground.rasters import Raster, Summary
from sae_core.ground.spec.common import Spec
from sae_core.read.rasters.geotiff import open_grid
from sae_core.read.tables.selection import split_code
from sae_core.study.overlay.zonal import Zonal, zonal

_ENOUGH = 0.5  # of an area with values, for a mean that speaks for it
_WHOLE = 0.98  # of an area on the raster, for a count
_KM_A_DEGREE, _BEYOND_ANY_CITY, _CROWDED = 111.2, 10_000, 4000  # km, km², and people on each


def _for(raster: Raster, entries: tuple[str, ...]) -> list[str]:
    """Of entries written VALUE or NAME=VALUE, those for this raster, the named ones first."""
    pairs = sorted(map(split_code, entries), key=lambda pair: not pair[0])
    return [value.strip() for name, value in pairs if name.casefold() in ("", raster.column.casefold())]


def _reading(raster: Raster, spec: Spec, counts: bool) -> tuple[str, list[float]]:
    """Its band, and its codes for no data. A survey's code, such as 99, is a number of people like any other."""
    codes = []
    for entry in spec.missing:
        with suppress(ValueError):
            codes += [code for code in map(float, _for(raster, (entry,))) if not counts or code < 0 or "=" in entry]
    return next(iter(_for(raster, spec.band)), ""), sorted(codes)


def _shape_keys(shapes: Shapes) -> list[str]:
    """Rounded, so that they are the same on another machine."""
    import shapely

    facts = np.column_stack([shapely.bounds(shapes.geometry), shapely.area(shapes.geometry)])
    return [" ".join(f"{value:.9g}" for value in row) for row in facts.tolist()]


def summarised(job: Job, raster: Raster, shapes: Shapes) -> tuple[Zonal, Summary]:
    people = job.inputs.get("population_raster")
    used = [raster] if people is None or people is raster else [raster, people]
    readings = [_reading(one, job.spec, one is people) for one in used]
    key = json.dumps([readings, [[one.stamp, one.crs] for one in used], shapes.crs and shapes.crs.name])
    known, keys = raster.summaries.get(key), shapes.once("keys", lambda: _shape_keys(shapes))
    if known is None or not all(shape in known["areas"] for shape in keys):
        if lost := [file_name(one) for one in used if not one.at_hand]:
            raise InputError(
                f"The project keeps only the figures that {listing(lost)} gave for its own areas and settings, and "
                "those have changed. Fit again from the rasters themselves."
            )
        with ExitStack() as stack:
            grid, *weights = (
                stack.enter_context(open_grid(one, *reading, shapes.crs))
                for one, reading in zip(used, readings, strict=True)
            )
            if shapes.crs is None and grid.crs is not None:
                raise InputError(
                    f"The boundaries name no coordinate system, so {quoted(grid.name)} cannot be laid over them. Give "
                    "their EPSG code" + offer("crs") + "."
                )
            rows = dict(zip(keys, np.column_stack(zonal(shapes, grid, *weights)).tolist(), strict=True))
            known = raster.summaries[key] = Summary(
                areas=(known["areas"] if known else {}) | rows,
                assumed_crs=grid.crs.name if grid.assumed and grid.crs is not None else "",
                suspects=[code for code in grid.extremes.suspects() if code or raster is not people],
                classes=grid.classes,
                unit=grid.unit,
            )
    return Zonal(*np.array([known["areas"][shape] for shape in keys]).T), known


def _report_file(raster: Raster, summary: Summary, spec: Spec, notices: Notices) -> None:
    name = quoted(file_name(raster))
    if summary["assumed_crs"]:
        notices.info("raster-crs", f"{name} names no coordinate system; {summary['assumed_crs']} is assumed.")
    if summary["classes"]:
        notices.caution(
            "raster-classes",
            f"{name} has a palette, so its values may be codes of classes, whose mean says nothing. If so, give a "
            "raster of 0 and 1 for each class.",
        )
    if codes := [f"{value:.10g}" for value in summary["suspects"]]:
        entries = [f"{raster.column}={code}" for code in codes]
        notices.stop(
            "raster-codes",
            f"In {name}, {' and '.join(codes)} lies far from all other values, yet is not declared as no data, so it "
            "was counted. If it marks no data, say so" + offer(missing=",".join(entries)) + ".",
            cautions.CODES_COUNTED,
            Answer("It marks no data", {"missing": (*spec.missing, *entries)}),
            question=f"In {name}, is {codes[0]} a value, or a mark for no data?",
        )


def _named(which: Mask, areas: Texts) -> str:
    return f"{counted(int(which.sum()), 'area')} ({listing(areas[which])})"


def _report_gaps(raster: Raster, found: Zonal, empty: Mask, areas: Texts, spec: Spec, notices: Notices) -> None:
    name = quoted(file_name(raster))
    if np.isnan(found.total).all():
        raise InputError(
            f"{name} has no value in any area. Check that it is of the same country as the boundaries, and their "
            "coordinate system" + offer("crs") + "."
        )
    if not empty.any():
        return
    off = empty & ~(found.within > 0)
    text = f"{name} has no valid cell in {_named(empty, areas)}"
    text += f", of which {int(off.sum()):,} off the raster." if off.any() else "."
    if not spec.drop_unmatched:
        raise InputError(
            text + " Give a raster that covers the map, or leave them without a value" + offer("drop_unmatched") + "."
        )
    notices.caution("raster-empty", text + " They have no value.")


def _report_density(raster: Raster, unit: str, people: float, shapes: Shapes, notices: Notices) -> None:
    """Added up over cells, a density is out by the area of a cell."""
    import shapely

    geometry = shapes.on_globe().geometry if shapes.crs is not None else shapes.geometry[:0]
    ground = np.nansum(shapely.area(geometry) * np.cos(np.radians(shapely.bounds(geometry)[:, 1]))) * _KM_A_DEGREE**2
    if re.search(r"(?i)(/|per\b).*(km|kilomet|hectare|\bha\b|\bsq)|km-2", unit):
        evidence = f"its unit is {quoted(unit)}"
    elif ground > _BEYOND_ANY_CITY and people / ground > _CROWDED:
        evidence = f"it puts {people / ground:,.0f} people on each of the map's {ground:,.0f} square kilometres"
    else:
        return
    notices.care(
        "raster-density",
        f"{quoted(file_name(raster))} was added up as people in each cell, but {evidence}, so it may be a density. "
        "Give a raster of counts" + offer("population_raster") + ".",
        cautions.COUNTS_UNSURE,
        question="Does each cell hold a number of people?",
    )


def _population(raster: Raster, found: Zonal, areas: Texts, notices: Notices) -> Floats:
    name = quoted(file_name(raster))
    notices.info("raster-population", f"By {name}, the areas hold {np.nansum(found.total):,.0f} people in all.")
    if (partly := (found.within < _WHOLE) & ~np.isnan(found.total)).any():
        notices.care(
            "raster-partial",
            f"{name} ends within {_named(partly, areas)}, so the people beyond its edge are not counted. Give a "
            "raster that covers the whole map.",
            Phrase("The population is known for only a part of some areas, so their counts are too low."),
        )
    return found.total


def _means(job: Job, raster: Raster, found: Zonal, areas: Texts, notices: Notices) -> Floats:
    name, people = quoted(file_name(raster)), job.inputs.get("population_raster")
    weighting = f"weighted by {quoted(file_name(people))}" if people else "with all its ground counting alike"
    notices.info("raster-mean", f"{quoted(raster.column)} is the mean of {name} over each area, {weighting}.")
    unpeopled = np.isnan(found.weighted) & ~np.isnan(found.mean) & (people is not None)
    if (thin := (found.valid < _ENOUGH) & ~np.isnan(found.mean)).any():
        notices.caution(
            "raster-thin",
            f"{name} has values for less than half of the {'people' if people else 'ground'} of "
            f"{_named(thin, areas)}, so the mean is of that part alone.",
        )
    fitted = "data" in job.inputs  # a fit needs a value everywhere
    if unpeopled.any():
        notices.caution(
            "raster-nobody",
            f"Nobody lives where {name} has values in {_named(unpeopled, areas)}, so "
            + ("the plain mean stands in for the weighted one." if fitted else "there is no weighted mean."),
        )
    return found.mean if people is None else np.where(unpeopled & fitted, found.mean, found.weighted)


def raster_columns(job: Job, areas: Texts, shapes: Shapes, notices: Notices) -> dict[Raster, Floats]:
    import shapely

    if job.rasters and shapes.are_points:
        raise InputError("A raster is averaged over outlines, and the boundaries hold only points. Give outlines.")
    names = [raster.column for raster in job.rasters]
    for entry in job.spec.band:
        if not any(_for(raster, (entry,)) for raster in job.rasters):
            raise InputError(
                f"The band {quoted(entry)} is of no raster; there {'are ' + listing(names) if names else 'is none'}. "
                "Correct it" + offer("band") + "."
            )
    columns = {}
    for raster in job.rasters:
        found, summary = summarised(job, raster, shapes)
        _report_file(raster, summary, job.spec, notices)
        empty = np.isnan(found.total) & ~shapely.is_missing(shapes.geometry)
        _report_gaps(raster, found, empty, areas, job.spec, notices)
        counts = raster is job.inputs.get("population_raster")
        if counts:
            _report_density(raster, summary.get("unit", ""), float(np.nansum(found.total)), shapes, notices)
        columns[raster] = (
            _population(raster, found, areas, notices) if counts else _means(job, raster, found, areas, notices)
        )
    return columns
