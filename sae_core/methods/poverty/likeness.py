"""Is each covariate distributed alike in the survey and in the census?

Each household of the survey is set against the census of its own area, so the answer does not depend on which areas
were sampled, or how heavily.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, counted, listing, quoted
from sae_core.methods.poverty.census import Households
from sae_core.methods.poverty.covariates import Covariate
from sae_core.methods.poverty.inputs import Inputs
from sae_core.study.survey.domains import Domains

_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
_BEYOND_CHANCE = 3.5  # standard errors; many shares are looked at
_TRIFLING = 0.03  # a gap between two shares
_FAR, _ABSURD = 3.0, 100.0  # how far a value moves a prediction beyond the survey's, in standard deviations
_KEPT = 1000  # of a covariate's values beyond the survey's, at each end


def _cuts(values: Floats) -> Floats:
    """Halfway between the survey's values, so that rounding cannot move a tie across one."""
    distinct = np.unique(values)
    at = np.searchsorted(distinct, np.quantile(values, _LEVELS, method="lower"))
    at = np.unique(np.clip(np.append(at, at[0] - 1), 0, len(distinct) - 2))
    return (distinct[at] + distinct[at + 1]) / 2


@dataclass
class _Tally:
    covariate: Covariate
    values: Floats  # the survey's
    column: int  # its first among the coefficients
    cuts: Floats | None
    counts: Floats  # sampled areas × classes, in the census
    beyond: Floats  # the census's most extreme values

    def classes(self, values: Floats) -> Ints:
        return values.astype(int) if self.cuts is None else np.searchsorted(self.cuts, values)


class Likeness:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.tallies = inputs, []
        sampled = np.unique(inputs.survey.area)
        self.row = np.full(len(inputs.areas), len(sampled))  # the last row takes all unsampled areas
        self.row[sampled] = np.arange(len(sampled))
        column = 1
        for covariate, values in zip(inputs.covariates, inputs.values, strict=True):
            cuts = _cuts(values) if covariate.levels is None else None
            width = covariate.columns(values[:1]).shape[1]
            counts = np.zeros((len(sampled) + 1, width + 1 if cuts is None else len(cuts) + 1))
            self.tallies.append(_Tally(covariate, values, column, cuts, counts, np.zeros(0)))
            column += width

    def add(self, some: Households) -> None:
        row = self.row[some.area]
        for tally, values in zip(self.tallies, some.values, strict=True):
            shape = tally.counts.shape
            tally.counts += np.bincount(row * shape[1] + tally.classes(values), minlength=tally.counts.size).reshape(
                shape
            )
            outside = np.sort(
                np.append(tally.beyond, values[(values < tally.values.min()) | (values > tally.values.max())])
            )
            tally.beyond = np.delete(outside, np.s_[_KEPT:-_KEPT])

    def report_extrapolation(self, beta: Floats, sigma_e: float, notices: Notices) -> None:
        for tally in self.tallies:
            low, high = tally.values.min(), tally.values.max()
            moves = np.abs((tally.beyond - np.clip(tally.beyond, low, high)) * beta[tally.column]) / sigma_e
            if far := int((moves > _FAR).sum()):
                bound = "at least " if far >= _KEPT else ""
                fault = (
                    f"In {quoted(self.inputs.census.name)}, {bound}{counted(far, 'household')} "
                    f"had a value of {quoted(tally.covariate.name)} far outside the survey's {low:,.6g} to "
                    f"{high:,.6g}, such as {tally.beyond[moves.argmax()]:,.6g}."
                )
                remedy = (
                    "Check its units and its codes for no answer" + offer("missing") + ", or use its log in both files."
                )
                if moves.max() > _ABSURD:
                    raise InputError(f"{fault} The incomes predicted from that are absurd. " + remedy)
                notices.care(
                    "extrapolation", f"{fault} That can sway an area's mean and Gini. " + remedy, cautions.UNLIKE
                )

    def _worst(self, tally: _Tally) -> tuple[str, str, float, float, float, bool]:
        survey = self.inputs.survey
        counts = tally.counts[self.row[survey.area]]
        counted_there, classes = counts.sum(axis=1) > 0, tally.classes(tally.values)
        everyone = Domains(np.zeros(len(classes), int), 1, survey.weight * counted_there)
        shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
        if tally.cuts is not None:
            shares = shares.cumsum(axis=1)[:, :-1]
        rows = []
        for at, expected in enumerate(shares.T):
            if tally.cuts is None:
                assert tally.covariate.levels is not None
                seen, what = 1.0 * (classes == at), quoted(tally.covariate.levels[at])
            else:
                seen, what = 1.0 * (classes <= at), f"at most {tally.values[classes <= at].max():,.6g}"
            own, theirs = everyone.mean(seen)[0], everyone.mean(expected)[0]
            by_design = survey.design.variance(everyone, seen - expected, np.ones(len(seen)))[0]
            by_chance = everyone.shares**2 @ (expected * (1 - expected))
            z = (own - theirs) / np.sqrt(max(by_design, by_chance, 1e-12))
            alike = not (abs(z) > _BEYOND_CHANCE and abs(own - theirs) > _TRIFLING)
            rows.append((tally.covariate.name, what, own, theirs, z, alike))
        return max(rows, key=lambda row: (not row[5], abs(row[4])))

    def table(self, notices: Notices) -> pd.DataFrame:
        """For each covariate of households, the share in which the two files differ most."""
        rows = [self._worst(tally) for tally in self.tallies if tally.covariate.by_area is None]
        table = pd.DataFrame(rows, columns=["covariate", "value", "survey", "census", "z", "alike"])
        gaps = [
            f"{quoted(name)} is {what} in {own:.0%} of the survey's households and {theirs:.0%} of the census's"
            for name, what, own, theirs, _, alike in rows
            if not alike
        ]
        if gaps and not any(found.code == "weights-per" for found in notices):  # which would explain them
            notices.stop(
                "census-differs",
                f"The survey and the census of the same areas differ beyond chance: {listing(gaps, 4, quote=False)}. "
                "That biases every estimate. Define and code each covariate alike in both files, or leave it out"
                + offer("covariates")
                + (
                    "."
                    if self.inputs.census.spec.weight
                    else "; and give the survey's weights and clusters, if it has any" + offer("weight", "psu") + "."
                ),
                cautions.CENSUS_DIFFERS,
            )
        return table
