"""What a Result keeps beyond its public face, and the table that every method fills."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import sha256
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sae_core.area.transforms import Scale
from sae_core.arrays import Floats, Mask, Texts
from sae_core.job import Job
from sae_core.spatial.shapes import Shapes

if TYPE_CHECKING:
    from sae_core.result import Result

Sampler = Callable[[np.random.Generator, int], Floats]

_MOST_DRAWS, _FEWEST_DRAWS, _DRAWN_NUMBERS = 2000, 200, 4_000_000


@dataclass(frozen=True, eq=False)
class Support:
    job: Job
    areas: Texts
    shapes: Shapes | None
    scale: Scale = field(default_factory=Scale)
    likelihood_key: str = ""  # fits with the same key have comparable AICs
    arrays: Mapping[str, np.ndarray] = field(default_factory=dict)
    sampler: Sampler | None = None  # (generator, count) -> jointly drawn errors, areas × count
    whole: "Result | None" = None  # the space-time fit that this one is a part of
    part: tuple[str, ...] = ()  # which part: one period, or the two of a change

    @property
    def change(self) -> tuple[str, ...]:
        return self.part if len(self.part) == 2 else ()

    @cached_property
    def joint_errors(self) -> np.ndarray | None:
        """Errors with variance 1 and the fit's correlations between areas, as a project stores them."""
        if "joint_errors" in self.arrays or self.sampler is None:
            return self.arrays.get("joint_errors")
        count = int(np.clip(_DRAWN_NUMBERS // len(self.areas), _FEWEST_DRAWS, _MOST_DRAWS))
        errors = np.nan_to_num(self.sampler(generator(getattr(self.job.spec, "seed", 0), "joint"), count))
        errors = errors - errors.mean(axis=1, keepdims=True)
        spread = errors.std(axis=1, keepdims=True)
        return (errors / np.where(spread > 0, spread, 1)).astype(np.float16)


def generator(seed: int, purpose: str) -> np.random.Generator:
    """An independent stream for each purpose, so that one use of randomness never shifts another."""
    return np.random.default_rng([seed, *purpose.encode()])


def fingerprint(*parts: Any) -> str:
    digest = sha256()
    for part in parts:
        # Arrays count to six digits, so that rounding does not part two fits of the same data.
        rounded = np.round(np.frexp(np.nan_to_num(part)), 6).tobytes() if isinstance(part, np.ndarray) else None
        digest.update(rounded or repr(part).encode())
    return digest.hexdigest()[:16]


def normal_quantile(level: float) -> float:
    """The half-width, in standard errors, of a two-sided interval."""
    from scipy.special import ndtri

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
