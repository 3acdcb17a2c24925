"""How large each area's groups are, where no population file says."""

from dataclasses import replace

import numpy as np

from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.messages import offer
from sae_core.ground.notices import counted, listing, quoted
from sae_core.ground.phrases import Phrase
from sae_core.ground.spec.area import AreaSpec
from sae_core.methods.auto.cells.population import Placed
from sae_core.methods.auto.cells.shares import Shares, estimated_shares
from sae_core.methods.rows import Rows
from sae_core.study.figures import Figures
from sae_core.study.precision.given import non_negative

_UNLIKE = 0.1  # areas that differ more than this in their groups' shares cannot stand in for one another
_ROUGH = Phrase("Nothing counts each area's groups, so the figures for everyone together are rough.")


def _from_the_survey(figures: Figures, rows: Rows, by_cluster: bool, people: Floats | None) -> tuple[Shares, str]:
    """The shares, and what they were taken from."""
    shape, survey = (len(rows.areas), -1), figures.survey
    sizes = next((values for values in (figures.n, figures.n_eff) if values is not None), None)
    weights = next((values for values in (figures.weight_sum, sizes) if values is not None), None)
    if weights is None or not np.nansum(weights):
        return estimated_shares(np.ones(len(rows.place)).reshape(shape), np.ones(shape[0]), people), ""
    weights = np.nan_to_num(weights).reshape(shape)
    units = np.ones(shape[0]) if sizes is None else np.nan_to_num(sizes).reshape(shape).sum(axis=1)
    if survey is None:  # a row that is left out of a table says nothing of its group's size
        complete = np.asarray((weights > 0).all(axis=1))
        weights = weights * complete[:, None] if complete.mean() > 0.5 * weights.any(axis=1).mean() else weights
    else:
        domains = replace(survey.domains, area=np.append(rows.place, shape[0])[survey.area], size=shape[0] + 1)
        units = (domains.distinct(survey.cluster) if by_cluster else domains.kish)[:-1]
    weighted = figures.weight_sum is not None and bool(rows.areas.spec.weight or survey is None)
    return estimated_shares(weights, units, people), "the survey's weights" if weighted else "the sample sizes"


def _with_counts(shares: Shares, people: Floats, figures: Figures, rows: Rows, column: str) -> Shares:
    """Where a table counts the people of each row."""
    place, lacking = rows.place, np.isnan(people)
    incomplete = np.bincount(place, lacking)[place] > 0
    if not incomplete.any():
        return Shares.counted(people, place)
    rows.areas.notices.caution(
        "group-sizes",
        f"{quoted(column)} is missing for {counted(int(lacking.sum()), 'group')}: "
        f"{listing(figures.areas.ids[lacking], 4)}. Their shares of their areas were estimated. Give each a row with "
        "its count, which is 0 if it has nobody.",
    )
    given, part = np.bincount(place, np.nan_to_num(people)), np.bincount(place, shares.share * ~lacking)
    people = np.where(lacking, shares.share * (given / np.where(part > 0, part, np.nan))[place], people)
    share = np.where(np.isnan(people), shares.share, Shares.counted(np.nan_to_num(people), place).share)
    return Shares(share, people, np.where(incomplete, shares.firmness, np.inf))


def shares_without_a_file(
    data: Placed, cell: Ints, figures: Figures, rows: Rows, by_cluster: bool, spec: AreaSpec
) -> Shares:
    """``cell`` is that of each row of ``data``. Every place has a cell of every class."""
    areas = rows.areas
    counting = [name for name in (spec.population_size, spec.base) if name and spec.direct and data.varies(name)]
    if counting:
        counts, people = data.table.numbers(counting[0], areas.notices), np.full(len(rows.place), np.nan)
        data.table.refuse(counts < 0, counting[0], "a negative count", "Correct it.")
        people[cell] = counts
        whole = replace(figures, weight_sum=people) if np.isfinite(people).any() else figures
        areas.notices.info("cells", f"Each group counts towards its area as much as its {quoted(counting[0])}.")
        return _with_counts(_from_the_survey(whole, rows, by_cluster, None)[0], people, figures, rows, counting[0])
    shares, source = _from_the_survey(figures, rows, by_cluster, non_negative(areas, spec.population_size, "size"))
    said = (
        f"Nothing counts the people of each {quoted(spec.by)} in each area, so "
        + (f"their shares were estimated from {source}" if source else "the groups were taken as equally large")
        + ". That bears on the figures for everyone and for regions, and not on a group's own in an area. To count "
        "them, give a population file"
        + (
            ", or a column with the people of each row" + offer("population", "population_size")
            if spec.direct
            else offer("population")
        )
        + "."
    )
    if not source or shares.unlikeness > _UNLIKE:
        areas.notices.care("group-sizes", said, _ROUGH)
    else:
        areas.notices.caution("group-sizes", said)
    if shares.people is not None and figures.n is not None:  # no group is smaller than its sample
        shares = replace(shares, people=np.fmax(shares.people, np.where(np.isnan(shares.people), np.nan, figures.n)))
    return shares
