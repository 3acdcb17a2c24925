"""Whether a table's base counts the people whom its rates are of. Any column of counts gives a plausible total."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import pdtrc

from sae_core.assess.places.memberships import Source, sources_of
from sae_core.ground import cautions
from sae_core.ground.array_types import Floats
from sae_core.ground.findings import Answer
from sae_core.ground.messages import offer
from sae_core.ground.notices import Notices, counted, quoted, roughly
from sae_core.ground.record import Record
from sae_core.read.cells import ids
from sae_core.read.tables import selection
from sae_core.read.tables.table import Table
from sae_core.study.guessing import names, values
from sae_core.study.guessing.values import typical
from sae_core.study.joining.sums.rows import unit_of
from sae_core.study.precision.witnesses import Witnesses

CODE = "base-of-others"
_MOST_SAMPLED, _LIKE_A_POPULATION = 0.3, 5000
_FEWEST, _COLUMNS_TRIED, _MOST_GROUPS = 8, 30, 12
_NEAR, _BEYOND_CHANCE = 20, 1e-4  # people, and a p-value
_THOUSANDS = re.compile(
    r"(?i)(?<![\d,.])(1[ ,.]?)?000|(?<![a-z])(thousands?|ths|tsd|mill(ion|ier)\w*|miles|milhares)(?![a-z])"
)
_EXPANDING, _WEIGHTS_APART = 5, 1.5  # a mean weight, and a ratio of totals
_IN_STEP = 0.3  # what is left of the spread of the figures' logarithms
_SAME, _FARTHEST = np.log(1.15), np.log(11)  # further off are counts in thousands, and those of the sample
_LIKE_LEVELS, _SURER = np.log(2), 1.2  # groups have figures of one order, and everyone's is surer than any group's


class _Doubt(NamedTuple):
    evidence: str  # follows "... may not count the people whom the rates are of: "
    answers: tuple[Answer, ...] = ()


def _logs(numbers: Floats) -> Floats:
    return np.log(np.where(numbers > 0, numbers, np.nan))


def _is_the_sample(record: Record, base: Floats, per: float) -> Iterator[_Doubt]:
    """Offices call the number of respondents a base, or a denominator."""
    table, spec = record.table, record.job.spec
    if "n" in table:
        asked, source = table["n"].to_numpy(float), "the sample sizes"
    else:
        rates = Witnesses(table["direct"].to_numpy(float), None, None, per, True)
        asked, source = rates.effective(table["direct_se"].to_numpy(float) ** 2), "the errors"
    share = typical(asked / np.where(base > 0, base, np.nan))
    if share > _MOST_SAMPLED and typical(base) < _LIKE_A_POPULATION and spec.population_size != spec.base:
        yield _Doubt(
            f"by {source}, the survey asked {'all' if share > 0.95 else f'{share:.0%}'} of them in a typical area, so "
            "it may count only the sample, or be in hundreds"
        )


def _is_unlike_the_weights(record: Record, survey: Source, base: Floats) -> Iterator[_Doubt]:
    """Weights that are far above 1 add up to the people who were surveyed."""
    column = next(filter(survey.table.find, record.job.spec.columns_of("weight_sum")), None)
    if column is None or "n" not in record.table or record.periods:
        return
    weights, people = values.numbers(survey.table, survey.table.column(column)), np.append(base, np.nan)[survey.area]
    both = (weights > 0) & (people > 0)
    if both.any() and weights[both].sum() > _EXPANDING * record.table["n"].sum():
        weighed, whole = weights[both].sum(), people[both].sum()
        # Where few areas were reached, their respondents stand for the others too.
        if max(weighed / np.nansum(base), whole / weighed) > _WEIGHTS_APART:
            yield _Doubt(f"the survey's weights add up to {roughly(weighed)}, and it to {roughly(whole)}")


def _is_shared(record: Record, base: Floats) -> Iterator[_Doubt]:
    """Counts that were not rounded tie about as often as they differ by 1, or by 2."""
    counts = base[:: len(record.periods) or 1]
    distinct, uses = np.unique(counts[(counts > 1000) & (counts % 5 > 0) & (counts % 1 == 0)], return_counts=True)
    expected = (np.searchsorted(distinct, distinct + _NEAR, "right") - np.arange(len(distinct)) - 1).sum() / _NEAR
    if (ties := (uses - 1).sum()) > 2 and pdtrc(ties - 1, expected + 0.1) < _BEYOND_CHANCE:
        yield _Doubt(
            f"{counted(int(uses[uses > 1].sum()), 'area')} have exactly another's, such as "
            f"{distinct[uses.argmax()]:,.0f}, so it may be that of a larger place, or one place may have two ids"
        )


def _is_in_thousands(record: Record, survey: Table, base: Floats) -> Iterator[_Doubt]:
    name = str(record.job.spec.base)
    if _THOUSANDS.search(f"{name} {survey.about(name).title if survey.find(name) else ''}"):
        yield _Doubt("its heading says that it is in thousands or millions, and so would the counts be")
    elif 0.01 <= unit_of(base) < 0.5 and typical(base) < _LIKE_A_POPULATION:
        yield _Doubt("it has a decimal or two, as a count in thousands has")


def _is_per_more(record: Record, survey: Table, per: float) -> Iterator[_Doubt]:
    """A table may give its unit in its title, under its heading, or in a column that never changes."""
    spec, about = record.job.spec, survey.about(record.job.spec.outcome)
    labels = (
        survey.distinct(column)[1]
        for column in survey.columns[:_COLUMNS_TRIED]
        if column not in values.numeric_columns(survey)
    )
    for text in (about.title, about.caption, *(texts[0] for texts in labels if len(set(texts) - {""}) == 1)):
        if (many := names.per_many(text)) and many != per and not spec.per:
            answer = Answer(f"The rates are per {many:,.0f}", {"per": many})
            yield _Doubt(f"the rates were taken per {per:,.0f} of it, but the table says {quoted(text)}", (answer,))


def _in_step(part: Floats, whole: Floats, shares: Floats) -> float:
    """The logarithm of part ÷ (whole × share), if that is much the same in every area; else NaN."""
    gaps = _logs(part) - _logs(whole) - _logs(shares)
    both = np.isfinite(gaps)
    steady = both.sum() >= _FEWEST and gaps[both].std() < _IN_STEP * _logs(shares)[both].std()
    return float(np.median(gaps[both])) if steady else np.nan


def _own_counts(record: Record, survey: Source, base: Floats, per: float) -> Iterator[_Doubt]:
    """A table that gives the number of cases beside their rate shows what that rate is of."""
    spec, table = record.job.spec, survey.table
    used = {table.find(name) for name in spec.columns_of("direct", "se", "variance", "moe", "lower", "upper", "base")}
    tried = [column for column in values.numeric_columns(table)[:_COLUMNS_TRIED] if column not in used]
    counts = {c: values.numbers(table, c) for c in tried if values.are_whole(values.known(table, c))}
    shares = values.numbers(table, table.column(spec.outcome)) / per
    base = np.append(base, np.nan)[survey.area]
    gaps = {column: _in_step(given, base, shares) for column, given in counts.items()}
    if any(abs(gap) < _SAME for gap in gaps.values()):
        return
    for column, given in counts.items():
        if abs(_in_step(base, given, shares)) < _SAME:
            said = f"it is the rate times {quoted(column)}, and so counts the cases themselves"
            yield _Doubt(said, (Answer(f"The rates are of {column}", {"base": column}),))
        wholes = [other for other, whole in counts.items() if abs(_in_step(given, whole, shares)) < _SAME]
        if abs(gaps[column]) < _FARTHEST and table.find(spec.n or "") not in wholes:
            answers = [Answer(f"The rates are of {whole}", {"base": whole}) for whole in wholes]
            if abs(gaps[column] + np.log(10)) < _SAME:
                answers.append(Answer(f"The rates are per {10 * per:,.0f}", {"per": 10 * per}))
            yield _Doubt(
                f"{quoted(column)} rises and falls with the rate times that base, as its count would, but adds up to "
                f"{roughly(np.nansum(given))} and not {roughly(np.nansum(shares * base))}",
                tuple(answers),
            )


def _is_a_group(record: Record, whole: Table, column: str, per: float, holds_base: bool) -> bool:
    """Whether the rows that the filter chose by this column are of some of the people, and the base is of them all."""
    spec, wanted = record.job.spec, selection.conditions(record.job.spec.where, whole)
    alike = whole.rows(selection.meeting(whole, {other: kept for other, kept in wanted.items() if other != column}))
    labels, areas = alike.texts(column), ids.of(alike, spec.id)
    chosen = set(labels[selection.meeting(alike, {column: wanted[column]})])
    if len(chosen) > 1 or not 1 < len(set(labels)) <= _MOST_GROUPS or values.are_years(values.known(alike, column)):
        return False
    (label,) = chosen

    def by_label(name: str | None) -> pd.DataFrame:
        numbers = values.numbers(alike, found) if (found := alike.find(name or "")) else np.full(len(alike), np.nan)
        return pd.Series(numbers).groupby([areas, labels]).mean().unstack()

    def against_chosen(numbers: pd.DataFrame) -> pd.DataFrame:
        logs = numbers.where(numbers > 0).apply(np.log)
        return logs.drop(columns=label).sub(logs[label], axis=0)

    figures = by_label(spec.outcome)
    levels, totalled = against_chosen(figures), any(map(ids.is_total, figures.columns))
    given = spec.given("se", "moe", "cv", "variance", "upper")
    errors = by_label(next(iter(given.values()), None))
    errors = errors - figures if "upper" in given else errors**0.5 if "variance" in given else errors
    return not (
        ids.is_total(label)
        or (holds_base and (against_chosen(by_label(spec.base)).abs().median() > 0.01).any())
        or not (levels.median().abs() < (np.inf if totalled else _LIKE_LEVELS)).all()  # other subjects, or areas
        or (figures.drop(columns=label).corrwith(figures[label]) > 0.97).all()  # as crude and adjusted rates do
        or abs(figures.sum(axis=1).median() / per - 1) < 0.02  # the answers to one question
        or (against_chosen(by_label(spec.n or spec.n_eff)).abs().median() < 0.02).all()  # the same people were asked
        or (against_chosen(errors).median() > np.log(_SURER)).all()
    )


def _filtered_too(record: Record, column: str) -> bool:
    base = str(record.job.spec.base)
    return any(source.table.find(base) and source.table.find(column) for source in sources_of(record))


def _of_everyone(record: Record, whole: Table, per: float) -> Iterator[_Doubt]:
    spec = record.job.spec
    own = bool(whole.find(str(spec.base)))
    for column, kept in selection.conditions(spec.where, whole).items():
        if _is_a_group(record, whole, column, per, own) and (own or not _filtered_too(record, column)):
            yield _Doubt(
                f"the rates are only for {selection.worded({column: kept})}, but the base is the same for every "
                f"{quoted(column)}, so it may count everyone"
            )


def _doubts(record: Record, base: Floats, per: float) -> Iterator[_Doubt]:
    yield from _is_the_sample(record, base, per)
    yield from _is_shared(record, base)
    survey = next((source for source in sources_of(record) if source.role == "data"), None)
    if survey is None:
        return
    yield from _is_in_thousands(record, survey.table, base)
    yield from _is_per_more(record, survey.table, per)
    if np.nanmedian(record.table["direct"]) < 0:
        yield _Doubt("most figures are negative, as logits and logarithms are, and so would the counts be")
    if record.job.spec.by:
        return
    yield from _is_unlike_the_weights(record, survey, base)
    if not record.periods:
        yield from _own_counts(record, survey, base, per)
    if isinstance(survey.table.whole, Table):
        yield from _of_everyone(record, survey.table.whole, per)


def check_base_meaning(record: Record, base: Floats, per: float, notices: Notices) -> None:
    """``per`` is how many of the base the figures were taken to be per. A base is doubted once."""
    spec = record.job.spec
    if not spec.direct or any(found.question and found.code.startswith("base-") for found in notices):
        return
    if doubt := next(_doubts(record, base, per), None):
        notices.care(
            CODE,
            f"{quoted(spec.base)} may not count the people whom the rates are of: {doubt.evidence}. The estimates do "
            "not depend on it, but every count does. Check the base, and what the rates are per"
            + offer("base", "per")
            + ".",
            cautions.COUNTS_UNSURE,
            *doubt.answers,
            Answer("Leave the counts out", {"base": None}),
            question="Does this column count all the people whom the rates are of, and no others?",
        )
