"""The sums that a table of respondents must satisfy, whichever method reads it."""

from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.notices import Notices
from sae_core.ground.spec.common import Spec
from sae_core.read.tables.table import Table
from sae_core.study.survey.answers import report_coded_answers
from sae_core.study.survey.grouped_rows import report_grouped_rows, report_restarting_ids
from sae_core.study.survey.imputations import report_unused_draws
from sae_core.study.survey.left_out import report_blanks
from sae_core.study.survey.odd_answers import report_odd_amounts
from sae_core.study.survey.record_checks import report_pooled_periods, unused
from sae_core.study.survey.repeats import report_one_imputation, report_repeats, report_shared_amounts, some_columns
from sae_core.study.survey.unused_design import report_split_clusters, report_unused_design
from sae_core.study.survey.weight_checks import report_odd_weights


def check_records(
    whole: Table, chosen: Table, area: Ints, answers: Floats, option: str, spec: Spec, notices: Notices
) -> None:
    """``area`` and ``answers`` follow the ``chosen`` rows of the ``whole`` file. ``option`` takes the survey weight."""
    value, others = chosen.column(spec.value or ""), unused(chosen, spec, some_columns(chosen))
    if not spec.trials:
        report_odd_amounts(chosen, value, answers, others, notices)
        report_blanks(chosen, value, answers, others, spec, notices)
        report_coded_answers(chosen, value, answers, spec, notices)
    for weight in spec.columns_of(option):
        seen = chosen if chosen.stored is None else chosen.holding(others)
        report_odd_weights(seen, option, chosen.column(weight), answers, area, others, notices)
    report_pooled_periods(chosen, spec, notices)
    report_restarting_ids(chosen, others, spec, notices)
    report_grouped_rows(chosen, area, answers, others, spec, notices)
    if not any(found.code == "grouped-rows" for found in notices):
        report_repeats(whole, chosen, spec, notices)
    if spec.statistic == "total" and not spec.imputation:
        report_shared_amounts(value, answers, notices)
    report_unused_design(chosen, area, answers, others, spec, notices)
    report_split_clusters(chosen, area, spec, notices)
    report_one_imputation(whole, spec, notices)
    report_unused_draws(chosen, spec, notices)
