"""The public face of a fit's record."""

from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from sae_core.assess.judging.reading import reading_of
from sae_core.assess.judging.verdict import summary_of, verdict
from sae_core.assess.parts.focus import focused
from sae_core.assess.parts.periods import change, one_period
from sae_core.assess.parts.subgroups import contrast, full_table, one_group
from sae_core.assess.places.contrasts import difference
from sae_core.assess.places.probabilities import probability_above, probability_worst
from sae_core.assess.places.regions import full_region_table
from sae_core.ground.notices import Notice, public
from sae_core.ground.record import Record
from sae_core.methods.ipf.weights import weights_table
from sae_core.present import exports
from sae_core.present.view.for_readers import for_readers, scaled
from sae_core.present.view.settings import Presentation
from sae_core.present.words import recipe
from sae_core.present.words.explanations import compared
from sae_core.present.words.profiles import described

if TYPE_CHECKING:
    import folium


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A finished fit. It cannot be changed: every table that it hands out is a copy.

    In a notebook it shows its summary and its map. docs/library.md describes each member.
    """

    _record: Record

    @property
    def model(self) -> str:
        return self._record.model

    @property
    def method(self) -> str:
        return self._record.method

    @property
    def converged(self) -> bool:
        return self._record.converged

    @property
    def level(self) -> float:
        return self._record.level

    @property
    def notices(self) -> tuple[Notice, ...]:
        return public(self._record.notices)

    @property
    def verdict(self) -> str:
        """``"publish"``, ``"care"`` or ``"stop"``. The first row of ``diagnostics()`` gives its reasons."""
        return verdict(self._record).level

    @property
    def reading(self) -> str:
        """What the fit took its files to mean."""
        return str(reading_of(self._record))

    @property
    def loglik(self) -> float | None:
        return self._record.loglik

    @property
    def aic(self) -> float | None:
        return self._record.aic

    @property
    def bic(self) -> float | None:
        return self._record.bic

    @property
    def table(self) -> pd.DataFrame:
        """One row for each area, or for each area and period; with groups, for each of those and each group."""
        return full_table(self._record).copy()

    @property
    def parameters(self) -> dict[str, float]:
        """Variances, correlations and tuning parameters, such as ``sigma2_u`` and ``rho``."""
        return dict(self._record.parameters)

    @property
    def coefficients(self) -> pd.DataFrame:
        """The columns ``estimate`` and ``se``, by term."""
        return self._record.coefficients

    @property
    def details(self) -> dict[str, pd.DataFrame]:
        """Further tables that the method made, such as ``variances``, ``selection`` and ``risk``."""
        return {name: table.copy() for name, table in self._record.further_tables.items()}

    @property
    def periods(self) -> list[str]:
        """In order of time; empty for a fit without periods."""
        return self._record.periods

    @property
    def groups(self) -> list[str]:
        """Those of the column ``by``, and last ``All``, which is everyone; empty for a fit without groups."""
        return self._record.groups

    def summary(self) -> dict[str, Any]:
        """What ``--summary`` writes."""
        return summary_of(self._record)

    def at(self, period: str | int | None = None) -> "Result":
        """One period of a space-time fit; by default the last."""
        chosen = one_period(self._record, period)
        return self if chosen is self._record else Result(chosen)

    def change(self, start: str | int, end: str | int) -> "Result":
        """Each area's change between two periods, with its own MSE and interval."""
        return Result(change(self._record, start, end))

    def of(self, group: str | int) -> "Result":
        """One group's estimates; ``All`` is everyone."""
        return Result(one_group(self._record, group))

    def contrast(self, first: str | int, second: str | int) -> "Result":
        """The first group less the second in each area, with its own MSE and interval."""
        return Result(contrast(self._record, first, second))

    def probability_above(self, threshold: float) -> pd.Series:
        return probability_above(self._record, threshold)

    def probability_worst(self, k: int, worst: str = "highest", focus: str | None = None) -> pd.Series:
        """Each area's probability of being among the k highest, or ``"lowest"``, of the map or of one region."""
        return probability_worst(focused(one_period(self._record), focus), k, worst)

    def regions(self) -> pd.DataFrame:
        """The rate and the count of each region, and last of all areas together. A count needs a ``base``."""
        return full_region_table(self._record).copy()

    def versus(self, first: str, second: str) -> pd.Series:
        """One area or region less another: ``difference``, ``rmse``, ``lower``, ``upper``, ``probability_higher``."""
        shown = one_period(self._record)
        return pd.Series(difference(shown, *compared(shown, first, second)))

    def diagnostics(self) -> pd.DataFrame:
        """The checks of the fit: ``check``, ``statistic``, ``p_value``, ``concern`` and ``finding``."""
        from sae_core.assess.checks.diagnostics import (
            checks,
            checks_table,  # scipy.stats is slow to import
        )

        return checks_table(checks(one_period(self._record)))

    def describe(self, area: str, **presentation: Any) -> str:
        """One area or region, found by id or name, in plain words."""
        settings = Presentation.from_options(presentation)
        return described(scaled(self._record, settings), area, settings)

    def brief(self, area: str, path: str | Path, **presentation: Any) -> None:
        """Write one page for an area or a region, as ``.pdf`` or ``.html``."""
        exports.save_brief(self._record, area, path, Presentation.from_options(presentation))

    def briefs(self, path: str | Path, brief_format: str = "html", **presentation: Any) -> None:
        """Write the brief of every area and region, or of those in ``focus``, into a folder or a ``.zip``."""
        exports.save_briefs(self._record, path, brief_format, Presentation.from_options(presentation))

    def publication(self, path: str | Path, **presentation: Any) -> None:
        """Write a release table as ``.xlsx``: a cover, the rounded figures with their flags, and notes."""
        exports.save_publication(self._record, path, Presentation.from_options(presentation))

    def map(self, layer: str = "estimate", **presentation: Any) -> "folium.Map":
        """An interactive map that needs no network."""
        from sae_core.present.maps.folium_page import folium_map  # folium is slow to import

        drawn, settings, layer = for_readers(self._record, Presentation.from_options(presentation), layer)
        return folium_map(drawn, layer, settings)

    def save(self, path: str | Path, layer: str = "estimate", **presentation: Any) -> None:
        """Write a table, a map, a report or a deck, as the path's ending says."""
        exports.save(self._record, path, Presentation.from_options(presentation), layer)

    def weights(self) -> pd.DataFrame:
        """IPF's synthetic population: the weight of each record in each area."""
        return weights_table(self._record)

    def command(self) -> str:
        """The command line that repeats this fit."""
        return recipe.command(self._record.job, change=self._record.change, contrast=self._record.contrast)

    def python(self) -> str:
        """The Python that repeats this fit."""
        return recipe.python(self._record.job, self._record.change, self._record.group)

    def __repr__(self) -> str:
        sampled = int(self._record.table["sampled"].sum())
        unsampled = len(self._record.table) - sampled
        rows = f"{len(self._record.areas):,} areas" + (f" × {len(self.periods)} periods" if self.periods else "")
        scores = {"loglik": self.loglik, "AIC": self.aic, "BIC": self.bic}
        lines = [
            f"{self.model} ({self.method}): {rows}, {sampled:,} sampled, {unsampled:,} unsampled; "
            + ("converged" if self.converged else "NOT CONVERGED"),
            "  ".join(
                f"{name} = {value:.6g}" for name, value in (self.parameters | scores).items() if value is not None
            ),
        ]
        if len(self.coefficients):
            lines.append(self.coefficients.rename_axis(None).to_string(max_rows=20, float_format="{:.6g}".format))
        lines += [f"{notice.level}: {notice.message}" for notice in self.notices]
        return "\n".join([*lines, self.reading, verdict(self._record).headline])

    def _repr_html_(self) -> str:
        drawn = self.map()._repr_html_() if self._record.shapes is not None else ""
        return f'<pre style="white-space: pre-wrap">{escape(repr(self))}</pre>{drawn}'


def record_of(result: Result) -> Record:
    """The one way from a Result to its record. It is no member, so that it stays out of the public names."""
    return result._record  # noqa: SLF001
