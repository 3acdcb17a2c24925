"""The reading: what a fit took its files to mean, and whether each part was told, found or assumed."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from sae_core.assess.judging.matching import Matching
from sae_core.assess.places.grouping import known_per, seen_values
from sae_core.ground.array_types import Floats
from sae_core.ground.file import File, file_name
from sae_core.ground.findings import Finding
from sae_core.ground.job import Job
from sae_core.ground.notices import InputError, counted, listing, quoted
from sae_core.ground.phrases import Phrase
from sae_core.ground.record import Record
from sae_core.ground.spec.aggregates import PRECISIONS
from sae_core.ground.spec.common import Spec
from sae_core.ground.spec.options import Names
from sae_core.read.shapes.boundaries import read_boundaries
from sae_core.read.streaming import head_of
from sae_core.read.tables.table import Table
from sae_core.study.guessing import names, values
from sae_core.study.guessing.periods import periods_of_records
from sae_core.study.precision.rate_scale import SMALL_PERCENTAGES, is_told
from sae_core.study.precision.variances import looks_like_rates

Source = Literal["told", "found", "assumed"]
_HOLDERS = ("data", "covariate_table", "population", "margins", "boundaries")
OF_THE_FIGURE = ("what", "scale", "whom", "where", "when")


@dataclass(frozen=True)
class Part:
    topic: str
    words: str  # a clause, for the analyst
    source: Source
    options: Names  # those that would change it
    for_readers: Phrase | None = None  # a sentence that names no column and no file


@dataclass(frozen=True)
class Reading:
    parts: tuple[Part, ...]

    @property
    def for_readers(self) -> list[Phrase]:
        return [part.for_readers for part in self.parts if part.for_readers]

    def __str__(self) -> str:
        """What is estimated, and then what from. A part that is not marked was told, or found beyond doubt."""
        said = {part: part.words + (" (assumed)" if part.source == "assumed" else "") for part in self.parts}
        figure = ", ".join(words for part, words in said.items() if part.topic in OF_THE_FIGURE)
        basis = "; ".join(words for part, words in said.items() if part.topic not in OF_THE_FIGURE)
        return f"The figures are {figure}. {basis[0].upper()}{basis[1:]}."


@dataclass(frozen=True)
class _Facts:
    job: Job
    figures: Floats  # the survey's own
    findings: Sequence[Finding]
    areas: tuple[int, int] | None = None  # sampled, and all
    periods: Sequence[str] = ()
    per: float | None = None  # where the fit itself has settled it
    group: Sequence[str] = ()
    unread_periods: str | None = None  # a column of them, in records of which only the first have been seen

    def finding(self, code: str) -> Finding | None:
        return next((found for found in self.findings if found.code == code), None)


def _what(spec: Spec, facts: _Facts) -> Part:
    if spec.measure:
        line, share = getattr(spec, "line", None), getattr(spec, "line_share", None)
        at = f"{share:.0%} of the median" if share else quoted(line) if isinstance(line, str) else f"{line:,g}"
        words = f"the {spec.outcome} from {quoted(spec.value)}, with the poverty line at {at}"
        return Part("what", words, "told", ("value", "measure", "line", "line_share"))
    if spec.direct:
        return Part("what", f"estimates of {quoted(spec.direct)}", "told", ("direct",))
    over = f" to {quoted(spec.denominator)}" if spec.denominator else ""
    draws = spec.columns_of("plausible_values")
    of = f"the plausible values {quoted(draws[0])} to {quoted(draws[-1])}" if draws else quoted(spec.value)
    return Part("what", f"the {spec.statistic or 'mean'} of {of}{over}", "told", ("value", "statistic"))


def _scale(spec: Spec, facts: _Facts) -> Part:
    top, options = 1.0 if spec.trials else values.rate_top(facts.figures), ("rate_scale", "per", "kind")
    source: Source = "told" if is_told(spec) else "found" if spec.value or spec.n else "assumed"
    per = spec.per or {"percent": 100.0, "proportion": 1.0}.get(spec.rate_scale or "")
    rates = top == 1 or facts.per == 100 or spec.n_eff or looks_like_rates(facts.figures, spec.outcome)
    if facts.finding(SMALL_PERCENTAGES):
        per, source = 100.0, "found"
    elif per is None and top and rates:
        per = facts.per or top
    if per == 100:
        return Part("scale", "as percentages", source, options, Phrase("The figures are percentages."))
    if per == 1 and top == 1 and spec.kind not in ("positive", "any"):
        return Part("scale", "as proportions", source, options)
    if per not in (None, 1):
        return Part("scale", f"per {per:,g}", source, options, Phrase("The figures are per {many:,.0f}.", many=per))
    return Part("scale", "in the file's own units", "found", options)


def _whom(spec: Spec, facts: _Facts) -> Part:
    chosen = [entry.partition("=") for entry in spec.where]
    words = " and ".join(f"{quoted(column)} is {quoted(label)}" for column, _, label in chosen)
    words = f"where {words}" if chosen else "among all whom the survey covers"
    if spec.by:
        words += f", for {' less '.join(map(quoted, facts.group))}" if facts.group else f", by {quoted(spec.by)}"
    labels = [label for *_, label in chosen]
    readers = Phrase("They rest on this part of the survey alone: {labels}.", labels=labels) if chosen else None
    return Part("whom", words, "told" if chosen or spec.by else "found", ("where", "by"), readers)


def _where(spec: Spec, facts: _Facts) -> Part:
    options: Names = ("id", "boundary_id", "drop", "extent")
    placed = ", found from the records' points" if facts.job.placed else ""
    options += ("lon", "lat", "outside_km", "swap_axes") if placed else ()
    if facts.areas is None:
        return Part("where", f"in the areas of {quoted(spec.id)}{placed}", "told", options)
    sampled, count = facts.areas
    named = f" by {quoted(spec.id)}" if spec.id and not placed else ""
    readers = Phrase("The survey reached {sampled:,} of the {count:,} areas.", sampled=sampled, count=count)
    reached = "all" if sampled == count else f"{sampled:,} of them"
    words = f"in {counted(count, 'area')} ({reached} sampled){named}{placed}"
    return Part("where", words, "found", options, readers)


def _when(spec: Spec, facts: _Facts) -> Part:
    options = ("time", "where")
    if len(facts.periods) > 1:
        first, last = facts.periods[0], facts.periods[-1]
        readers = Phrase("They follow the periods from {first} to {last}.", first=first, last=last)
        return Part("when", f"for each period from {first} to {last}", "told", options, readers)
    if spec.time:
        return Part("when", f"for each period of {quoted(spec.time)}", "told", options)
    if (pooled := facts.finding("pooled-periods")) and (span := pooled.for_readers):
        words = f"for {span.values['first']} to {span.values['last']} pooled"
        return Part("when", words, "told" if pooled.code in spec.accept else "assumed", options, span)
    if facts.unread_periods:
        return Part("when", f"with any periods in {quoted(facts.unread_periods)} pooled", "assumed", options)
    return Part("when", "for one period", "found", options)


def _precision(spec: Spec) -> Part:
    kind, column = next(iter(spec.given(*PRECISIONS).items()))
    level = getattr(spec, {"moe": "moe_level", "lower": "limits_level"}.get(kind, ""), None)
    told = level is None or {"moe_level", "limits_level"} & spec.options().keys() or names.margin_level(column)
    columns = " and ".join(map(quoted, spec.columns_of(kind, "upper")))
    scale = {
        "proportion": " of proportions",
        "logit": " of logits",
        "log": " of logarithms",
        "respondent": " of one answer",
    }
    what = (
        (f"{100 * level:g}% " if level else "") + PRECISIONS[kind] + scale.get(getattr(spec, "precision_scale", ""), "")
    )
    return Part(
        "rows",
        f"a row is an area's figure, with {what} in {columns}"
        + (f" and its sample size in {quoted(spec.n)}" if spec.n else ""),
        "told" if told else "assumed",
        (*PRECISIONS, "upper", "moe_level", "limits_level", "precision_scale", "n"),
        Phrase("They rest on the survey's figure for each area, and on how precise that is."),
    )


def _respondents(spec: Spec, table: Table | None) -> Part:
    weight = spec.survey_weight if spec.command == "unit" else spec.weight
    words = f"a row is a {'household' if spec.measure else 'respondent'}, "
    if spec.trials:
        words = f"a row counts the yeses among {quoted(spec.trials)} people, "
    words += "".join(f"once for each {quoted(column)}, " for column in spec.columns_of("imputation"))
    words += f"weighted by {quoted(weight)}" if weight else "with no survey weight"
    if spec.options().get("weight_per") == "person":
        words += ", which counts people"
    if spec.strata:
        whole = table is not None and table.whole is None and table.find(spec.strata)
        words += (
            f", in {counted(len(set(table.texts(spec.strata)) - {''}), 'stratum', 'strata')}"
            if table and whole
            else ", in strata"
        )
    if spec.psu:
        words += f", clustered by {quoted(spec.psu)}"
    if spec.replicate_weights:
        words += f", with the replicate weights {quoted(spec.replicate_weights)}"
    readers = Phrase("They rest on the survey's own answers, with its weights.")
    readers = readers if weight else Phrase("They rest on the survey's own answers, which all count the same.")
    source: Source = "told" if weight or "unused-weight" in spec.accept else "assumed"
    option = "survey_weight" if spec.command == "unit" else "weight"
    return Part("rows", words, source, (option, "strata", "psu", "replicate_weights"), readers)


def _tables(job: Job) -> dict[str, Table]:
    """A stored fit may lack a file that it only referred to."""
    tables = {}
    for role in (role for role in _HOLDERS if role in job.inputs):
        with suppress(InputError, OSError):
            source = job.sources(role)[0]
            tables[role] = read_boundaries(source).attributes if role == "boundaries" else head_of(source)
    return tables


def _file_of(job: Job, role: str) -> str:
    source = job.sources(role)[0]
    named = isinstance(source, File) and file_name(source) != f"{role}.parquet"  # as a project stores a data frame
    return file_name(source) if named else f"the {role.replace('_', ' ')}"


def _sources(job: Job, tables: dict[str, Table]) -> Iterator[Part]:
    spec, held = job.spec, dict[str, list[str]]()
    for column in dict.fromkeys([*spec.columns_of("direct", "value", "covariates", "region", "base")]):
        bare = column.removeprefix("log(").removesuffix(")") if column.startswith("log(") else column
        # An area-level model takes nothing from the records but their answers.
        by_area = spec.command in ("fit", "ipf") and spec.value and column != spec.value
        tried = {role: tables[role] for role in sorted(tables, key=lambda role: bool(by_area and role == "data"))}
        if rasters := [file_name(raster) for raster in job.rasters if raster.column.casefold() == bare.casefold()]:
            held.setdefault(rasters[0], []).append(column)
            continue
        exact = [role for role, table in tried.items() if bare in table.columns]
        with suppress(InputError):
            for role in (exact or [role for role, table in tried.items() if table.find(bare)])[:1]:
                held.setdefault(_file_of(job, role), []).append(column)
    if held:
        *others, last = (f"{listing(columns, 6)} from {name}" for name, columns in held.items())
        words = ", ".join([*others, f"and {last}"]) if others else last
        yield Part("sources", f"it takes {words}", "found", ("covariates",))


def _count(spec: Spec, facts: _Facts) -> Iterator[Part]:
    if spec.base:
        per = facts.per or spec.per or (100.0 if _scale(spec, facts).words == "as percentages" else 1.0)
        words = f"a count is the estimate times {quoted(spec.base)}" + (f", over {per:,g}" if per != 1 else "")
        readers = Phrase("A count is an area's rate times the number whom that rate is of.")
        yield Part("count", words, "told" if is_told(spec) else _scale(spec, facts).source, ("base", "per"), readers)


def _reading(facts: _Facts, tables: dict[str, Table]) -> Reading:
    spec = facts.job.spec
    rows = _precision(spec) if spec.direct else _respondents(spec, tables.get("data"))
    figure = (part(spec, facts) for part in (_what, _scale, _whom, _where, _when))
    return Reading((*figure, rows, *_sources(facts.job, tables), *_count(spec, facts)))


def _unread_periods(spec: Spec, head: Table | None) -> str | None:
    """A large file that is sorted by year shows one year in its first rows."""
    if head is None or head.whole is None or not spec.value:
        return None
    filtered = {head.find(entry.partition("=")[0]) for entry in spec.where}
    found = periods_of_records(head, [column for column in head.columns if column not in filtered], dates_too=False)
    return found[0] if found else None


def reading_before(job: Job, matching: Matching | None = None, doubts: Sequence[Finding] = ()) -> Reading:
    """Of a job that has not been fitted; with its ``matching``, as fully as of one that has.

    A large file is matched by its areas' means alone, so its ``doubts`` come from a look at its columns.
    """
    tables, spec = _tables(job), job.spec
    column = "data" in tables and tables["data"].find(spec.direct or spec.value or "")
    figures = values.numbers(tables["data"], column) if column and not spec.measure else np.array([np.nan])
    if spec.measure not in (None, "mean", "median"):  # the poverty rate and its kin lie between 0 and 1
        figures = np.array([0.0, 0.5, 1.0])
    facts = _Facts(job, figures, doubts, unread_periods=_unread_periods(spec, tables.get("data")))
    if matching is None:
        return _reading(facts, tables)
    areas = matching.locations.areas
    sampled = matching.sampled.reshape(len(areas), -1).any(axis=1)
    return _reading(replace(facts, findings=[*areas.notices, *doubts], areas=(int(sampled.sum()), len(areas))), tables)


def reading_of(record: Record) -> Reading:
    """Give it a record on the data's own scale. A period or a change has the reading of its whole fit."""
    whole = record.whole or record

    def made() -> Reading:
        sampled = whole.table["sampled"].to_numpy().reshape(len(whole.areas), -1).any(axis=1)
        areas = None if "margins" in whole.job.inputs and not sampled.any() else (int(sampled.sum()), len(sampled))
        per = known_per(whole) or (100.0 if whole.job.spec.base else None)
        figures = seen_values(whole.everyone or whole).to_numpy()
        return _reading(
            _Facts(whole.job, figures, whole.notices, areas, whole.periods, per, whole.group), _tables(whole.job)
        )

    return whole.once("reading", made)
