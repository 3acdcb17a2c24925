"""The record of a fit, which every method fills and the floors above read."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import sha256
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from sae_core.ground.array_types import Columns, Floats, Mask, Texts
from sae_core.ground.extras import Extras
from sae_core.ground.findings import Finding
from sae_core.ground.geometry.shapes import Shapes
from sae_core.ground.job import Job
from sae_core.ground.remembering import Remembering
from sae_core.ground.scale import Scale
from sae_core.ground.streams import generator
from sae_core.ground.workers.parallel import one_blas_thread

Sampler = Callable[[np.random.Generator, int], Floats]

EVERYONE = "All"  # the group that all others add up to
WHOLE = "All areas"  # and the region
_MOST_DRAWS, _FEWEST_DRAWS, _DRAWN_NUMBERS = 2000, 200, 4_000_000


class Details(Mapping[str, pd.DataFrame]):
    """Tables by name. One that is given as its columns becomes a data frame only when it is asked for."""

    def __init__(self, tables: Mapping[str, pd.DataFrame | Columns]) -> None:
        self._tables = dict(tables)

    def __getitem__(self, name: str) -> pd.DataFrame:
        if isinstance(table := self._tables[name], dict):
            table = self._tables[name] = pd.DataFrame(table)
        return table

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)


@dataclass(frozen=True, eq=False)
class Record(Remembering):
    """Its tables are shared, not copied: read them, and make a changed record with ``replace``."""

    job: Job
    model: str
    method: str
    converged: bool
    level: float
    notices: Sequence[Finding]  # some checks run only when these are first read
    table: pd.DataFrame  # one row for each area, or for each area and period
    areas: Texts
    shapes: Shapes | None
    parameters: Mapping[str, float] = field(default_factory=dict)
    details: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # the coefficients among them
    loglik: float | None = None
    aic: float | None = None
    bic: float | None = None
    scale: Scale = field(default_factory=Scale)
    likelihood_key: str = ""  # fits with the same key have comparable AICs
    arrays: Extras = field(default_factory=Extras)
    sampler: Sampler | None = None  # (generator, count) -> jointly drawn errors, areas × count
    whole: "Record | None" = None  # the space-time fit that this one is a part of
    part: tuple[str, ...] = ()  # which part: one period, or the two of a change
    everyone: "Record | None" = None  # the fit, in all its periods, that this one is a group of
    group: tuple[str, ...] = ()  # which group, or the two of a contrast

    @property
    def coefficients(self) -> pd.DataFrame:
        empty = pd.DataFrame({"term": [], "estimate": [], "se": []})
        return self.details.get("coefficients", empty).set_index("term")

    @property
    def further_tables(self) -> dict[str, pd.DataFrame]:
        return {name: table for name, table in self.details.items() if name not in ("coefficients", "groups")}

    @property
    def periods(self) -> list[str]:
        return self.arrays["periods"].tolist() if "periods" in self.arrays and "time" in self.table else []

    @property
    def has_weights(self) -> bool:
        """Whether it weights each of the survey's records in each area."""
        return "shares" in self.arrays

    @property
    def change(self) -> tuple[str, ...]:
        return self.part if len(self.part) == 2 else ()

    @property
    def groups(self) -> list[str]:
        """Those that can be chosen from it, everyone last. Its own table is of everyone."""
        arrays = (self.whole or self).arrays
        return [*arrays["groups"].tolist(), EVERYONE] if "groups" in arrays else []

    @property
    def contrast(self) -> tuple[str, ...]:
        return self.group if len(self.group) == 2 else ()

    @cached_property
    def joint_errors(self) -> np.ndarray | None:
        """Errors with variance 1 and the fit's correlations between areas, as a project stores them."""
        if "joint_errors" in self.arrays or self.sampler is None:
            return self.arrays.get("joint_errors")
        count = draws_kept(len(self.areas))
        with one_blas_thread():
            errors = np.nan_to_num(self.sampler(generator(self.job.spec.seed or 0, "joint"), count))
        errors = errors - errors.mean(axis=1, keepdims=True)
        spread = errors.std(axis=1, keepdims=True)
        return (errors / np.where(spread > 0, spread, 1)).astype(np.float16)

    def portable(self) -> "Record":
        """With its joint draws made, so that it needs none of the fit's machinery."""
        drawn: Extras = {} if self.joint_errors is None else {"joint_errors": self.joint_errors}
        return replace(self, notices=tuple(self.notices), arrays={**self.arrays, **drawn}, sampler=None)

    def summary(self) -> dict[str, Any]:
        scores = {"loglik": self.loglik, "aic": self.aic, "bic": self.bic}
        return {
            "model": self.model,
            "method": self.method,
            "converged": self.converged,
            "beta": self.coefficients["estimate"].to_dict(),
            "beta_se": self.coefficients["se"].to_dict(),
            "sigma2_u": None,
            **self.parameters,
            **{name: score for name, score in scores.items() if score is not None},
            "notices": [notice.message for notice in self.notices],
        }


def draws_kept(areas: int) -> int:
    return int(np.clip(_DRAWN_NUMBERS // areas, _FEWEST_DRAWS, _MOST_DRAWS))


def fingerprint(*parts: Any) -> str:
    digest = sha256()
    for part in parts:
        # Arrays count to six digits, so that rounding does not part two fits of the same data.
        rounded = np.round(np.frexp(np.nan_to_num(part)), 6).tobytes() if isinstance(part, np.ndarray) else None
        digest.update(rounded or repr(part).encode())
    return digest.hexdigest()[:16]


def normal_quantile(level: float) -> float:
    """The half-width, in standard errors, of a two-sided interval."""
    return float(ndtri((1 + level) / 2))


def result_table(
    areas: Texts,
    *,
    sampled: Mask,
    direct: Floats,
    direct_se: Floats,
    estimate: Floats,
    mse: Floats,
    lower: Floats,
    upper: Floats,
    time: Texts | None = None,
    **added: np.ndarray | None,
) -> pd.DataFrame:
    rmse = np.sqrt(mse)
    columns = {
        "area": areas,
        "time": time,
        "sampled": sampled,
        "direct": direct,
        "direct_se": direct_se,
        "estimate": estimate,
        "mse": mse,
        "rmse": rmse,
        "cv": rmse / np.where(estimate == 0, np.nan, np.abs(estimate)),
        "lower": lower,
        "upper": upper,
        "ci_width": upper - lower,
    }
    return pd.DataFrame({name: values for name, values in (columns | added).items() if values is not None})
