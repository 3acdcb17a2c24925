"""A sum that must hold: the survey speaks for the map, so the sampled areas are not all in one corner of it."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Floats, Mask, Texts
from sae_core.ground.findings import Answer
from sae_core.ground.geometry.distances import Points
from sae_core.ground.geometry.shapes import Shapes
from sae_core.ground.messages import offer
from sae_core.ground.notices import Notices, listing
from sae_core.ground.phrases import Phrase

_BY_CHANCE = 0.02  # that a random sample of this size misses all the areas around one
_CORNER, _MOST = 0.2, 0.5  # shares of the map that lie beyond the survey
_FEWEST, _SMALL_MAP = 5, 150  # areas
_DRAWS = 100


def _flat(points: Points, sampled: Mask) -> Floats:
    """On a plane that touches the globe amid the sample."""
    if not points.spherical:
        return points.km
    centre = points.km[sampled].mean(axis=0)
    axes = np.linalg.svd(centre[None])[2][1:]
    return points.km @ axes.T / np.maximum(np.linalg.norm(centre) ** 2 + points.km @ centre, 1e-9)[:, None]


def _amid(points: Points, sampled: Mask) -> Mask:
    """Within the convex hull of the sampled areas."""
    from scipy.spatial import ConvexHull, QhullError

    flat = _flat(points, sampled)
    flat = flat / max(float(np.ptp(flat[sampled])), 1e-300)
    with suppress(QhullError):  # they lie on one line
        faces = ConvexHull(flat[sampled]).equations
        return (flat @ faces[:, :2].T + faces[:, 2] <= 1e-9).all(axis=1)
    return sampled


def _remote(points: Points, sampled: Mask) -> Mask:
    """More unsampled areas lie nearer than any sampled one than chance would leave. A desert's own size is no fault."""
    from scipy.spatial import KDTree

    known, missed = points.km[points.known], points.known & ~sampled
    run = int(np.ceil(np.log(_BY_CHANCE) / np.log1p(-sampled.sum() / len(known))))
    remote = np.zeros(len(sampled), dtype=bool)
    nearest_sampled = KDTree(points.km[sampled]).query(points.km[missed])[0]
    # A handful of sampled areas leave long runs by chance, but not one through a third of the map.
    around = KDTree(known).query(points.km[missed], k=[max(min(run, len(known) // 3), 4)])[0][:, 0]
    remote[missed] = nearest_sampled > around * (1 + 1e-6)
    return remote


def beyond_the_survey(shapes: Shapes, sampled: Mask) -> Mask:
    """Areas far from the sample that do not lie amid it, or all the far ones where those are most of the map."""
    points = shapes.centroids()
    if (sampled := sampled & points.known).sum() < 3 or not (points.known & ~sampled).any():
        return np.zeros(len(sampled), dtype=bool)
    remote = _remote(points, sampled)
    return remote if remote.mean() > _MOST or not remote.any() else remote & ~_amid(points, sampled)


def surveyed_part(shapes: Shapes, sampled: Mask, groupings: Iterable[Texts]) -> Mask:
    """The larger units that have a sample, by the widest grouping that ends where the survey does; else its hull."""
    beyond, points = beyond_the_survey(shapes, sampled), shapes.centroids()
    if not beyond.any():
        return np.ones(len(sampled), dtype=bool)
    hull = sampled | (_amid(points, sampled & points.known) & ~beyond)
    best = None
    for labels in groupings:
        codes = pd.factorize(labels)[0]
        reached = np.unique(codes[sampled])
        kept = np.isin(codes, reached)
        fits = 3 * len(reached) <= sampled.sum() and (kept & beyond).sum() <= 0.05 * kept.sum()
        if fits and (best is None or kept.sum() > best.sum()):
            best = kept
    return hull if best is None else best


def _by_chance(shapes: Shapes, sampled: Mask, share: float) -> bool:
    """On a small map, a sample that is drawn at random may fall in a corner too."""
    random = np.random.default_rng(0)
    drawn = (beyond_the_survey(shapes, random.permutation(sampled)).mean() for _ in range(_DRAWS))
    return len(sampled) <= _SMALL_MAP and sum(other >= share for other in drawn) > _BY_CHANCE * _DRAWS


def report_extent(shapes: Shapes | None, areas: Texts, sampled: Mask, extent: str | None, notices: Notices) -> None:
    if shapes is None or 1 - sampled.mean() < _CORNER:
        return
    beyond = beyond_the_survey(shapes, sampled)
    if beyond.sum() < _FEWEST or (share := float(beyond.mean())) < _CORNER or _by_chance(shapes, sampled, share):
        return
    text = (
        f"The sampled areas lie in one part of the map. Far beyond them are {int(beyond.sum()):,} of its "
        f"{len(areas):,} areas ({listing(areas[beyond], 4)}), whose estimates assume that they are like that part."
    )
    words = Phrase(
        "The survey covers only part of the map. The figures of {share:.0%} of the areas, far from it, are guesses.",
        share=share,
    )
    if extent:
        notices.care("beyond-the-survey", text, words)
        return
    (notices.stop if share > _MOST else notices.care)(
        "survey-extent",
        text
        + " Estimate only the part that was surveyed"
        + offer(extent="surveyed")
        + ", or say that the survey speaks for all"
        + offer(extent="all")
        + ".",
        words,
        Answer("Only for the part that it covers", {"extent": "surveyed"}),
        Answer("For all the areas", {"extent": "all"}, confirms=True),
        question="Does the survey speak for the whole map?",
    )
