"""The one type that every method returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from sae_core import recipe
from sae_core.notices import InputError, Notice
from sae_core.support import Support

if TYPE_CHECKING:
    import folium


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A finished fit. It cannot be changed: every table that it hands out is a copy.

    In a notebook it shows its summary and its map. docs/library.md describes each member.
    """

    model: str
    method: str
    converged: bool
    level: float
    notices: tuple[Notice, ...]
    _table: pd.DataFrame
    _support: Support
    _parameters: Mapping[str, float] = field(default_factory=dict)
    _details: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    loglik: float | None = None
    aic: float | None = None
    bic: float | None = None

    @property
    def table(self) -> pd.DataFrame:
        """One row for each area, or for each area and period."""
        return self._table.copy()

    @property
    def parameters(self) -> dict[str, float]:
        """Variances, correlations and tuning parameters, such as ``sigma2_u`` and ``rho``."""
        return dict(self._parameters)

    @property
    def coefficients(self) -> pd.DataFrame:
        """The columns ``estimate`` and ``se``, by term."""
        empty = pd.DataFrame({"term": [], "estimate": [], "se": []})
        return self._details.get("coefficients", empty).set_index("term")

    @property
    def details(self) -> dict[str, pd.DataFrame]:
        """Further tables that the method made, such as ``variances``, ``selection`` and ``risk``."""
        return {name: table.copy() for name, table in self._details.items() if name != "coefficients"}

    @property
    def periods(self) -> list[str]:
        """In order of time; empty for a fit without periods."""
        return self._support.arrays["periods"].tolist() if "time" in self._table else []

    def summary(self) -> dict[str, Any]:
        """What ``--summary`` writes."""
        scores = {"loglik": self.loglik, "aic": self.aic, "bic": self.bic}
        return {
            "model": self.model,
            "method": self.method,
            "converged": self.converged,
            "beta": self.coefficients["estimate"].to_dict(),
            "beta_se": self.coefficients["se"].to_dict(),
            "sigma2_u": None,
            **self._parameters,
            **{name: score for name, score in scores.items() if score is not None},
            "notices": [notice.message for notice in self.notices],
        }

    def at(self, period: str | int | None = None) -> "Result":
        """One period of a space-time fit; by default the last."""
        from sae_core.unit.change import one_period

        return one_period(self, period)

    def change(self, start: str | int, end: str | int) -> "Result":
        """Each area's change between two periods, with its own MSE and interval."""
        from sae_core.unit.change import change

        return change(self, start, end)

    def probability_above(self, threshold: float) -> pd.Series:
        from sae_core.assess.probabilities import probability_above

        return probability_above(self, threshold)

    def probability_worst(self, k: int, worst: str = "highest") -> pd.Series:
        """Each area's probability of being among the k highest, or ``"lowest"``, from joint draws."""
        from sae_core.assess.probabilities import probability_worst

        return probability_worst(self.at(), k, worst)

    def diagnostics(self) -> pd.DataFrame:
        """The checks of the fit: ``check``, ``statistic``, ``p_value``, ``concern`` and ``finding``."""
        from sae_core.assess.diagnostics import checks, checks_table

        return checks_table(checks(self.at()))

    def describe(self, area: str, **presentation: Any) -> str:
        """One area, found by id or name, in plain words."""
        from sae_core.present.settings import Presentation
        from sae_core.present.words import area_card, find_area

        settings = Presentation.from_options(presentation)
        shown = settings.shown(settings.scaled(self))
        return " ".join(area_card(shown, find_area(shown, area), settings))

    def map(self, layer: str = "estimate", **presentation: Any) -> "folium.Map":
        """An interactive map that needs no network."""
        from sae_core.present.settings import Presentation, for_readers
        from sae_core.present.webmap import folium_map

        drawn, settings, layer = for_readers(self, Presentation.from_options(presentation), layer)
        return folium_map(drawn, layer, settings)

    def save(self, path: str | Path, layer: str = "estimate", **presentation: Any) -> None:
        """Write a table, a map, a report or a deck, as the path's ending says."""
        from sae_core.io.exports import save
        from sae_core.present.settings import Presentation

        save(self, path, Presentation.from_options(presentation), layer)

    def weights(self) -> pd.DataFrame:
        """IPF's synthetic population: the weight of each record in each area."""
        from sae_core.unit.ipf import weights_table

        if self.model != "ipf":
            raise InputError("Only IPF has weights for the records. Fit it with fit_ipf.")
        return weights_table(self)

    def command(self) -> str:
        """The command line that repeats this fit."""
        return recipe.command(self._support.job, change=self._support.change)

    def python(self) -> str:
        """The Python that repeats this fit."""
        return recipe.python(self._support.job, self._support.change)

    @cached_property
    def _in_percent(self) -> "Result":
        from sae_core.present.percent import in_percent

        return in_percent(self)

    def __repr__(self) -> str:
        sampled = int(self._table["sampled"].sum())
        rows = f"{len(self._support.areas):,} areas" + (f" × {len(self.periods)} periods" if self.periods else "")
        scores = {"loglik": self.loglik, "AIC": self.aic, "BIC": self.bic}
        lines = [
            f"{self.model} ({self.method}): {rows}, {sampled:,} sampled, {len(self._table) - sampled:,} unsampled; "
            + ("converged" if self.converged else "NOT CONVERGED"),
            "  ".join(
                f"{name} = {value:.6g}" for name, value in (self.parameters | scores).items() if value is not None
            ),
        ]
        if len(self.coefficients):
            lines.append(self.coefficients.rename_axis(None).to_string(max_rows=20, float_format="{:.6g}".format))
        return "\n".join(lines + [f"{notice.level}: {notice.message}" for notice in self.notices])

    def _repr_html_(self) -> str:
        from html import escape

        drawn = self.map()._repr_html_() if self._support.shapes is not None else ""
        return f'<pre style="white-space: pre-wrap">{escape(repr(self))}</pre>{drawn}'
