"""Choosing covariates by AIC or BIC under maximum likelihood, and variance inflation factors."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Mask
from sae_core.ground.notices import InputError, Notices, listing, quoted
from sae_core.ground.spec.area import AreaSpec
from sae_core.ground.workers.parallel import Runner
from sae_core.study.area_study import Study
from sae_core.study.covariates import Design, Term

HIGH_INFLATION = 5.0  # Mehrabi's threshold


def inflation_factors(design: Design, sampled: Mask, notices: Notices) -> pd.DataFrame:
    columns = design.matrix[sampled, 1:]
    table = pd.DataFrame(
        {"term": design.names[1:], "vif": np.linalg.inv(columns.T @ columns / len(columns)).diagonal()}
    )
    if (high := table["vif"] > HIGH_INFLATION).any():
        notices.info(
            "inflated",
            f"The covariates {listing(table['term'][high])} overlap strongly (variance inflation up to "
            f"{table['vif'].max():.1f}). Their coefficients are unstable; the estimates are little affected.",
        )
    return table


def select_terms(
    study: Study, spec: AreaSpec, spare: int, scored: Callable[[Design, float], float], runner: Runner
) -> tuple[list[Term], pd.DataFrame]:
    """Start from the intercept; make the best move while one lowers the criterion. All fits use the same areas.

    ``scored`` gives a design's criterion, from the penalty for each parameter.
    """
    notices, label = study.areas.notices, spec.criterion.upper()
    penalty = 2 if spec.criterion == "aic" else np.log(study.sampled.sum())
    scores: dict[frozenset[int], float] = {}

    def score(chosen: frozenset[int]) -> float:
        if chosen not in scores:
            runner.report("Choosing covariates", len(chosen) / (len(study.terms) + 1))
            try:
                design = Design.of([study.terms[index] for index in sorted(chosen)], study.sampled, spare)
            except InputError as error:
                if not chosen:
                    raise
                notices.info("selection-skipped", "A candidate model was passed over. " + error.words)
                return np.inf
            scores[chosen] = scored(design, penalty)
        return scores[chosen]

    chosen: frozenset[int] = frozenset()
    steps = [("start", "", score(chosen))]
    while moves := [index for index in range(len(study.terms)) if spec.select == "stepwise" or index not in chosen]:
        best = min(moves, key=lambda index: score(chosen ^ {index}))
        if score(chosen ^ {best}) >= score(chosen) - 1e-9:
            break
        chosen ^= {best}
        steps.append(("add" if best in chosen else "remove", study.terms[best].covariate, score(chosen)))
    kept = [study.terms[index] for index in sorted(chosen)]
    notices.info(
        "selection",
        f"Selection by {label} kept {', '.join(quoted(term.covariate) for term in kept) or 'no covariate'} of "
        f"{len(study.terms)} offered. The intervals do not allow for this choice having been made from the data.",
    )
    return kept, pd.DataFrame(steps, columns=["step", "covariate", spec.criterion])
