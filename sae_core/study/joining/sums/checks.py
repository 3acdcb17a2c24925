"""The doubts that the sums among a table's rows raise: someone is counted twice, or a value is not what it seems."""

from collections.abc import Sequence

import numpy as np

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Ints, Mask, Texts
from sae_core.ground.findings import Answer
from sae_core.ground.messages import offer
from sae_core.ground.notices import Notices, counted, listing, quoted, roughly
from sae_core.ground.phrases import Phrase
from sae_core.read.cells.codes import code_text
from sae_core.read.cells.oddities import doubt_codes
from sae_core.study.guessing.values import numbers, rate_top
from sae_core.study.joining.areas import Areas
from sae_core.study.joining.sums.copies import find_copies
from sae_core.study.joining.sums.odd_values import filled_in, in_another_unit, stand_ins, turned_round
from sae_core.study.joining.sums.outlines import MARKS, find_outline
from sae_core.study.joining.sums.rows import Rows, named_numbers, rows_of
from sae_core.study.joining.sums.totals import FIGURE, PRECISION, find_totals

_MIXED = Phrase("Some areas' figures seem to be in other units than the rest, so they may be far off.")
_COPIED = Phrase("Some areas repeat another's survey figure, so the same people may be counted twice.")
_SHADOWED = Phrase("Two files disagree on a covariate, and the wrong one may have been used.")


def _leaving_out(areas: Areas, rows: Ints) -> Answer:
    return Answer("Leave them out", {"drop": areas.as_written(areas.places.ids[rows])})


def _check_totals(areas: Areas, rows: Rows) -> None:
    if any(found.code == "mixed-levels" and found.question for found in areas.notices):
        return
    names, totals = areas.places.ids, find_totals(rows)
    if areas.spec.direct:
        totals += [found for found in find_outline(rows, names) if found.row not in {total.row for total in totals}]
    if totals:
        first = max(totals, key=lambda total: len(total.parts))
        rest = len(first.parts) + len(totals) == len(names)
        if not (areas.spec.direct or rest or len(totals) > 1 or np.isnan(rows.figure[first.row])):
            return  # it has respondents of its own, and among hundreds of areas one sum comes out by chance
        parts = "all the others" if rest else listing(names[first.parts], 3)
        what = {
            PRECISION: "figure and error are those pooled from",
            FIGURE: "figure is the sum of",
            MARKS: "name is a heading above",
        }
        how = what.get(first.by, f"{quoted(first.by)} {'helps to make' if first.shared else 'is'} the sum of")
        chosen = np.array(sorted(total.row for total in totals))
        surely = any(total.by != PRECISION for total in totals) or len(totals) > 1
        (areas.notices.stop if surely else areas.notices.care)(
            "mixed-levels",
            f"{listing(names[chosen])} seem{'s' if len(totals) == 1 else ''} to be the total of other rows: for "
            f"{quoted(names[first.row])}, the {how} {parts}. "
            "If so, leave each out" + offer(drop=names[first.row]) + ".",
            cautions.COUNTED_TWICE,
            _leaving_out(areas, chosen),
            question="Are these rows areas, or totals of other rows?",
        )


def _check_copies(areas: Areas, rows: Rows) -> None:
    copies, originals = find_copies(rows)
    if len(copies):
        names = areas.places.ids
        areas.notices.stop(
            "repeated-rows",
            f"The figure and the error of {counted(len(copies), 'area')} are exactly another's, as "
            f"{quoted(names[copies[0]])} repeats {quoted(names[originals[0]])}. They may be one area under two ids, or "
            "share a figure for the whole that they lie in. The fit takes each for a sample of its own. If they are "
            "repeats, leave them out" + offer(drop=names[copies[0]]) + ".",
            _COPIED,
            _leaving_out(areas, copies),
            question="Does each of these rows have a sample of its own?",
        )


def report_units(
    column: str, found: tuple[Mask, float] | None, names: Texts, notices: Notices, *answers: Answer, sure: bool = True
) -> None:
    if found:
        odd, factor = found
        how = f"{max(factor, 1 / factor):,.0f} times {'smaller' if factor > 1 else 'larger'}"
        (notices.stop if sure else notices.care)(
            "mixed-units",
            f"In {counted(int(odd.sum()), 'area')} ({listing(names[odd], 4)}), {quoted(column)} is about {how} than "
            "elsewhere, and so may be in another unit. Correct those rows, or leave them out" + offer("drop") + ".",
            _MIXED,
            *answers,
            question="Are all the figures in one unit?",
        )


def report_stand_ins(
    column: str, values: Floats, zero_too: bool, notices: Notices, others: Sequence[float] = ()
) -> bool:
    """Whether the column has codes, those that its reader has reported and ``others`` included."""
    if notices.has("suspected-codes", column):
        return True
    if codes := stand_ins(values, zero_too) or others:
        written = list(map(code_text, codes))
        said = (
            f"In column {quoted(column)}, {counted(int(np.isin(values, codes).sum()), 'value')} of "
            f"{listing(written, quote=False)} fit so ill with the rest that they may stand for a missing value, yet "
            "counted as numbers."
        )
        doubt_codes(column, codes, said, notices)
    return bool(codes)


def _check_column(areas: Areas, column: str, values: Floats, noise: Floats | None = None, least: float = 10) -> None:
    if found := in_another_unit(values, noise, least):
        answers = [] if areas.spec.time else [_leaving_out(areas, np.flatnonzero(found[0]))]
        # A covariate may truly be a hundred times larger in one region, as the share who speak its language is.
        sure = column not in areas.spec.covariates
        report_units(column, found, areas.ids, areas.notices, *answers, sure=sure)


def _check_shadows(areas: Areas) -> None:
    """A table of covariates was given to be used, so the survey's own column of that name may be another thing."""
    for wanted in filter(areas.has, areas.spec.covariates):
        table, places = areas.holder(wanted)
        for other, rows in areas.tables:
            if table.role == "data" and other.role == "covariate_table" and table.column(wanted) in other.columns:
                if not (table.is_numeric(wanted) and other.is_numeric(wanted)) or wanted not in table.columns:
                    continue
                _, ours, theirs = np.intersect1d(places, rows, return_indices=True)
                gaps = numbers(table, wanted)[ours] - (own := numbers(other, wanted)[theirs])
                if (np.abs(gaps) > 0.1 * np.nanstd(own)).mean() > 0.1:
                    renamed = [f"{other.role}:{name}" if name == wanted else name for name in areas.spec.covariates]
                    areas.notices.care(
                        "shadowed-covariate",
                        f"{quoted(table.name)} and {quoted(other.name)} both have {quoted(wanted)}, with different "
                        "values. The survey's was used. To use the other, name its file"
                        + offer(covariates=",".join(renamed))
                        + ".",
                        _SHADOWED,
                        Answer(f"Use that of {other.name}", {"covariates": renamed}),
                        question="Which file's column is the covariate?",
                    )


def check_covariates(areas: Areas) -> None:
    _check_shadows(areas)
    for column, values in named_numbers(areas, "covariates").items():
        if not report_stand_ins(column, values, True, areas.notices):
            _check_column(areas, column, values, least=100)  # many a true covariate has a heap ten times the rest


def check_rows(areas: Areas, figure: Floats, variance: Floats, counts: dict[str, Floats]) -> None:
    """Over time, the areas are compared in the period that has most figures."""
    periods = len(areas) // len(areas.places)
    fullest = int((~np.isnan(figure)).reshape(-1, periods).sum(axis=0).argmax())
    rows = rows_of(areas, figure, variance, counts).only(slice(fullest, None, periods))
    _check_totals(areas, rows)
    if areas.spec.direct:  # records are held to repeats of their own, and their small samples often tie
        _check_copies(areas, rows)


def _check_complements(areas: Areas, figure: Floats, error: Floats) -> None:
    if (top := rate_top(figure)) and (turned := turned_round(figure, error, top)).any():
        areas.notices.care(
            "turned-round",
            f"In {counted(int(turned.sum()), 'area')} ({listing(areas.ids[turned], 4)}), {quoted(areas.spec.outcome)} "
            f"is about {roughly(np.median(figure[turned]))}, and elsewhere {roughly(np.nanmedian(figure[~turned]))}, "
            "with nothing between. Those rows may give the share of the opposite answer. Correct them, or leave them "
            "out" + offer("drop") + ".",
            _MIXED,
            *([] if areas.spec.time else [_leaving_out(areas, np.flatnonzero(turned))]),
            question="Is every figure the share of the same answer?",
        )


def check_figures(areas: Areas, figure: Floats, variance: Floats, sizes: Floats | None) -> None:
    spec, error = areas.spec, np.sqrt(variance)
    before = len(areas.notices)
    if spec.direct:
        column = areas.holder(spec.direct)[0].column(spec.direct)
        if report_stand_ins(column, figure, False, areas.notices, filled_in(figure, rate_top(figure))):
            return
        _check_complements(areas, figure, error)
    _check_column(areas, spec.outcome, figure, error / np.where(figure > 0, figure, np.nan))
    precision = spec.se or spec.moe or spec.variance
    if precision and len(areas.notices) == before:
        # One respondent's spread is much the same everywhere; an error next to 0 is dealt with as such.
        spread = np.where(error > 1e-5 * np.nanmedian(error), error, np.nan) * (1 if sizes is None else np.sqrt(sizes))
        _check_column(areas, precision, spread, least=52)


def check_people(areas: Areas, name: str, counts: Floats) -> None:
    """For a method that counts each area's people itself, from a census, margins or a population file."""
    unknown = np.full(len(areas), np.nan)
    check_rows(areas, unknown, unknown, {name: counts})
    _check_column(areas, name, counts, least=100)
    check_covariates(areas)
