"""What the user has said of the options. Guesses are never stored, so no choice depends on those that came before."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields

from sae_core.ground.spec.aggregates import Aggregates
from sae_core.ground.spec.area import AreaSpec
from sae_core.ground.spec.commands import SPECS
from sae_core.ground.spec.common import Geography, Spec
from sae_core.ground.spec.records import Design
from sae_core.ground.spec.regions import Regions

Chosen = Mapping[str, object]  # by the options' names; None says that there is none
OUTCOMES = ("direct", "value")
_ALL = ""
_OF_ONE_INDICATOR = {
    *(item.name for item in fields(Aggregates) if item.name not in ("direct", "n")),
    *("accept", "truth", "kind", "rate_scale", "base", "per", "trials"),
    *("benchmark", "benchmark_column", "benchmark_region", "benchmark_se"),
}
_SHARED = {item.name for kind in (Spec, Design, Geography, Regions) for item in fields(kind)} | {
    *("model", "direct", "n", "time", "level", "seed", "replicates", "lon", "lat", "swap_axes", "extent"),
}


def _scope(name: str, kind: type[Spec], outcome: str | None) -> str:
    """Another indicator must never keep the last one's errors, nor another kind of fit its covariates."""
    if name in _OF_ONE_INDICATOR:
        return f"of {outcome or ''}"
    own = any(item.name == name and item.metadata.get("own") for item in fields(kind))
    return _ALL if name in _SHARED and not own else kind.command


@dataclass
class Told:
    scopes: dict[str, dict[str, object]] = field(default_factory=dict)

    @property
    def general(self) -> Chosen:
        """What holds for every indicator and every kind of fit."""
        return self.scopes.get(_ALL, {})

    def own(self, kind: type[Spec]) -> Chosen:
        return self.scopes.get(kind.command, {})

    def of_indicator(self, outcome: str | None) -> Chosen:
        return self.scopes.get(f"of {outcome or ''}", {})

    def add(self, changes: Chosen, kind: type[Spec], outcome: str | None) -> None:
        """``outcome`` is the column that was being estimated before these changes."""
        new = next((str(changes[name]) for name in OUTCOMES if changes.get(name)), None)
        if new and outcome is None:  # what was said before there was an indicator was meant for this one
            self.scopes[f"of {new}"] = {**self.of_indicator(new), **self.scopes.pop("of ", {})}
        for name, value in changes.items():
            self._put(name, value, kind, new or outcome)

    def _put(self, name: str, value: object, kind: type[Spec], outcome: str | None) -> None:
        """The survey's weight is one choice, although the unit-level model has another name for it."""
        name, kind = ("weight", Spec) if name == "survey_weight" else (name, kind)
        self.scopes.setdefault(_scope(name, kind, outcome), {})[name] = value

    def forget(self, *names: str) -> None:
        """They are guessed again."""
        self.keep(lambda name, _: name not in names)

    def keep(self, wanted: Callable[[str, object], bool]) -> None:
        self.scopes = {
            scope: {name: value for name, value in chosen.items() if wanted(name, value)}
            for scope, chosen in self.scopes.items()
        }

    @classmethod
    def from_flat(cls, options: Mapping[str, object], corrected: bool) -> "Told":
        """As earlier releases kept a draft: guesses and choices together, with keys such as poverty.line."""
        flat = {key: value for key, value in options.items() if corrected or value is not None}
        if (precision := flat.pop("precision", None)) and flat.get("precision_column"):
            flat[str(precision)] = flat["precision_column"]
        unused = "direct" if flat.pop("records", False) else "value"
        told, outcome = cls(), flat.get("value" if unused == "direct" else "direct")
        for key, value in (flat | {unused: None}).items():
            command, _, name = key.rpartition(".")
            kind = SPECS[command] if command else AreaSpec
            if name in (item.name for item in fields(kind)) and (value is not None or name not in _OF_ONE_INDICATOR):
                told.add({name: value}, kind, str(outcome or ""))
        return told
