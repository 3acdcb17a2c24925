"""A sum that must hold: no respondent repeats. Copies are told by their values, whatever their columns are called."""

import numpy as np
import pandas as pd

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Ints, Texts
from sae_core.ground.findings import Answer
from sae_core.ground.messages import offer
from sae_core.ground.notices import Notices, counted, listing, quoted
from sae_core.ground.phrases import Phrase
from sae_core.ground.spec.common import Spec
from sae_core.ground.spec.records import Imputed
from sae_core.read.cells import ids
from sae_core.read.cells.periods import time_points
from sae_core.read.tables.table import Table
from sae_core.study.guessing import values
from sae_core.study.guessing.periods import period_columns

REPEATED = Phrase("Some respondents seem to have been counted more than once, so these margins may be too small.")

_FIRST_COLUMNS, _LAST_COLUMNS = 40, 10
_MOST_ROWS = 20_000
_FAR = 25  # rows, which no household spans
_FEWEST_RESPONDENTS, _MOST_COPIES = 12, 200
_SURPLUS = 0.2  # of the rows; a sample drawn with replacement has fewer
_OWN_LEVEL = 0.02  # the share of the answers' variance that lies between the copies
_LEFT_OUT = 0.03  # the share of it that lies between imputations, if errors are to suffer
_ALIKE = 0.5  # the share of the variance within areas that the copies of one respondent must have in common


def _some_areas(table: Table, spec: Spec) -> tuple[Table, Ints]:
    """Whole areas, since a respondent's copies lie in one; and each row's."""
    located = all(table.find(name) for name in spec.id.split(",")) or table.find(spec.id)
    area = pd.factorize(ids.of(table, spec.id))[0] if located else np.zeros(len(table), int)
    keep = area <= np.searchsorted(np.cumsum(np.bincount(area)), _MOST_ROWS)
    return table.rows(keep), area[keep]


def some_columns(table: Table) -> list[str]:
    """A very wide file has its ids and its design at one end or the other."""
    columns = values.usable_columns(table)
    return list(dict.fromkeys([*columns[:_FIRST_COLUMNS], *columns[-_LAST_COLUMNS:]]))


def _coded(table: Table, spec: Spec) -> pd.DataFrame:
    named = [table.find(name) for name in spec.columns_of("value", "weight", "survey_weight", "psu", "time")]
    columns = list(dict.fromkeys([*some_columns(table), *filter(None, named)]))
    table = table.holding(columns)
    return pd.DataFrame({column: table.reader(column).places + 1 for column in columns})


def _kinds(codes: pd.DataFrame) -> Ints:
    """A code for each distinct row."""
    return pd.factorize(pd.util.hash_pandas_object(codes, index=False))[0]


def _report_doubled(table: Table, codes: pd.DataFrame, spec: Spec, notices: Notices) -> None:
    """Rows of few answers coincide by chance; but not each as often as the others, nor with an id among them."""
    kinds = _kinds(codes)
    counts = np.bincount(kinds)
    if not _FEWEST_RESPONDENTS <= len(counts) <= (1 - _SURPLUS) * len(kinds):
        return
    times = int(np.gcd.reduce(counts))
    keys = [column for column in codes if codes[column].nunique() >= 0.98 * len(counts)]
    in_step = times > 1 and (counts == times).mean() > 0.5 and len(counts) > 2 * codes.nunique().min()
    seen_whole = len(codes.columns) == len(table.columns)
    clustered = spec.psu or spec.replicate_weights
    told_apart = _kinds(codes.drop(columns=table.find(spec.value or ""))).max() + 1 >= 0.98 * len(counts)
    told_apart &= len(codes.columns) > 3 and counts.max() <= 3  # common values recur by chance, some of them often
    if not (in_step or ((keys or told_apart) and seen_whole and not clustered)):
        return
    first, second = table.cells.index[kinds == counts.argmax()][:2]
    how = (
        f"Every row of {quoted(table.name)} is there {times} times or more"
        if times > 1
        else f"Of the rows of {quoted(table.name)}, {1 - len(counts) / len(kinds):.0%} repeat an earlier one"
    )
    key = next((column for column in keys if column != table.find(spec.value or "")), None)
    answers = [Answer(f"Count the rows with one {quoted(key)} as one draw.", {"psu": key})]
    mendable = key and not clustered and "psu" in spec.__dataclass_fields__
    notices.stop(
        "repeated-respondents",
        f"{how}, alike in every column, as rows {first} and {second} are. Each counted as a respondent, which makes "
        "the standard errors too small and any total too large. Remove the copies"
        + (", or, if they are members of one household, name it as the cluster" + offer(psu=key) if mendable else "")
        + ".",
        REPEATED,
        *(answers if mendable else []),
        question="Is each row a different respondent?",
    )


def _lined_up(codes: pd.DataFrame, column: str, area: Ints) -> tuple[Ints, Ints] | None:
    """If every value of the column has the same respondents: their rows as copies × respondents, and their keys."""
    order = np.argsort(codes[column].to_numpy(), kind="stable").reshape(codes[column].nunique(), -1)

    def same_in_each(kinds: Ints) -> bool:
        return not np.ptp(np.sort(kinds[order], axis=1), axis=0).any()

    if not same_in_each(key := area):
        return None
    for name in codes.columns.drop(column):
        if same_in_each(finer := pd.factorize(key * (len(key) + 1) + codes[name].to_numpy())[0]):
            key = finer
    return np.take_along_axis(order, np.argsort(key[order], axis=1, kind="stable"), axis=1), key


def _are_copies(answers: Floats, area: Ints, key: Ints, clusters: int) -> bool:
    """``answers`` are copies × respondents. Members of one cluster also line up, but they answer for themselves."""
    complete = np.isfinite(answers).all(axis=0)
    if complete.sum() < _FEWEST_RESPONDENTS:
        return False
    answers, area, distinct = answers[:, complete], area[complete], len(np.unique(key))
    if distinct < max(len(key) / 2, 1.5 * clusters):  # nothing but their order tells the respondents apart
        return len(np.unique(answers)) >= _FEWEST_RESPONDENTS and (np.ptp(answers, axis=0) == 0).mean() > 0.5
    ranks = pd.Series(answers.ravel()).rank().to_numpy().reshape(answers.shape)
    ranks = ranks - pd.Series(ranks.mean(axis=0)).groupby(area).transform("mean").to_numpy()
    return bool(ranks.var(axis=0, ddof=1).mean() < (1 - _ALIKE) * ranks.var())


def _are_other_questions(answers: Floats, key: Ints, clusters: int) -> bool:
    """The respondents are told apart, and each copy of them has a level of its own."""
    copy = np.repeat(np.arange(len(answers)), answers.shape[1])
    told_apart = len(np.unique(key)) >= max(0.9 * len(key), 1.5 * clusters)
    return told_apart and values.explained(answers.ravel(), copy) > max(_OWN_LEVEL, 10 * len(answers) / answers.size)


def _report_questions(table: Table, column: str, labels: Texts, spec: Spec, notices: Notices) -> None:
    notices.stop(
        "repeated-respondents",
        f"{quoted(table.name)} seems to hold the same respondents once for each {quoted(column)}: "
        f"{listing(labels, 4)}. Their answers differ, yet were averaged together. Keep one"
        + offer(where=f"{column}={labels[0]}")
        + ".",
        REPEATED,
        *(Answer(label, {"where": [*spec.where, f"{column}={label}"]}) for label in labels),
        question=f"Which {quoted(column)} do you want to estimate?",
    )


def _report_stacked(table: Table, column: str, numbers: Texts, spec: Spec, notices: Notices) -> None:
    one = f"{column}={numbers[numbers != '0'][0]}"
    answers = [Answer(f"Use only the rows where {one}.", {"where": [*spec.where, one]})]
    remedy = "Keep one of them" + offer(where=one)
    if isinstance(spec, Imputed) and not spec.plausible_values:
        answers.insert(0, Answer(f"{quoted(column)} numbers imputations: combine them.", {"imputation": column}))
        remedy = "If they are imputations, say so" + offer(imputation=column) + "; or keep one" + offer(where=one)
    notices.stop(
        "repeated-respondents",
        f"{quoted(table.name)} seems to hold the same respondents {counted(len(numbers), 'time')}, once for each "
        f"{quoted(column)}. Every row counted as a respondent, so the standard errors may be as little as "
        f"{len(numbers) ** -0.5:.2g} of what they should be. " + remedy + ".",
        REPEATED,
        *answers,
        question="Is each row a different respondent?",
    )


def _stacking_column(whole: Table, chosen: Table, spec: Spec) -> tuple[str, bool] | None:
    """And whether it stacks different questions, as against copies of one."""
    table, area = _some_areas(whole, spec)
    codes, value = _coded(table, spec), table.find(spec.value or "")
    used = {table.find(name) for name in spec.columns_of("value", "time", "imputation", "strata", "psu", "covariates")}
    period, psu = (name and table.find(name) for name in (spec.time, spec.psu))
    for column in codes.columns.difference(list(filter(None, used)), sort=False) if value else ():
        counts = codes[column].value_counts()
        if not 1 < len(counts) <= min(_MOST_COPIES, len(codes) / _FEWEST_RESPONDENTS) or counts.nunique() > 1:
            continue
        if period and codes.groupby(period)[column].nunique().max() == 1:
            continue
        if chosen.series(column).nunique() > 1 and (found := _lined_up(codes, column, area)):
            (rows, key), clusters = found, codes[psu].nunique() if psu else 0
            answers = values.numbers(table, value or "")[rows]
            grouping = column in spec.columns_of("by", "categorical") or time_points(set(table.texts(column)))
            if not grouping and _are_other_questions(answers, key[rows[0]], clusters):
                return column, True
            if _are_copies(answers, area[rows[0]], key[rows[0]], clusters):
                return column, False
    return None


def _column_of_items(table: Table, codes: pd.DataFrame, area: Ints, spec: Spec) -> str | None:
    """In a long file with gaps: rows that differ in nothing but this column and an answer whose level it sets.

    The members of a household differ in more than that, or are numbered from 1 with no gap.
    """
    value, answers = table.find(spec.value or ""), values.numbers(table, spec.value or "")
    used = {table.find(name) for name in spec.columns_of("value", "time", "by", "imputation", "covariates", "strata")}
    ranks = pd.Series(answers).rank().to_numpy()
    for column in (column for column in codes if column not in used):
        item = values.codes(table, column)
        if not 1 < item.max() < _MOST_COPIES or values.explained(ranks, item) < 2 * _OWN_LEVEL:
            continue
        # A code and its words are one column.
        twins = [name for name in codes if np.array_equal(pd.factorize(codes[name])[0], item)]
        person = _kinds(codes.drop(columns=[value, *twins]).assign(**{"\0": area}))
        rows, pairs = np.bincount(person), len(np.unique(person * (item.max() + 1) + item))
        if rows.mean() < 1.5 or pairs < 0.995 * len(item) or values.are_years(values.known(table, column)):
            continue
        last = pd.Series(values.numbers(table, column)).groupby(person).max()
        if (last != rows).mean() > _SURPLUS and column not in period_columns(table):
            return str(column)
    return None


def report_one_imputation(whole: Table, spec: Spec, notices: Notices) -> None:
    """Imputations agree on the answers that were given, and differ on the rest. A panel's waves differ on most."""
    filtered = [entry.partition("=")[0] for entry in spec.where]
    columns = [column for name in filtered if filtered.count(name) == 1 and (column := whole.find(name))]
    if spec.imputation or spec.trials or not columns:
        return
    table, area = _some_areas(whole, spec)
    for column in columns:
        counts = np.bincount(values.codes(table, column))
        if not 2 < len(counts) <= _MOST_COPIES or np.ptp(counts) or values.are_years(values.known(table, column)):
            continue
        if column in (codes := _coded(table, spec)) and (found := _lined_up(codes, column, area)):
            answers = values.numbers(table, spec.value or "")[found[0]]
            answers = answers[:, np.isfinite(answers).all(axis=0)]
            if len(np.unique(answers)) < _FEWEST_RESPONDENTS:
                continue
            given = np.mean(np.ptp(answers, axis=0) == 0)
            if given > _SURPLUS and answers.var(axis=0, ddof=1).mean() > _LEFT_OUT * answers.var():
                can = isinstance(spec, Imputed) and not spec.plausible_values
                combine = Answer("They are imputations: combine them.", {"imputation": column, "where": None})
                notices.care(
                    "unused-draws",
                    f"{quoted(column)} seems to number {len(counts)} imputations, but only one was used. The standard "
                    "errors then leave out the doubt about the answers that were filled in. "
                    + ("Use them all" + offer(imputation=column) if can else "Only the area-level models combine them")
                    + ".",
                    cautions.TOO_SMALL,
                    *([combine] if can and len(spec.where) == 1 else []),
                    question="Are these copies imputations of one survey?",
                )


def report_shared_amounts(column: str, answers: Floats, notices: Notices) -> None:
    """For a total: amounts that come in runs, although the file is not in their order, are a household's."""
    amounts = answers[np.nan_to_num(answers) != 0]
    if len(np.unique(amounts)) < 4 * _FEWEST_RESPONDENTS:
        return
    steps, by_chance = np.diff(amounts), np.mean(amounts[_FAR:] == amounts[:-_FAR])
    if np.mean(steps == 0) > by_chance + _SURPLUS and 0.3 < np.mean(steps[steps != 0] > 0) < 0.7:
        notices.care(
            "shared-amounts",
            f"In {np.mean(steps == 0):.0%} of the rows, {quoted(column)} repeats the row before, as a household's "
            "amount does for each of its members. The totals count it every time. If it is the household's, keep one "
            "member of each" + offer("where") + ".",
            cautions.COUNTS_UNSURE,
            question="Is the amount each person's own, or the household's?",
        )


def report_repeats(whole: Table, chosen: Table, spec: Spec, notices: Notices) -> None:
    """``chosen`` are the rows in use. A filter on an imputed column leaves the copies unequal, so it is undone."""
    if spec.trials:  # its records are copies of the row that counted them
        return
    if not spec.imputation and (found := _stacking_column(whole, chosen, spec)):
        column, report = found[0], _report_questions if found[1] else _report_stacked
        report(chosen, column, ids.in_order(chosen.texts(column)), spec, notices)
        return
    table, area = _some_areas(chosen, spec)
    if items := _column_of_items(table, codes := _coded(table, spec), area, spec):
        _report_questions(chosen, items, ids.in_order(chosen.texts(items)), spec, notices)
    else:
        _report_doubled(table, codes, spec, notices)
