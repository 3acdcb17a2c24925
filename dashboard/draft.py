"""The files and choices from which the next fit will be made."""

from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from typing import Any

import pandas as pd

from dashboard import messages
from dashboard.choices import Choices, option_key
from dashboard.messages import FIELDS
from dashboard.topics.designs import Designs
from dashboard.topics.periods import Periods
from dashboard.topics.regions import Grouping
from sae_core.assess.matching import Matching, match_areas
from sae_core.ground.file import SHAPEFILE_PARTS, File, bundled, file_name, holds_shapes, suffix
from sae_core.ground.job import Job
from sae_core.ground.messages import Remedy
from sae_core.ground.notices import InputError, quoted
from sae_core.ground.spec.aggregates import Aggregates
from sae_core.ground.spec.area import AreaSpec
from sae_core.ground.spec.common import Geography, Spec
from sae_core.ground.spec.records import Design
from sae_core.methods.table import METHODS, special_options
from sae_core.read.cells import ids
from sae_core.read.tables.table import Table
from sae_core.study.guessing import roles
from sae_core.study.guessing.estimates import precision_options, upper_for

TOPICS = (Periods(), Designs(), Grouping())
PRECISIONS = tuple(messages.PRECISIONS)
ONE_INDICATOR = ("truth", "rate_scale", "benchmark", "benchmark_column", "benchmark_region", "benchmark_se")
_ONE_TABLE = ("where", "missing", "mixed_levels", "cv_scale")
_NOT_ONE_COLUMN = ("id", "boundary_id", "replicate_weights")
_ONE_FILE = {"boundaries": ("boundary_id",), "neighbours": ("neighbours_by",)}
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
    *("id", "direct", "n", "population_size", "weight_sum", "value", "upper"),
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
        draft = cls(files, {"model": model, "records": not job.spec.direct}, _corrected=True)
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
        if name == "where" and (time := self.options.get("time")):
            periods = [condition for condition in value if ids.folded(condition.partition("=")[0]) == ids.folded(time)]
            if len(periods) == 1:  # one period is no longer a fit over time
                self.correct("time", None)
        if name == "records":
            guessed = roles.guess_columns(self.table(), {"id": self._id(), "records": value}, self._set_apart())
            self.options |= {option: found for option, found in guessed.items() if self.options.get(option) is None}
        if name == "direct":
            # Another indicator must never keep the last one's standard errors.
            self.options |= precision_options(self.table(), value, self.options.get("n"))
            self.options["covariates"] = self.options.get("covariates") and [
                c for c in self.options["covariates"] if c != value
            ]
        if name == "precision_column" and value:
            found = precision_options(self.table(), self.options.get("direct"), self.options.get("n"), value)
            # A kind that was chosen stands for a column whose name says nothing.
            self.options |= found if roles.precision_kind(value) else {}
        if name in ("direct", "precision_column") and (column := self.options["precision_column"]):
            self.options["moe_level"] = roles.margin_level(column) or unnamed_level
            self.options |= {"limits_level": roles.margin_level(column), "cv_scale": None}
        self._tell_topics(name)

    def take(self, remedy: Remedy) -> None:
        """Set what a message offers."""
        name, value, kind = remedy.option, remedy.value or "", FIELDS[remedy.option].metadata["kind"]
        if name in PRECISIONS:
            self.correct("precision_column", value)
            self.correct("precision", name)
        elif kind == "texts":
            self.correct(name, list(dict.fromkeys([*(self.options.get(name) or ()), value])))
        else:
            forms: dict[str, Any] = {"number": float, "integer": int, "columns": lambda names: names.split(",")}
            self.correct(name if name == "model" else self.key(name), forms.get(kind, str)(value))

    def margin_level_of(self, column: str) -> float | None:
        """The level in the column's name; else the chosen one, unless that came from another column's name."""
        borrowed = roles.margin_level(self.options.get("precision_column") or "")
        return roles.margin_level(column) or (None if borrowed else self.options.get("moe_level"))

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
        if role == "data" and ".shp" in map(suffix, parts):
            files = [bundled(parts)]
        if role == "boundaries" and parts:
            stems = {file_name(part)[:-4].lower() for part in parts}
            self._parts = {n: p for n, p in self._parts.items() if n[:-4].lower() in stems} | {
                file_name(p): p for p in parts
            }
            files = [bundled(self._parts.values())]
        replaced, known = self.files.get("data", []), self._column_names()
        self.files[role] = files if role == "data" else files[:1]
        self._share_shapes(role, replaced)
        if role == "data":
            # Choices that name columns or figures of the last table must not act unseen on this one.
            stale = ("covariates", "categorical", "constraints", "classes", *_ONE_TABLE, *ONE_INDICATOR)
            self.options = {name: value for name, value in self.options.items() if not name.endswith(stale)}
        for name in _ONE_FILE.get(role, ()):
            self.options.pop(name, None)
        self.guess_again()
        if role == "data" and self._corrected:
            self._use_new_columns(self._column_names() - known)
        self._tell_topics(role)

    def _column_names(self) -> frozenset[str]:
        with suppress(InputError):
            return frozenset(self.table().columns)
        return frozenset()

    def _use_new_columns(self, new: frozenset[str]) -> None:
        """A weight or a sample size that the last table lacked is one that the user has not turned down."""
        with suppress(InputError):
            guessed = self._guessed(self._id()) if new else {}
            for name in _COLUMN_CHOICES:
                if guessed.get(name) in new and not self.options.get(name):
                    self.options[name] = guessed[name]

    def _share_shapes(self, role: str, last_data: list[File]) -> None:
        """A spatial file given as the survey is its own boundaries, unless there are others."""
        if role == "data" and self.files.get("boundaries", last_data) == last_data:
            self.files.pop("boundaries", None)
            self.options.pop("boundary_id", None)
            if holds_shapes(self.files["data"][0]):
                self.files["boundaries"] = self.files["data"][:1]

    def remove(self, role: str) -> None:
        del self.files[role]
        self._kept.clear()
        self._parts = {} if role == "boundaries" else self._parts
        self._tell_topics(role)

    def choose_reading(self, role: str, choice: str, value: Any) -> None:
        changes: dict[str, Any] = {choice: value or None}
        shared = role in ("data", "boundaries") and self.files.get("data") == self.files.get("boundaries")
        chosen = [replace(file, **changes) for file in self.files[role]]
        self.files |= dict.fromkeys(("data", "boundaries") if shared else (role,), chosen)
        self.guess_again()

    def guess_again(self) -> None:
        """A file that cannot be read yet is passed over here; the page shows why."""
        with suppress(InputError):
            table, layer = self.table(), None
            with suppress(InputError):
                layer = self.layer()
            chosen = [self.options.get(name) for name in ("direct", "value", "precision_column")]
            lost = any(column and table.find(column) is None for column in chosen) or not self._id()
            if not self._corrected or lost:
                guessed = self._guessed(roles.id_column(table, layer))
                if any(self.options.get(name) not in (None, guessed.get(name)) for name in ("direct", "value")):
                    self.options = {}  # another survey altogether
                self.options |= dict.fromkeys(_COLUMN_CHOICES) | guessed
                self._corrected = False
            if gone := self._columns_gone():
                guessed = self._guessed(self._id())
                self.options |= {key: guessed.get(key) for key in gone}

    def _guessed(self, area: str | None) -> dict[str, Any]:
        settled = {name: value for topic in TOPICS for name, value in topic.guess(self, area).items()}
        return roles.guess_columns(self.table(), {"id": area} | settled, self._set_apart() | self._known_for_everyone())

    def _columns_gone(self) -> list[str]:
        """The options that name a column which went with a file that was replaced."""
        tables = [self.table(role) for role in self.files if role not in ("boundaries", "neighbours")]
        tables += [layer.attributes] if (layer := self.layer()) else []
        return [
            key
            for key, column in self.options.items()
            if column and (item := FIELDS.get(key.rpartition(".")[2])) and item.metadata["kind"] == "column"
            if key not in _NOT_ONE_COLUMN and not any(table.find(column) for table in tables)
        ]

    def _id(self) -> str | None:
        """The chosen id, if the table has its columns."""
        with suppress(InputError):
            return self.options.get("id") and ids.key_of(ids.key_columns(self.table(), self.options["id"]))
        return None

    def _set_apart(self) -> frozenset[str]:
        return frozenset(column for topic in TOPICS for column in topic.set_apart(self))

    def _known_for_everyone(self) -> frozenset[str]:
        """The records' columns that a census file has too: it is not these that are to be estimated."""
        known: frozenset[str] = frozenset()
        for role in {"population", "census"} & self.files.keys():
            with suppress(InputError):
                known |= set(self.table(role).columns)
        return known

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

    def idle_options(self, model: str) -> frozenset[str]:
        return frozenset(name for topic in TOPICS for name in topic.idle_options(self, METHODS[model]))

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
            areas = len(layer.attributes)
            with suppress(InputError):
                areas = len(self.matching().locations.areas)
            tables = [table for table in tables if len(table) >= 0.97 * areas]
        survey = [self.options.get(name) for name in ("direct", "n")]
        guesses = (roles.guess_covariates(self._in_use(t), taken | self._patchy(t), *survey) for t in tables[::-1])
        return next(filter(None, guesses), [])

    def _patchy(self, table: Table) -> frozenset[str]:
        with suppress(InputError):
            return frozenset(column for topic in TOPICS for column in topic.patchy(self, table))
        return frozenset()

    def _in_use(self, table: Table) -> Table:
        """Without the rows that are left out, such as a total, which often has no covariates."""
        with suppress(InputError):
            joined = self.matching().locations.areas.tables
            for kept in (other for other, _ in joined if other.name == table.name):
                rows = table.cells.index.isin(kept.cells.index)
                if self.options.get("time") and not self.records and table is self.table():
                    areas = ids.of(table, self.options["id"])  # only each area's latest row is joined to the map
                    rows = pd.Series(areas).isin(areas[rows]).to_numpy()
                return table.rows(rows) if rows.any() else table
        return table

    def question(self) -> str | None:
        """What the user has yet to say before the table can be read."""
        options, column = self.options, self.options.get("precision_column")
        if asked := next(filter(None, (topic.question(self) for topic in TOPICS)), None):
            return asked
        if not options.get("id") and "margins" not in self.files:
            return "Which column says which area a row belongs to? Choose it as “Area id”."
        if self.records:
            asked = "Which column holds the answer that you want to estimate? Choose it as “Surveyed value”."
            return None if options.get("value") else asked
        if not options.get("direct"):
            return "Which column holds the survey's estimates? Choose it as “Direct estimate”."
        if not column:
            return (
                f"Which column says how precise {quoted(options['direct'])} is? Choose it as “Precision column”: a "
                "standard error, variance, margin of error, confidence limit, CV or effective sample size."
            )
        if not options.get("precision"):
            return (
                f"Is {quoted(column)} a standard error, a variance or a margin of error? Its name and its values do "
                "not settle it. Say which under “Precision is given as”."
            )
        if options["precision"] == "lower" and not options.get("upper"):
            return "Which column holds the upper limits? Choose it as “Upper confidence limit”."
        return None

    def spec(self, model: str, **changes: Any) -> Spec:
        kind = METHODS[model].spec
        options = {f.name: self.options.get(self.key(f.name, model)) for f in fields(kind)}
        options["covariates"] = changes["covariates"] if "covariates" in changes else self.covariates(model)
        options |= dict.fromkeys(special_options(kind) - set(METHODS[model].options))  # the page hides these
        options |= dict.fromkeys(self.idle_options(model))  # and these
        if "direct" in options:
            options |= dict.fromkeys(_AGGREGATE_ONLY if self.records else (f.name for f in fields(Design)))
            if not self.records and self.options.get("precision"):
                options[self.options["precision"]] = self.options.get("precision_column")
            options["model"] = model
        for topic in TOPICS:
            options = topic.options(self, METHODS[model], options)
        if question := self.question():
            raise InputError(f"{question} It is on the Data page.")
        options |= changes
        if options.get("direct") and options.get("lower") != self.options.get("precision_column"):
            # Limits that were left from another kind of precision, or that are another indicator's.
            options["upper"] = options["lower"] and upper_for(options["lower"], roles.numeric_columns(self.table()))
        return kind.from_options(options)

    def job(self, model: str | None = None, **changes: Any) -> Job:
        spec = self.spec(model or self.model, **changes)
        return Job.of(spec, **{role: self.sources(role) for role in self.files if role in spec.roles})

    def reading_spec(self) -> AreaSpec:
        """Only the options that say how the files are read and joined."""
        wanted = {f.name for kind in (Spec, Design, Geography) for f in fields(kind)} | {
            *_AGGREGATE_ONLY,
            "zero_variance",
        }
        full = self.spec("fh", covariates=(), benchmark_column=None, benchmark_region=None)
        return AreaSpec(**{name: value for name, value in full.options().items() if name in wanted})

    def matching(self) -> Matching:
        spec = self.reading_spec()
        for topic in TOPICS:
            if matching := topic.matching(self, spec):
                return matching
        others = {role: self.file(role) for role in AreaSpec.roles[1:]}
        return self.remembered(
            "matching",
            (spec, *self.sources("data"), *others.values()),
            lambda: match_areas(spec, self.sources("data"), **others),
        )
