"""Between cells and places: the evidence of cells, and their fit added up to each place's groups and to everyone."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Floats, Mask
from sae_core.ground.messages import Text
from sae_core.ground.notices import InputError, listing
from sae_core.ground.quantiles import Law
from sae_core.ground.record import result_table
from sae_core.ground.spec.area import AreaSpec
from sae_core.ground.streams import generator
from sae_core.ground.workers.parallel import Runner
from sae_core.methods.area.by_period import drawn_period_correlation
from sae_core.methods.area.publishing import Publisher
from sae_core.methods.area.stages import Outcome
from sae_core.methods.auto.cells.draws import sums_of_cells
from sae_core.methods.auto.cells.figures import of_domains
from sae_core.methods.auto.cells.layout import Cells
from sae_core.methods.auto.effects import summing
from sae_core.methods.auto.evidence import Evidence
from sae_core.methods.auto.over_time import projection
from sae_core.methods.auto.setting import Setting
from sae_core.methods.auto.summary import Summary
from sae_core.study.area_study import Study
from sae_core.study.covariates import Design

_MOST_OWN_WEIGHT = 0.99


def evidence_of_cells(cells: Cells, spec: AreaSpec) -> Evidence:
    figures, place, kind = cells.figures, cells.rows.place, cells.kind_of_place

    def refuse(faulty: Mask, fault: str, remedy: Text) -> None:
        if faulty.any():
            raise InputError(f"The direct estimate of {listing(figures.areas.ids[faulty])} is {fault}. " + remedy)

    evidence = replace(Evidence.of(figures, spec, cells.known), refuse=refuse, kind_of_place=kind)
    _, first, pool = np.unique(place * (kind.max() + 1) + kind, return_index=True, return_inverse=True)
    if len(first) == len(pool):
        return evidence
    together = of_domains(cells.everyone, figures, pool, len(first), cells.shares.share)
    people = None if figures.population is None else np.bincount(pool, figures.population)
    pools = Evidence.of(replace(together, population=people), spec, cells.known[first])
    return replace(evidence, pools=(replace(pools, kind_of_place=kind[first]), pool))


def _of_places(cells: Cells, setting: Setting) -> Setting:
    """With the likelihood that each place's own figure would have."""
    likelihood = setting.likelihood
    weight = np.bincount(cells.rows.place, np.where(np.isnan(likelihood.y), 0, likelihood.weight))
    y = np.where(weight > 0, cells.everyone.direct / setting.unit, np.nan)
    return replace(setting, likelihood=replace(likelihood, y=y, weight=np.where(weight > 0, weight, np.nan)))


def study_of_everyone(cells: Cells, setting: Setting, design: Design) -> tuple[Study, Design]:
    rows, share = cells.rows, cells.shares.share
    known = np.bincount(rows.place, share * cells.known) > 0
    study = _of_places(cells, setting).study(cells.everyone, [], known)
    study = replace(study, y=np.where(known, study.y, np.nan))
    return study, replace(design, matrix=summing(rows.place, len(known), share) @ design.matrix)


def _own_evidence(cells: Cells, setting: Setting, summary: Summary) -> tuple[Floats, Floats]:
    """For each place: how far its figures lie from what the others predict, and to first order the weight on them."""
    rows, places = cells.rows, len(cells.rows.areas)
    if rows.one_for_each_slot and rows.slots == 1:
        return summary.scores, setting.weights(summary)["direct_weight"]
    pull, information = projection(summary.field, summary.sites)
    shape = (len(pull), len(rows.steps), rows.slots)
    known = np.einsum("dtgth->dt", information.reshape(shape + shape[1:])).ravel()
    sampled = np.bincount(rows.place, ~np.isnan(setting.likelihood.y)) > 0
    scores = pull.reshape(shape).sum(axis=2).ravel() / np.sqrt(np.where(sampled & (known > 0), known, np.nan))
    # What a cell does not take from its own figure, it takes in part from its place's other cells.
    precision = summary.sites.weigh(np.ones((len(rows.place), 1)))[:, 0]
    total = np.maximum(np.bincount(rows.place, precision, places), 1e-300)
    alone = np.minimum(precision * summary.field.variance, _MOST_OWN_WEIGHT)
    through_place = np.clip(((1 - known / total)[rows.place] - alone) / (1 - alone), 0, _MOST_OWN_WEIGHT)
    own = setting.weights(summary)["direct_weight"]
    return scores, sampled * np.bincount(rows.place, cells.shares.share * (own + (1 - own) * through_place))


def _group_table(cells: Cells, laws: list[Law], own: Floats, publisher: Publisher) -> pd.DataFrame:
    rows, places = cells.rows, len(cells.rows.areas)
    domain, size = rows.group * places + rows.place, rows.groups * places
    share = np.bincount(domain, cells.shares.share, size)
    figures = of_domains(cells.everyone, cells.figures, domain, size, cells.shares.share)
    present = np.where((share > 0) & np.tile(publisher.known, rows.groups), 1, np.nan)
    parts = np.array([(law.mean, law.variance, *law.limits(publisher.level)) for law in laws])
    estimate, mse, lower, upper = present * parts.swapaxes(0, 1).reshape(4, size)

    def mean(values: Floats) -> Floats:
        return present * np.bincount(domain, cells.shares.share * values, size) / np.maximum(share, 1e-300)

    return result_table(
        np.tile(rows.areas.ids, rows.groups),
        sampled=~np.isnan(figures.direct),
        direct=figures.direct,
        direct_se=np.sqrt(np.nan * share if figures.variance is None else figures.variance),
        estimate=estimate,
        mse=mse,
        lower=lower,
        upper=upper,
        n=figures.n,
        truth=None if cells.truth is None else mean(cells.truth),
        direct_weight=mean(own),
        group=np.repeat(rows.group_names, places).astype(object),
        share=share,
    )


def for_everyone(
    outcome: Callable[..., Outcome],
    details: dict[str, pd.DataFrame],
    cells: Cells,
    setting: Setting,
    summary: Summary,
    synthetic: Floats,
    publisher: Publisher,
    runner: Runner,
) -> Outcome:
    """``outcome`` has all that does not depend on the rows."""
    rows, share, scale = cells.rows, cells.shares.share, setting.kind.scale
    means, random = setting.moments(summary.marginals)[0], generator(rows.areas.spec.seed or 0, "cells")
    *groups, everyone = sums_of_cells(cells, setting, summary, means, publisher.level, random, runner)
    published = publisher.posterior(everyone.law, rows.areas)
    arrays, (scores, own) = published.arrays, _own_evidence(cells, setting, summary)
    arrays["joint_errors"] = everyone.errors
    if len(rows.steps) > 1:
        arrays.update(drawn_period_correlation(everyone.errors, len(rows.steps)))
    if groups:
        laws = [publisher.benchmarked(group.law, everyone.law.mean, published.estimate) for group in groups]
        arrays["groups"] = np.array(rows.group_names)
        arrays["group_quantiles"] = np.array([law.arrays()["quantiles"] for law in laws])
        arrays["group_errors"] = np.array([group.errors for group in groups])
        details = details | {"groups": _group_table(cells, laws, setting.weights(summary)["direct_weight"], publisher)}
    fitted = np.bincount(rows.place, share * scale.inverse(synthetic))
    columns = {"direct_weight": own}
    if cells.truth is not None:
        columns["truth"] = np.bincount(rows.place, share * cells.truth)
    if (people := cells.everyone.population) is not None:
        columns["population"] = people
    if people is not None and scale.transform == "logit":  # the total of a mean, such as a score's, may mean nothing
        figures = {"total": published.estimate, "total_lower": published.lower, "total_upper": published.upper}
        figures["total_rmse"] = np.sqrt(published.mse)
        columns |= {name: values * people / scale.top for name, values in figures.items()}
    return outcome(
        published,
        scale.forward(np.where(publisher.known, fitted, np.nan)),
        scores,
        None,
        columns=columns,
        details=details,
        expected_variance=_of_places(cells, setting).noise(everyone.law.mean),
    )
