"""The next fit: the files, what the user has told of them, and the library's guesses at all the rest."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field, fields, replace
from typing import Any

from dashboard.work.applying import RECOMMENDED, Situation
from dashboard.work.file_roles import repeats_areas
from dashboard.work.messages import FIELDS
from dashboard.work.told import OUTCOMES, Chosen, Told
from dashboard.work.uploads import Kept, Uploads
from sae_core.ground.file import File
from sae_core.ground.findings import Answer, Finding, Gravity
from sae_core.ground.job import Job
from sae_core.ground.messages import Remedy
from sae_core.ground.notices import InputError
from sae_core.ground.references import require_at_hand
from sae_core.ground.spec.aggregates import PRECISIONS
from sae_core.ground.spec.area import AreaSpec
from sae_core.ground.spec.common import Spec
from sae_core.ground.spec.options import UNWEIGHTED
from sae_core.ground.spec.places import with_area_id
from sae_core.inspecting import Inspection, inspected
from sae_core.methods.entry import Method
from sae_core.methods.ipf.inputs import area_column, has_ids
from sae_core.methods.table import METHODS, special_options
from sae_core.read.cells import ids

# These name figures, rows or faults of one table, and must not act unseen on the next.
_OF_ONE_TABLE = (
    *("accept", "where", "missing", "zero", "mixed_levels", "cv_scale", "precision_scale", "error_correlation"),
    *("covariates", "categorical", "constraints", "classes", "kind", "rate_scale", "per", "benchmark", "benchmark_se"),
    *("replicate_weights", "replicate_method", "fay", "fpc"),
)
_OF_THE_MODEL = {"model", "covariates", "region", "base", "truth", *special_options(AreaSpec)} - {
    *("time", "error_correlation", "by", "zero_variance", "rate_scale", "kind")
}
_OF_ONE_FILE = {"boundaries": ("boundary_id", "swap_axes", "snap_m", "extent"), "neighbours": ("neighbours_by",)}


@dataclass
class Draft(Uploads):
    told: Told = field(default_factory=Told)
    sample: str | None = None

    @classmethod
    def from_job(cls, job: Job, model: str) -> "Draft":
        """Every option counts as told, so that no guess changes the fit."""
        draft, spec = cls({role: list(job.sources(role)) for role in job.inputs}), job.spec
        options = dict.fromkeys(item.name for item in fields(spec)) | spec.options() | {"model": model}
        options |= {"covariates": spec.covariates, "direct": spec.direct}
        draft.told.add(options, type(spec), None)
        return draft

    def choices(self) -> dict[str, object]:
        """All but the files, as plain values, from which ``restored`` makes this draft again."""
        return {"told": self.told.scopes, "sample": self.sample, "file_periods": self.file_periods}

    @classmethod
    def restored(cls, files: dict[str, list[File]], choices: dict[str, Any]) -> "Draft":
        if "told" in choices:
            return cls(files, Told(choices["told"]), choices["sample"], file_periods=choices["file_periods"])
        flat = choices["options"]
        told = Told.from_flat(flat, choices["corrected"])
        return cls(files, told, choices["sample"], file_periods=flat.get("file_periods") or {})

    def add(self, arrived: Sequence[File], role: str | None = None) -> None:
        before = {name: list(files) for name, files in self.files.items()}
        super().add(arrived, role)
        changed = {name for name in before if before[name] != self.files.get(name)}
        self.told.forget(*(option for name in changed for option in _OF_ONE_FILE.get(name, ())))
        if "data" in changed:
            self._carry_over()

    def _carry_over(self) -> None:
        """A new table keeps the choices that fit it. One that lacks the chosen indicator is another survey."""
        with suppress(InputError):
            if not all(self.table().find(str(self.told.general[n])) for n in OUTCOMES if self.told.general.get(n)):
                self.told = Told()
        self.told.keep(lambda name, value: value is not None and name not in _OF_ONE_TABLE)

    def _found(self, name: str, value: object) -> bool:
        """False for a column that went with a file that was replaced or removed."""
        if not isinstance(value, str) or name not in FIELDS or FIELDS[name].metadata["kind"] != "column":
            return True
        if value == UNWEIGHTED:
            return True
        tables = self.tables().values()
        return any(table.find(value) or all(map(table.find, value.split(","))) for table in tables) or not tables

    def _inspected(self, told: Chosen) -> Inspection:
        told = {name: value for name, value in told.items() if self._found(name, value)}
        sources = {role: tuple(files) for role in sorted(self.roles) if (files := self.sources(role))}
        if "data" not in sources:
            raise InputError("There is no survey table yet. Add one under Files.")
        return self.recalled((sources, deepcopy(told)), lambda: inspected(sources, told))

    def _with_guesses(self, told: Chosen) -> dict[str, object]:
        found = self._inspected(told)
        options = {**found.proposed, **found.options} | {n: v for n, v in told.items() if self._found(n, v)}
        time, filters = str(options.get("time") or ""), options.get("where")
        if time and isinstance(filters, list | tuple):
            periods = [entry for entry in filters if ids.folded(entry.partition("=")[0]) == ids.folded(time)]
            options["time"] = None if len(periods) == 1 else time  # one period is no longer a fit over time
        return options

    def _derived(self, name: str, make: Callable[[], Kept]) -> Kept:
        """Every control asks, so it is worked out again only when a file or a choice has changed."""
        return self.remembered(name, (self.listed(), dict(self.file_periods), repr(self.told)), make)

    @property
    def outcome(self) -> str | None:
        """The column that is estimated."""
        return self._derived("outcome", self._outcome)

    def _outcome(self) -> str | None:
        told = self.told.general
        named = told if any(told.get(name) and self._found(name, told[name]) for name in OUTCOMES) else None
        options = named or self._with_guesses(self._about_the_table(None))
        return next((str(options[name]) for name in OUTCOMES if options.get(name)), None)

    def _about_the_table(self, outcome: str | None) -> dict[str, object]:
        """Without what concerns the model alone, so that a change of that reads no file again."""
        told = {**self.told.own(AreaSpec), **self.told.general, **self.told.of_indicator(outcome)}
        return {name: value for name, value in told.items() if name not in _OF_THE_MODEL}

    def _situation(self, told: Chosen) -> Situation:
        options, records = self._with_guesses(told), self._inspected(told).records
        national = records and "margins" in self.roles and not has_ids(self.table(), str(options.get("id") or "\0"))
        cells = "population" in self.roles and repeats_areas(self.table("population"))
        options["model"] = self.told.general.get("model")
        return Situation(self.roles, options, records, national, len(self.sources("data")) > 1, cells)

    @property
    def situation(self) -> Situation:
        return self._derived("situation", lambda: self._situation(self._about_the_table(self.outcome)))

    @property
    def method(self) -> Method:
        return self.situation.method()

    def inspection(self, method: Method | None = None) -> Inspection:
        """Methods that take their covariates from the same files share one."""
        method = method or self.method
        alike = method.covariates_from == "areas" and "population" not in self.roles
        return self._inspected(
            self._about_the_table(self.outcome) | {"model": RECOMMENDED.name if alike else method.name}
        )

    def under(self, method: Method | None = None) -> Situation:
        """With the method's own options, and the covariates that suit it."""
        chosen = method or self.method
        return self._derived(f"under {chosen.name}", lambda: self._under(chosen))

    def _under(self, method: Method) -> Situation:
        found, own = self.situation, self.told.own(method.spec)
        told = {**self.told.general, **self.told.of_indicator(self.outcome)}
        options = {name: value for name, value in told.items() if name in _OF_THE_MODEL} | {**found.options}
        if "survey_weight" in method.options:  # its own weight is one of precision, and its counts are the population's
            options |= {"survey_weight": options.get("weight"), "weight": None, "population_size": None}
        if "transform" in method.options and "auto" in method.spec.field("transform").metadata["choices"]:
            options["transform"] = "auto"  # scripts keep the default that they have always had
        if method.spec is AreaSpec and "region" not in options:
            options["region"] = self.inspection(method).region
        if "covariates" not in own:
            options["covariates"] = self.inspection(method).options.get("covariates")
        options |= {
            name: value for name, value in own.items() if name not in found.options or method.spec is not AreaSpec
        }
        now = replace(found, options={name: value for name, value in options.items() if self._found(name, value)})
        return replace(
            now, options={**now.options, "covariates": [c for c in now.names("covariates") if c != self.outcome]}
        )

    @property
    def options(self) -> Chosen:
        return self.under().options

    @property
    def needed(self) -> list[Finding]:
        """The questions without whose answers nothing is fitted."""
        return [asked for asked in self.inspection().guess.questions if asked.gravity == Gravity.STOP]

    def tell(self, changes: Chosen, own: bool = False) -> None:
        """``own`` says that a name that the methods share is meant as the present method means it."""
        changes, outcome = dict(changes), self.outcome
        kind = METHODS[str(changes["model"])].spec if changes.get("model") else self.method.spec
        for name, other in (OUTCOMES, OUTCOMES[::-1]):
            changes |= {other: None} if changes.get(name) else {}
        if any(changes.get(name) for name in PRECISIONS if name != "n_eff"):
            changes = dict.fromkeys(name for name in PRECISIONS if name != "n_eff") | changes
        if "weight" in changes and not own:
            changes["survey_weight"] = changes.pop("weight")
        self.told.add(changes, kind, outcome)

    def set(self, name: str, value: object) -> None:
        self.tell({name: value}, own=True)

    def rows_are(self, respondents: bool) -> None:
        self.told.forget(*OUTCOMES)
        self.told.add({"direct" if respondents else "value": None}, Spec, None)

    def answer(self, answer: Answer) -> None:
        changed = answer.applied_to(self.options)
        self.tell({name: changed[name] for name in answer.changes})

    def take(self, remedy: Remedy) -> None:
        """Set what a message offers."""
        text, kind = remedy.value or "", FIELDS[remedy.option].metadata["kind"]
        forms: dict[str, object] = {"texts": [text], "columns": text.split(","), "flag": text != "False"}
        value = float(text) if kind == "number" else int(text) if kind == "integer" else forms.get(kind, text)
        self.answer(Answer("", {remedy.option: value}))

    def spec(self, method: Method | None = None, **changes: object) -> Spec:
        method = method or self.method
        now = self.under(method)
        wanted = {item.name for item in fields(method.spec)} - now.idle(method)
        options = {name: value for name, value in now.options.items() if name in wanted}
        options |= {"model": method.name} if "model" in wanted else {}
        options |= {"id": area_column(self.table("margins"))} if now.national else {}
        return method.spec.from_options(with_area_id(options | changes, self.file("points")))

    def inputs(self, method: Method) -> dict[str, list[File]]:
        """The files that the method has a use for."""
        by_cell = "population" in method.spec.required_roles or "by" in method.options
        used = [role for role in method.spec.roles if role in self.roles and (role != "population" or by_cell)]
        for file in (file for role in used for file in self.files.get(role, ())):
            require_at_hand(file)
        return {role: self.sources(role) for role in used}

    def job(self, method: Method | None = None, **changes: object) -> Job:
        method = method or self.method
        return Job.of(self.spec(method, **changes), **self.inputs(method))

    def variant(self, changes: Chosen) -> "Draft":
        """The same files, read another way."""
        other = Draft(self.files, deepcopy(self.told), file_periods=self.file_periods)
        other.tell(changes)
        return other
