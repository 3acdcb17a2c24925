"""The last part of a report, folded away: all that the analyst may want to see again. It is in English."""

from collections.abc import Mapping
from html import escape

import pandas as pd

from sae_core.assess.checks.diagnostics import checks
from sae_core.assess.comparison import compare
from sae_core.assess.judging.reading import reading_of
from sae_core.assess.parts.periods import all_notices
from sae_core.ground.record import Record
from sae_core.ground.version import RELEASE
from sae_core.present.charts import svg_charts
from sae_core.present.documents.indicators import Indicator
from sae_core.present.documents.markup import html_table, image, in_words, wide_table
from sae_core.present.view.for_readers import fit_of, whole_period
from sae_core.present.words import explanations, recipe


def _diagnostics(shown: Record) -> str:
    parts = []
    for check in checks(shown):
        flag = '<span class="flag">Look closer. </span>' if check.concern else ""
        picture = image(svg_charts.plot_svg(check.plot), check.title) if check.plot else ""
        table = "" if check.table is None else wide_table(in_words(check.table.head(15)), check.title)
        opening = '<div class="across">' if check.title == "Verdict" else "<div>"
        parts.append(
            f"{opening}<h3>{escape(check.title)}</h3><p>{flag}{escape(check.finding)}</p>{picture}{table}</div>"
        )
    return f'<div class="pair">{"".join(parts)}</div>'


def for_the_analyst(one: Indicator, others: Mapping[str, Record]) -> str:
    """It is of the whole fit, whatever the focus.

    A report that is translated, or that withholds figures, is for readers alone: its notices and plots would show them.
    """
    record = one.record
    if one.settings.language != "en" or one.settings.suppress_above is not None:
        return ""
    notices = "".join(
        f"<li>{'<span class=flag>Warning. </span>' if notice.level == 'warning' else ''}{escape(notice.message)}</li>"
        for notice in all_notices(record)
    )
    parameters = pd.DataFrame(list(explanations.parameters_and_scores(record).items()), columns=["Parameter", "Value"])
    comparison = ""
    if len(others) > 1:
        precision = compare(others)["precision"].rename_axis("Measure").reset_index()
        comparison = "<h3>Other fits</h3>" + wide_table(precision, "Other fits")
    coefficients = wide_table(in_words(record.coefficients.reset_index().head(60)), "Coefficients")
    diagnostics = _diagnostics(whole_period(record, one.settings))
    return (
        '<details class="analyst" lang="en"><summary>For the analyst: notices, diagnostics and parameters</summary>'
        f"<h2>Reading</h2><p>{escape(str(reading_of(fit_of(record))))}</p>"
        f"<h2>Notices</h2>{f'<ul>{notices}</ul>' if notices else '<p>The fit raised none.</p>'}"
        f"<h2>Diagnostics</h2>{diagnostics}<h2>The fit</h2>"
        f'<div class="pair"><div>{coefficients}</div><div>{html_table(parameters)}</div></div>{comparison}'
        f'<p class="soft">Made with SAE Atlas {RELEASE}. This command repeats the fit:</p>'
        f"<pre>{escape(recipe.command(record.job, folders=False))}</pre></details>"
    )
