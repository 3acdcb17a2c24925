"""The files and choices from which the next fit will be made."""

from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from typing import Any

from dashboard.choices import Choices, option_key
from dashboard.topics.designs import Designs
from dashboard.topics.periods import Periods
from dashboard.topics.regions import Grouping
from sae_core.assess.matching import Matching, match_areas
from sae_core.ground.file import SHAPEFILE_PARTS, File, bundled, file_name, suffix
from sae_core.ground.job import Job
from sae_core.ground.notices import InputError, Notices
from sae_core.ground.spec.aggregates import Aggregates
from sae_core.ground.spec.area import AreaSpec
from sae_core.ground.spec.common import Geography, Spec
from sae_core.ground.spec.records import Design
from sae_core.methods.table import METHODS, special_options
from sae_core.read import ids
from sae_core.read.boundaries import Layer
from sae_core.study import guess
from sae_core.study.id_choice import best_key

TOPICS = (Periods(), Designs(), Grouping())
PRECISIONS = ("se", "variance", "moe", "n_eff")
ONE_INDICATOR = ("truth", "rate_scale", "benchmark", "benchmark_column", "benchmark_region", "benchmark_se")
# What a method may need, as the Model page words it.
_NEEDS = {
    "records": "survey records",
    "margins": "census margins",
    "population": "a population file",
    "graph": "boundaries or a neighbour list",
    "points": "boundaries or coordinates",
    "population_size": "population sizes",
    "weight_sum": "sums of weights",
} | {need: words for topic in TOPICS for need, words in topic.needs.items()}
_AGGREGATE_ONLY = (*(item.name for item in fields(Aggregates)), "weight_sum")
_COLUMN_CHOICES = (
    *("id", "direct", "n", "population_size", "weight_sum", "value"),
    *(name for topic in TOPICS for name in topic.columns),
)


@dataclass
class Draft(Choices):
    sample: str | None = None
    _parts: dict[str, File] = field(default_factory=dict)  # of a shapefile, as they arrive
    _corrected: bool = False

    @classmethod
    def from_job(cls, job: Job, model: str) -> "Draft":
        files = {role: list(job.sources(role)) for role in job.inputs}
        draft = cls(files, {"model": model, "records": not job.spec.get("direct")}, _corrected=True)
        for name, value in job.spec.options().items():
            if name in PRECISIONS and "precision" not in draft.options:
                draft.options |= {"precision": name, "precision_column": value}
            else:
                draft.options[draft.key(name, model)] = value
        draft.options.setdefault(draft.key("covariates", model), ())
        return draft

    def choices(self) -> dict[str, Any]:
        """All but the files, as plain values, from which ``restored`` makes this draft again."""
        return {"options": self.options, "sample": self.sample, "corrected": self._corrected}

    @classmethod
    def restored(cls, files: dict[str, list[File]], choices: dict[str, Any]) -> "Draft":
        return cls(files, choices["options"], sample=choices["sample"], _corrected=choices["corrected"])

    def key(self, name: str, model: str | None = None) -> str:
        return option_key(name, model or self.model)

    def get(self, name: str) -> Any:
        return self.options.get(self.key(name))

    def set(self, name: str, value: Any) -> None:
        self.options[name if name in ("model", "records") else self.key(name)] = value

    def correct(self, name: str, value: Any) -> None:
        """A choice of column by the user, which no later guess overrules."""
        unnamed_level = self.margin_level_of("")
        self.options[name], self._corrected = value, True
        if name in ("direct", "value"):
            self.options |= dict.fromkeys(ONE_INDICATOR)
        if name == "direct":
            # Another indicator must never keep the last one's standard errors.
            found = guess.precision_for(value, guess.numeric_columns(self.table())) if value else None
            self.options["precision"], self.options["precision_column"] = found or (self.options.get("precision"), None)
            self.options["covariates"] = self.options.get("covariates") and [
                c for c in self.options["covariates"] if c != value
            ]
        if name in ("direct", "precision_column") and (column := self.options["precision_column"]):
            self.options["precision"] = guess.precision_kind(column) or self.options.get("precision")
            self.options["moe_level"] = guess.margin_level(column) or unnamed_level
        self._tell_topics(name)

    def margin_level_of(self, column: str) -> float | None:
        """The level in the column's name; else the chosen one, unless that came from another column's name."""
        borrowed = guess.margin_level(self.options.get("precision_column") or "")
        return guess.margin_level(column) or (None if borrowed else self.options.get("moe_level"))

    def _tell_topics(self, changed: str) -> None:
        for topic in TOPICS:
            with suppress(InputError):  # the page shows why a file cannot be read
                topic.corrected(self, changed)

    def sources(self, role: str) -> list[File]:
        files = super().sources(role)
        for topic in TOPICS:
            files = topic.sources(self, role, files)
        return files

    def receive(self, role: str, files: list[File]) -> None:
        if self.sample and role in ("data", "boundaries"):
            self.files, self.options, self.sample, self._corrected = {}, {}, None, False
        self._kept.clear()
        parts = [file for file in files if suffix(file) in SHAPEFILE_PARTS]
        if role == "boundaries" and parts:
            stems = {file_name(part)[:-4].lower() for part in parts}
            self._parts = {n: p for n, p in self._parts.items() if n[:-4].lower() in stems} | {
                file_name(p): p for p in parts
            }
            files = [bundled(self._parts.values())]
        self.files[role] = files if role == "data" else files[:1]
        if role == "data":
            # Choices that name columns or figures of the last table must not act unseen on this one.
            stale = ("covariates", "categorical", "constraints", "classes", *ONE_INDICATOR)
            self.options = {name: value for name, value in self.options.items() if not name.endswith(stale)}
        if role == "boundaries":
            self.options.pop("boundary_id", None)
        self._guess()
        self._tell_topics(role)

    def remove(self, role: str) -> None:
        del self.files[role]
        self._kept.clear()
        self._parts = {} if role == "boundaries" else self._parts
        self._tell_topics(role)

    def choose_reading(self, role: str, choice: str, value: Any) -> None:
        changes: dict[str, Any] = {choice: value or None}
        self.files[role] = [replace(file, **changes) for file in self.files[role]]
        self._guess()

    def _guess(self) -> None:
        """A file that cannot be read yet is passed over here; the page shows why."""
        with suppress(InputError):
            table, layer = self.table(), None
            with suppress(InputError):
                layer = self.layer()
            chosen = [self.options.get(name) for name in ("id", "direct", "value", "precision_column")]
            if not self._corrected or any(column and table.find(column) is None for column in chosen):
                area = guess.id_column(table, layer)
                settled = {name: value for topic in TOPICS for name, value in topic.guess(self, area).items()}
                guessed = guess.guess_columns(table, {"id": area} | settled, self._set_apart())
                if any(self.options.get(name) not in (None, guessed.get(name)) for name in ("direct", "value")):
                    self.options = {}  # another survey altogether
                self.options |= dict.fromkeys(_COLUMN_CHOICES) | guessed
                self._corrected = False

    def _set_apart(self) -> frozenset[str]:
        return frozenset(column for topic in TOPICS for column in topic.set_apart(self))

    def lacks(self, model: str) -> str | None:
        """What a method would need beyond what is loaded."""
        placed = len(self.options.get("coords") or ()) == 2 or "boundaries" in self.files
        have = {*self.files, *(name for name, value in self.options.items() if value)}
        have |= {"points", "graph"} if placed else {"graph"} if "neighbours" in self.files else set()
        have |= {"weight_sum"} if self.records else set()
        method = METHODS[model]
        with suppress(InputError):
            if len(self.sources("data")) > 1 and "data" not in method.spec.streamed_roles:
                return "the records in one file"
        lacking = [_NEEDS[need] for need in method.needs if need not in have]
        return " and ".join(lacking + [need for topic in TOPICS if (need := topic.lacks(self, method))]) or None

    @property
    def model(self) -> str:
        """The user's choice; or else the recommended way to use the most of what is loaded."""
        mapped = bool({"boundaries", "neighbours"} & set(self.files))
        usual = [m for m in reversed(METHODS.values()) if m.default and (mapped or "graph" not in m.needs)]
        usual.sort(key=lambda method: -len(method.needs))
        recommended = {method.spec: method for method in METHODS.values() if method.recommended}
        names = [m.name for method in usual for m in (recommended.get(method.spec, method), method)]
        chosen = (self.options.get("model"), *(topic.model(self) for topic in TOPICS), *names)
        return next((name for name in chosen if name and not self.lacks(name)), names[-2])

    def covariates(self, model: str) -> list[str]:
        """The user's choice, or else a sound first one."""
        chosen = self.options.get(self.key("covariates", model))
        if chosen is not None or METHODS[model].covariates_from == "model":
            return list(chosen or ())
        for topic in TOPICS:
            if (found := topic.covariates(self, METHODS[model])) is not None:
                return found
        taken = {self.options.get(name) for name in (*_COLUMN_CHOICES, "precision_column", "truth")} | self._set_apart()
        if METHODS[model].covariates_from == "population":
            return [c for c in self.table().columns if c not in taken and c in self.table("population").columns]
        tables = self.area_tables()[: -1 if "boundaries" in self.files else None]
        if layer := self.layer():  # a table without the unsampled areas' rows would leave them with no estimate
            areas = len(layer.by(self.options.get("boundary_id") or self._boundary_column(layer)).ids)
            tables = [table for table in tables if len(table) >= 0.97 * areas]
        return next((found for table in tables[::-1] if (found := guess.guess_covariates(table, taken))), [])

    def _boundary_column(self, layer: Layer) -> str:
        table, column = self.table(), self.options.get("id") or ""
        return self.remembered(
            "boundary id",
            (layer, table, column),
            lambda: best_key(layer.attributes, ids.of(table, column), column, "boundary_id", Notices())[0],
        )

    def spec(self, model: str, **changes: Any) -> Spec:
        kind = METHODS[model].spec
        options = {f.name: self.options.get(self.key(f.name, model)) for f in fields(kind)}
        options["covariates"] = changes["covariates"] if "covariates" in changes else self.covariates(model)
        options |= dict.fromkeys(special_options(kind) - set(METHODS[model].options))  # the page hides these
        if "direct" in options:
            options |= dict.fromkeys(_AGGREGATE_ONLY if self.records else (f.name for f in fields(Design)))
            if not self.records:
                if not (options["direct"] and self.options.get("precision_column")):
                    raise InputError(
                        "On the Data page, choose the column of direct estimates and the one that gives their "
                        "precision."
                    )
                options[self.options.get("precision") or "se"] = self.options["precision_column"]
            options["model"] = model
        for topic in TOPICS:
            options = topic.options(self, METHODS[model], options)
        if self.records and not options["value"]:
            raise InputError("On the Data page, choose the column that holds the surveyed value.")
        return kind.from_options(options | changes)

    def job(self, model: str | None = None, **changes: Any) -> Job:
        spec = self.spec(model or self.model, **changes)
        return Job.of(spec, **{role: self.sources(role) for role in self.files if role in spec.roles})

    def matching(self) -> Matching:
        wanted = {f.name for kind in (Spec, Design, Geography) for f in fields(kind)} | {
            *_AGGREGATE_ONLY,
            "zero_variance",
        }
        full = self.spec("fh", covariates=(), benchmark_column=None, benchmark_region=None)
        spec = AreaSpec(**{name: value for name, value in full.options().items() if name in wanted})
        for topic in TOPICS:
            if matching := topic.matching(self, spec):
                return matching
        others = {role: self.file(role) for role in AreaSpec.roles[1:]}
        return self.remembered(
            "matching",
            (spec, *self.sources("data"), *others.values()),
            lambda: match_areas(spec, self.sources("data"), **others),
        )
