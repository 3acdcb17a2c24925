"""Replicate weights, and the variances that they give."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, listing, quoted
from sae_core.ground.spec.records import Sampling
from sae_core.read.tables.table import Table
from sae_core.study.guessing.replicate_schemes import Scheme, as_factors, numbered_columns, recognised, typical_movement
from sae_core.study.survey.domains import Domains

_PLAUSIBLE = (0.75, 1.35)  # of the variance that a scheme's constant gives, over what the weights themselves imply
_STRATIFIED = 1.15  # the same, for a jackknife


def replicate_columns(table: Table, prefix: str, weight: str) -> list[str]:
    pattern, whole = re.compile(rf"{re.escape(prefix.strip())}[ _.-]?(\d+)", re.IGNORECASE), table.column(weight)
    numbers = {c: int(found[1]) for c in table.columns if (found := pattern.fullmatch(c.strip())) and c != whole}
    columns = sorted((column for column in numbers if numbers[column] > 0), key=numbers.__getitem__)
    if len(columns) < 2:
        known = [name for name, family in numbered_columns(table).items() if len(family) > 1]
        raise InputError(
            f"{quoted(table.name)} has no replicate weights named {quoted(prefix + '1')}, {quoted(prefix + '2')} and "
            "so on. Give what their names start with"
            + offer("replicate_weights")
            + (f", such as {listing(known, 3)}." if known else ".")
        )
    if absent := [at for at in range(1, min(numbers[columns[-1]], 2 * len(columns))) if at not in numbers.values()]:
        raise InputError(
            f"The replicate weights of {quoted(table.name)} lack the number {listing(absent, 5, quote=False)}. "
            "A variance needs them all: add the missing columns."
        )
    return columns


@dataclass(frozen=True)
class Replicated:
    factors: Floats  # records × replicates
    scheme: Scheme
    about_mean: bool  # whether the replicates are centred on their own mean, not on the full sample's figure

    @property
    def constant(self) -> float:
        return self.scheme.constant(self.factors.shape[1])

    def totals(self, domains: Domains, values: Floats) -> Floats:
        """Areas × replicates."""
        return domains.by(np.arange(len(values)), len(values), domains.weight * values) @ self.factors

    def variance(self, domains: Domains, values: Floats, denominator: Floats | None) -> Floats:
        """Of each area's ratio, or total. A replicate with no ratio in an area is left out there."""
        estimates, centre = self.totals(domains, values), domains.total(values)
        if denominator is not None:
            divisors = self.totals(domains, denominator)
            estimates, centre = (
                estimates / np.where(divisors != 0, divisors, np.nan),
                domains.ratio(values, denominator),
            )
        if self.about_mean:
            centre = np.nansum(estimates, axis=1) / np.maximum(np.isfinite(estimates).sum(axis=1), 1)
        gaps = estimates - centre[:, None]
        gaps[np.abs(gaps) < 1e-13 * np.abs(centre)[:, None]] = 0
        return self.constant * np.nansum(gaps**2, axis=1)

    def clusters(self) -> Ints:
        """Records whose weights rise and fall together are one sampling unit."""
        if self.scheme.method == "sdr":
            moves = np.hstack([self.factors < 0.65, self.factors > 1.35])
        else:
            moves = self.factors < (0.5 if self.scheme.method == "jk1" else 1)
        return pd.factorize(np.array([row.tobytes() for row in np.packbits(moves, axis=1)], dtype=object))[0]

    def shortfall(self, domains: Domains, cluster: Ints) -> Floats:
        """A mean's expected variance estimate over its true variance, were the clusters alike and independent."""
        pairs, pair = np.unique(domains.area * (cluster.max() + 1) + cluster, return_inverse=True)
        area, ones = pairs // (cluster.max() + 1), np.ones(len(pair))
        divisors = self.totals(domains, ones)[area]
        shares = np.bincount(pair, domains.shares)
        moved = self.totals(Domains(pair, len(pairs), domains.weight), ones) / np.where(divisors != 0, divisors, np.nan)
        expected = np.bincount(area, np.nansum((moved - shares[:, None]) ** 2, axis=1), domains.size)
        whole = np.bincount(area, shares**2, domains.size)
        return self.constant * expected / np.where(whole > 0, whole, np.nan)

    def freedom(self, domains: Domains) -> Floats:
        """The rank of an area's replicate weights, less one."""
        ranks = np.zeros(domains.size)
        for area, rows in pd.Series(domains.area).groupby(domains.area).indices.items():
            ranks[area] = np.linalg.matrix_rank(self.factors[rows], rtol=1e-5)
        return ranks - 1


def read_replicates(table: Table, weight: Floats, spec: Sampling, notices: Notices) -> Replicated:
    assert spec.replicate_weights and spec.weight
    columns = replicate_columns(table, spec.replicate_weights, spec.weight)
    replicates = np.column_stack([table.numbers(column, notices) for column in columns])
    for column, values in zip(columns, replicates.T, strict=True):
        table.refuse(np.isnan(values), column, "no replicate weight", "Fill it in; a record left out has 0.")
    named = f"{quoted(columns[0])} to {quoted(columns[-1])}"
    found = as_factors(replicates, weight)
    seen = found and recognised(found[0])
    if found is None or seen is None:
        raise InputError(
            f"The columns {named} are not replicates of the weight {quoted(spec.weight)}: they should vary about it. "
            "Check that the two belong together" + offer("weight", "replicate_weights") + "."
        )
    if spec.replicate_method is None:
        raise InputError(
            f"Say how the replicate weights {named} were made" + offer("replicate_method") + f". They look like {seen}."
        )
    factors, given = found
    scheme = Scheme(spec.replicate_method, spec.fay if spec.replicate_method == "fay" else None)
    notices.info(
        "replicates",
        f"Standard errors come from the {len(columns)} replicate weights {named} ({scheme})"
        + (", which were taken as multipliers of the weight" if given else "")
        + (", and not from the strata and clusters" if spec.strata or spec.psu else "")
        + ".",
    )
    times = scheme.constant(len(columns)) / seen.constant(len(columns))
    if not _PLAUSIBLE[0] < times < _PLAUSIBLE[1]:
        notices.stop(
            "replicate-scheme",
            f"The replicate weights were taken as {scheme}, but they look like {seen}. If so, the standard errors "
            f"are {np.sqrt(times):.2g} times what they should be. Check the survey's manual"
            + offer("replicate_method", "fay")
            + ".",
            cautions.ROUGH,
            question="How were the replicate weights made?",
        )
    elif scheme.method == "jk1" and (times := scheme.constant(len(columns)) * typical_movement(factors)) > _STRATIFIED:
        notices.stop(
            "replicate-scheme",
            "The replicate weights look like a jackknife within strata (JKn). Taken as jk1, they make the standard "
            f"errors about {np.sqrt(times):.2g} times too large. Give the strata and clusters instead"
            + offer("strata", "psu")
            + ".",
            cautions.ROUGH,
            question="How were the replicate weights made?",
        )
    return Replicated(factors, scheme, spec.replicate_centre == "mean")
