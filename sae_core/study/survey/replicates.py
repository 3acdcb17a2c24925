"""Replicate weights, and the variances that they give."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.findings import Answer
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, listing, quoted
from sae_core.ground.spec.records import Sampling
from sae_core.read.tables.table import Table
from sae_core.study.guessing.replicate_schemes import Scheme, as_factors, numbered_columns, recognised, typical_movement
from sae_core.study.survey.domains import Domains

_PLAUSIBLE = (0.75, 1.35)  # of the variance that a scheme's constant gives, over what the weights themselves imply
_STRATIFIED = 1.15  # the same, for a jackknife
_ABSURD = 25  # times the weight


def _named_so(table: Table, prefix: str, weight: str) -> dict[str, int]:
    """The columns that start so, each with its number, or with its place if they have none."""
    whole, start = table.column(weight), re.escape(prefix.strip())
    endings: dict[str, dict[str, int]] = {}
    for column in table.columns:
        if column != whole and (found := re.fullmatch(rf"{start}[ _.-]?(\d+)(\D*)", column.strip(), re.IGNORECASE)):
            endings.setdefault(found[2], {})[column] = int(found[1])
    if len(numbered := max([endings.get("", {}), *endings.values()], key=len)) > 1:
        return numbered
    lettered = [c for c in table.columns if c != whole and re.match(start, c.strip(), re.IGNORECASE)]
    return {column: at for at, column in enumerate(lettered, 1)} if len(lettered) > 3 else {}


def _is_a_replicate(table: Table, column: str, weight: Floats) -> bool:
    """The number 0 is mostly the full sample's weight over again, but some count from it."""
    values = table.numbers(column, Notices())
    return bool(np.ptp(values) > 0 and np.ptp(values / weight) > 0.3)


def replicate_columns(table: Table, prefix: str, weight: str) -> list[str]:
    numbers, weights = _named_so(table, prefix, weight), table.numbers(weight, Notices())
    columns = [c for c in sorted(numbers, key=numbers.__getitem__) if numbers[c] or _is_a_replicate(table, c, weights)]
    if len(columns) < 2:
        known = [name for name, family in numbered_columns(table).items() if len(family) > 1]
        raise InputError(
            f"{quoted(table.name)} has no replicate weights named {quoted(prefix + '1')}, {quoted(prefix + '2')} and "
            "so on. Give what their names start with"
            + offer("replicate_weights")
            + (f", such as {listing(known, 3)}." if known else ".")
        )
    # Digits of the prefix may run into the number, as in WPM0101 to WPM0180.
    first = numbers[columns[0]] if numbers[columns[0]] > len(columns) or numbers[columns[0]] % 100 == 1 else 1
    wanted = range(first, min(numbers[columns[-1]], first + 2 * len(columns)))
    if absent := sorted(set(wanted) - set(numbers.values())):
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
    constant: float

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
        elif self.scheme.method == "jk2":
            moves = np.hstack([self.factors < 0.5, self.factors > 1.5])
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


def _values(table: Table, column: str, weight: Floats, notices: Notices) -> Floats:
    """A replicate weight may be negative, so only an absurd one can be a code for no answer."""
    own_codes = {name: codes for name, codes in table.missing.items() if name}
    values = replace(table, missing=own_codes).numbers(column, Notices())
    if (np.abs(values) > _ABSURD * np.maximum(weight, 1)).any():
        values = table.numbers(column, notices)
    table.refuse(np.isnan(values), column, "no replicate weight", "Fill it in; a record left out has 0.")
    return values


def _report_scheme(design: Replicated, seen: Scheme, spec: Sampling, notices: Notices) -> None:
    """Does the constant agree with how far the weights move?"""
    count = design.factors.shape[1]
    taken = f"with a constant of {design.constant:g}" if spec.replicate_scale else f"as {design.scheme}"
    as_seen = {"replicate_method": seen.method, "fay": seen.fay, "replicate_scale": None}
    if not _PLAUSIBLE[0] < (times := design.constant / seen.constant(count)) < _PLAUSIBLE[1]:
        size = f"about {times**0.5:.2g} times too large" if times > 1 else f"{times**0.5:.2g} times what they should be"
        if spec.replicate_scale and _PLAUSIBLE[0] < design.constant * typical_movement(design.factors) < _PLAUSIBLE[1]:
            return
        notices.stop(
            "replicate-scheme",
            f"The replicate weights were taken {taken}, but they look like {seen}. If so, the standard errors are "
            f"{size}. Check the survey's manual" + offer("replicate_method", "fay", "replicate_scale") + ".",
            cautions.ROUGH,
            Answer(f"They are {seen}.", as_seen),
            question="How were the replicate weights made?",
        )
    elif design.scheme.method == "jk1" and (times := design.constant * typical_movement(design.factors)) > _STRATIFIED:
        notices.stop(
            "replicate-scheme",
            f"The replicate weights look like a jackknife within strata (JKn). Taken {taken}, they make the standard "
            f"errors about {np.sqrt(times):.2g} times too large. Give the strata and clusters instead"
            + offer("strata", "psu")
            + ", or the constant in the survey's manual"
            + offer("replicate_scale")
            + ".",
            cautions.ROUGH,
            question="How were the replicate weights made?",
        )


def _report_form(replicates: Floats, weight: Floats, form: str, notices: Notices) -> None:
    if (likely := as_factors(replicates, weight)) and likely[1] != form and not np.allclose(weight, 1, atol=0.05):
        notices.stop(
            "replicate-form",
            f"The replicates were taken as {form}, but within each record they average what {likely[1]} would"
            + offer(replicate_form=likely[1])
            + ".",
            cautions.ROUGH,
            Answer(f"They are {likely[1]}.", {"replicate_form": likely[1]}),
            question="Are the replicates whole weights, or multipliers of the weight?",
        )


def read_replicates(table: Table, weight: Floats, spec: Sampling, notices: Notices) -> Replicated:
    assert spec.replicate_weights and spec.weight
    columns = replicate_columns(table, spec.replicate_weights, spec.weight)
    table = table.holding(columns)
    replicates = np.column_stack([_values(table, column, weight, notices) for column in columns])
    named = f"{quoted(columns[0])} to {quoted(columns[-1])}"
    found = as_factors(replicates, weight, spec.replicate_form)
    seen = found and recognised(found[0])
    if found is None or seen is None:
        told = ["replicate_form"] if spec.replicate_form else []
        raise InputError(
            f"The columns {named} are not replicates of the weight {quoted(spec.weight)}: they should vary about it, "
            "or about 1 if they are multipliers. Check that they belong together"
            + offer("weight", "replicate_weights", *told)
            + "."
        )
    if spec.replicate_method is None and spec.replicate_scale is None:
        raise InputError(
            f"Say how the replicate weights {named} were made"
            + offer("replicate_method")
            + ", or give their constant"
            + offer("replicate_scale")
            + f". They look like {seen}."
        )
    (factors, form), method = found, spec.replicate_method
    scheme = Scheme(method, spec.fay if method == "fay" else None) if method else seen
    scheme = seen if method == seen.method == "jk2" else scheme  # the weights show how many each pair has
    constant = spec.replicate_scale or scheme.constant(len(columns))
    notices.info(
        "replicates",
        f"Standard errors come from the {len(columns)} replicate weights {named} ({scheme})"
        + (f", with a constant of {constant:g}" if spec.replicate_scale or method == "jk2" else "")
        + (", which were taken as multipliers of the weight" if form == "multipliers" else "")
        + (", and not from the strata and clusters" if spec.strata or spec.psu else "")
        + ".",
    )
    design = Replicated(factors, scheme, spec.replicate_centre == "mean", constant)
    if spec.replicate_form:
        _report_form(replicates, weight, form, notices)
    _report_scheme(design, seen, spec, notices)
    return design
