"""The whole map against the survey's own figure, or against a benchmark."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from sae_core.ground.messages import offer
from sae_core.ground.notices import Notices
from sae_core.ground.scale import Scale
from sae_core.ground.spec.unit import UnitSpec
from sae_core.methods.area.benchmarking import Benchmark
from sae_core.methods.unit.panel import Panel
from sae_core.methods.unit.prediction import Prediction
from sae_core.study.survey.adding_up import Sum, report_sums

_UNTOLD_CLUSTERS = 2.0  # a usual design effect; this model is not told the design


def report_adding_up(data: Panel, prediction: Prediction, spec: UnitSpec, notices: Notices) -> None:
    cells, shift, sums = data.cells, data.terms.columns.shifts[-1], []
    plain = cells.n, cells.y, cells.yy
    once, squared = [(part.w, part.y, part.yy) for part in cells.surveyed] if cells.surveyed else (plain, plain)
    estimates, errors = np.nan_to_num(prediction.estimate.T), np.sqrt(np.maximum(np.nan_to_num(prediction.mse.T), 0))
    for at in np.flatnonzero(cells.n.sum(axis=1) > 1):
        weight, estimate = once[0][at], estimates[at]
        survey, mapped = once[1][at].sum() / weight.sum(), np.average(estimate, weights=weight)
        centre = estimate + survey - mapped
        squares = (squared[2][at] - 2 * centre * squared[1][at] + centre**2 * squared[0][at]).sum()
        se = np.sqrt(_UNTOLD_CLUSTERS * max(squares, 0)) / weight.sum()
        what = f"the mean in {data.line.labels[at]}" if spec.time else "the mean"
        typical, freedom = float(np.average(errors[at], weights=weight)), cells.n[at].sum() - 1
        sums.append(Sum(what, shift + survey, shift + mapped, se, typical, freedom))
    check = "Check that the population file covers the same people, with each covariate in the same units"
    remedy = check + (", and let the periods differ" + offer("time_effects") + "." if spec.time else ".")
    report_sums(sums, "survey_weight", bool(spec.survey_weight), remedy, notices)


def benchmarked(data: Panel, prediction: Prediction, spec: UnitSpec) -> Prediction:
    """There is one period. The move counts as error, as it does for an area-level model's analytic MSE."""
    sizes, shift = np.nan_to_num(data.sizes[0]), data.terms.columns.shifts[-1]
    before, own_se = shift + prediction.estimate[:, 0], spec.benchmark_se or 0.0
    shares, targets = sparse.csr_array(sizes[None] / sizes.sum()), np.array([spec.benchmark], dtype=float)
    benchmark = Benchmark(np.zeros(len(sizes), int), shares, targets, spec.benchmark_method == "ratio", own_se)
    after = benchmark.adjust(before, sizes > 0, Scale(), data.locations.areas)
    mse = benchmark.stretch(before) ** 2 * prediction.mse[:, 0] + (after - before) ** 2 + own_se**2
    return replace(prediction, estimate=(after - shift)[:, None], mse=mse[:, None])
