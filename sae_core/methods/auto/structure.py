"""Which effects a fit has: from its map, its periods, its cells, its regions and the number of its covariates."""

from dataclasses import dataclass, replace

import numpy as np

from sae_core.ground import limits
from sae_core.ground.array_types import Floats, Ints, Mask
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, counted, listing, quoted
from sae_core.methods.auto.effects import Columns, Effects, NoEffects, Shared, Smooth
from sae_core.methods.auto.over_time import Lasting, walk
from sae_core.methods.rows import Rows
from sae_core.read.cells import ids
from sae_core.study.covariates import Term
from sae_core.study.geography import graph
from sae_core.study.geography.locations import Locations
from sae_core.study.survey.direct import Survey

_MOST_SLOPES = 60
_HANDFUL, _AREAS_FOR_EACH = 6, 50  # more covariates than this, with fewer sampled areas for each, share a prior


@dataclass(frozen=True)
class Structure:
    effects: Effects
    columns: tuple[Columns, ...] = ()
    shrunk: tuple[int, ...] = ()  # the covariates' own columns that share a prior

    @property
    def names(self) -> tuple[str, ...]:
        """Of its standard deviations."""
        covariates = ["covariates"] if self.shrunk else []
        return (*self.effects.names, *(columns.name for columns in self.columns), *covariates)

    def start(self) -> Floats:
        covariates = [len(self.shrunk) ** -0.5] if self.shrunk else []
        return np.concatenate([self.effects.start(), [columns.start for columns in self.columns], covariates])

    def sharing(self, covariates: int) -> Ints:
        """For each coefficient, which of the standard deviations after the effects' it has; −1 for none."""
        own = np.full(covariates, -1)
        own[list(self.shrunk)] = len(self.columns)
        return np.concatenate([own, *(np.full(columns.matrix.shape[1], at) for at, columns in enumerate(self.columns))])


def _smooth(locations: Locations, notices: Notices) -> Effects:
    if locations.has_graph and locations.graph.nnz:
        return Smooth(locations.graph)
    if locations.has_points and not locations.has_graph:
        notices.info("nearest-neighbours", f"Each area's neighbours are its {locations.spec.k} nearest.")
        return Smooth(graph.nearest(locations.points, locations.spec.k))
    notices.info("no-map", "No area is known to neighbour another, so none borrows from its neighbours.")
    return NoEffects()


def _alike(rows: Rows) -> dict[str, Floats]:
    """Between a place's slots. An effect that one cell would have to itself is left to v."""
    group, *classes = np.indices(rows.slot_shape).reshape(-1, rows.slots)
    shapes = {"area": np.ones((rows.slots, rows.slots))}
    if rows.groups > 1 and np.bincount(rows.area * rows.groups + rows.group).max() > 1:
        shapes["group"] = 1.0 * (group[:, None] == group)
    if classes:
        shapes["class"] = np.sum([codes[:, None] == codes for codes in classes], axis=0, dtype=float)
    return shapes


def _effects(smooth: Effects, rows: Rows, sampled: Mask) -> Effects:
    periods, slots = len(rows.steps), len(rows.areas) * rows.slots
    if periods > 1 and np.bincount(np.unique(rows.place[sampled]) // periods).max() < 2:
        raise InputError(
            "A fit over time needs some area with figures in two periods. Check that each period has estimates, "
            "their precision and the covariates, or fit one period."
        )
    if len(rows.place) == slots == len(rows.areas):
        return smooth if periods == 1 else Lasting.over(smooth, rows.steps, len(rows.area_ids))
    limits.require(slots * periods * rows.slots, limits.CELLS // 2, "Areas × (periods × groups)²", "Fit fewer groups.")
    own = Lasting.over(smooth, rows.steps, len(rows.area_ids), _alike(rows))
    return own if rows.one_for_each_slot else Shared.by(own, rows.slot, slots)


def _crossed(code: Ints, columns: Floats) -> Floats:
    """The columns once for each code, and 0 in the other codes' rows."""
    size = (int(code.max()) + 1) * columns.shape[1]
    limits.require(len(code) * size, 2 * limits.CELLS, "Rows × regions' effects", "Use fewer, larger regions.")
    limits.require(size, limits.UNIT_COEFFICIENTS, "Regions' effects", "Use fewer, larger regions.")
    crossed = np.zeros((len(code), int(code.max()) + 1, columns.shape[1]))
    crossed[np.arange(len(code)), code] = columns
    return crossed.reshape(len(code), size)


def _regions(rows: Rows, column: str, survey: Survey | None, sampled: Mask) -> Ints:
    """Each row's. An area with none is a region by itself."""
    areas, periods = rows.areas, len(rows.steps)
    labels = rows.regions(column, survey)
    names, lacking = ids.in_order(labels[labels != ""]), labels == ""
    code = np.where(lacking, len(names) + np.cumsum(lacking) - 1, ids.lookup(labels, names))[rows.area]
    reached = np.isin(np.arange(len(names)), code[sampled])
    if reached.sum() < 2 or len(names) == (~lacking).sum():
        raise InputError(
            f"The column {quoted(column)} gives {counted(len(names), 'region')} for {counted(len(labels), 'area')}, "
            f"{reached.sum():,} of them surveyed. The model needs two or more surveyed regions that hold several "
            "areas. Choose another column, or none" + offer("nested_in") + "."
        )
    if lacking.any():
        areas.notices.caution(
            "not-nested",
            f"{quoted(column)} is missing for {counted(int(lacking.sum()), 'area')}: "
            f"{listing(rows.area_ids[lacking])}. Each was taken as a region by itself. Give their regions in a table "
            "of all areas.",
        )
    said = f"The areas of each of the {len(names):,} regions in {quoted(column)} share a level"
    said += ", and a movement over time." if periods > 1 else "."
    if not reached.all():
        said += f" The survey missed {listing(names[~reached])}, where the whole spread between regions is allowed for."
    areas.notices.info("nested", said)
    return code


def many_covariates(terms: list[Term], sampled_areas: int) -> tuple[int, ...]:
    """The design's columns that share a prior: the numeric covariates', if they are many."""
    starts = np.cumsum([1, *(len(term.names) for term in terms)])
    numeric = tuple(int(start) for start, term in zip(starts, terms, strict=False) if term.labels is None)
    return numeric if len(numeric) > max(_HANDFUL, sampled_areas / _AREAS_FOR_EACH) else ()


def with_slopes(structure: Structure, rows: Rows, kind: Ints, terms: list[Term], sampled: Mask) -> Structure:
    """What describes a whole area may bear differently on its groups, or else on its kinds of place."""
    code, first = rows.group if rows.groups > 1 else kind, np.searchsorted(rows.place, rows.place)
    numbers = [term.columns[:, 0] for term in terms if term.labels is None]
    of_areas = [values for values in numbers if np.array_equal(values, values[first], equal_nan=True)]
    if not of_areas or not code.any() or len(of_areas) * (code.max() + 1) > _MOST_SLOPES:
        return structure
    columns = np.column_stack(of_areas)
    columns = np.nan_to_num((columns - columns[sampled].mean(axis=0)) / columns[sampled].std(axis=0))
    slopes = Columns("slopes", _crossed(code, columns), 0.5 / np.sqrt(len(of_areas)))
    return replace(structure, columns=(*structure.columns, slopes))


def structure_of(
    rows: Rows, locations: Locations, survey: Survey | None, sampled: Mask, shrunk: tuple[int, ...]
) -> Structure:
    """``survey`` has the places for its areas."""
    notices, nested_in, columns = rows.areas.notices, rows.areas.spec.nested_in, []
    effects, over_time = _effects(_smooth(locations, notices), rows, sampled), len(rows.steps) > 1
    if over_time:
        columns.append(Columns("trend", path := walk(rows.steps)[rows.period]))
    if over_time and rows.groups > 1:
        columns.append(Columns("group_trend", _crossed(rows.group, path), 0.5))
    if nested_in:
        region = _regions(rows, nested_in, survey, sampled)
        columns.append(Columns("region", _crossed(region, np.ones((len(region), 1)))))
        if over_time:
            columns.append(Columns("region_trend", _crossed(region, path)))
        if rows.groups > 1:
            columns.append(Columns("region_group", _crossed(region, np.eye(rows.groups)[rows.group]), 0.5))
    if shrunk:
        notices.info(
            "many-covariates",
            f"The {len(shrunk)} numeric covariates share a prior, whose width was estimated, so that those which say "
            "little do no harm. Their coefficients are drawn towards 0.",
        )
    return Structure(effects, tuple(columns), shrunk)
