"""One HTML file that holds everything: it opens from an e-mail with no network, and prints."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from html import escape
from urllib.parse import quote

import pandas as pd

from sae_core.assess.comparison import compare
from sae_core.assess.diagnostics import checks
from sae_core.assess.focus import region_names
from sae_core.assess.periods import all_notices
from sae_core.assess.regions import has_figures
from sae_core.ground.record import Record
from sae_core.ground.version import RELEASE
from sae_core.present.charts import svg_charts
from sae_core.present.documents import indicators, live_report, markup
from sae_core.present.documents.indicators import Indicator
from sae_core.present.documents.markup import html_list, html_table, image, in_words, paragraphs, wide_table
from sae_core.present.maps import webmap
from sae_core.present.maps.scene import Scene
from sae_core.present.maps.svg_maps import map_svg
from sae_core.present.view import layers
from sae_core.present.view.for_readers import whole_period
from sae_core.present.view.names import names_of
from sae_core.present.view.settings import Presentation
from sae_core.present.words import explanations, recipe, tables
from sae_core.present.words.changes import changes
from sae_core.present.words.profiles import profiles

_LIVE = (
    *("estimate", "total", "regions", "against-region", "against-whole", "direct", "width", "out-of-sample"),
    *("probability", "reliability", "change"),
)
_STILL = ("estimate", "width", "probability", "change")
_LISTED_AREAS = 5000
_RANKED_AREAS = 25
_MAPPED_FITS = 3  # the direct estimates make a fourth map


def _compared_views(main: Indicator, fits: Mapping[str, Record]) -> live_report.Views:
    """Linked maps of the fits that one legend can serve, and each other's difference from the first."""
    settings, undated = main.settings, replace(main.settings, period=None, focus=None)  # each is of one period already

    def layer(fit: Record, key: str) -> layers.Layer:
        return layers.aligned(layers.layer(fit, key, undated), fit, main.shown)

    if len(fits) < 2:
        return []
    made = {name: layer(fit, "estimate") for name, fit in fits.items()}
    first, *rest = made
    rest = [name for name in rest if layers.on_one_scale(made[first], made[name])][: _MAPPED_FITS - 1]
    names, when = names_of(main.shown), layers.period_text(main.record, settings)
    panels = [layer(fits[first], "direct"), *(made[name] for name in (first, *rest))]
    captions = ["Direct estimates", first, *rest]
    views = [("Side by side", webmap.view(panels, names, settings, captions, made[first].title + when))] if rest else []
    for name in rest:
        gap = layers.difference(made[first], made[name], (first, name))
        views.append((f"Minus {name}", webmap.view([gap], names, settings, title=gap.title + when)))
    return views


def _keys(one: Indicator) -> list[str]:
    if one.record.shapes is None:
        return []
    idle = {"out-of-sample": one.shown.table["sampled"].all(), "regions": one.settings.focus}
    return [key for key in _LIVE if key in layers.available(one.record) and not idle.get(key)]


def _stills(scenes: Sequence[Scene]) -> str:
    figures = (f"<figure>{image(map_svg(one), one.key.title)}{markup.legend_html(one.key)}</figure>" for one in scenes)
    return f'<div class="still">{"".join(figures)}</div>'


def _overall(one: Indicator) -> str:
    if not has_figures(one.record):
        return ""
    known = profiles(one.record, one.settings)
    place = known.place_of_region(one.settings.focus)
    profile, trend = known.of(place), known.trend(place)
    words = f"<p>{escape(profile.headline)}</p>{markup.facts_html(profile.facts)}"
    return (
        f'<h2>{escape(profile.name)} at a glance</h2><div class="pair"><div>{words}</div>'
        f"<div>{markup.bars_html(profile.bars)}</div></div>"
        + ("" if trend is None else image(svg_charts.trend_svg(trend), f"{profile.name} over time"))
    )


def _extremes(one: Indicator) -> str:
    shown, settings = one.shown, one.settings
    highest, lowest = explanations.extremes(shown, settings)
    html = (
        f'<h2>Highest and lowest</h2><div class="pair"><div><h3>Highest</h3>{html_table(highest)}</div>'
        f'<div><h3>Lowest</h3>{html_table(lowest)}</div></div><p class="soft">'
        f"{explanations.ranking_note(highest, lowest)}</p>"
    )
    if "worst" not in layers.available(shown) or shown.table["lower"].count() < 2:
        return html
    title = f"The {settings.worst} areas, with their {layers.level_text(shown)} intervals"
    chart = svg_charts.ranking_svg(
        layers.ranked(shown, settings)[:_RANKED_AREAS],
        settings.indicator_with_units(shown),
        f"Chance of being among the {layers.worst_count(shown, settings)} {settings.worst}",
    )
    return f"{html}<h3>{title}</h3>{markup.wide(image(chart, title), 'Ranking')}"


def _listings(one: Indicator) -> str:
    shown, html = one.shown, ""
    if has_figures(one.record) and region_names(shown) and not one.settings.focus:
        listed = wide_table(tables.regions_in_words(shown, one.settings), "Regions")
        html += f"<details><summary>All {len(region_names(shown)):,} regions</summary>{listed}</details>"
    if len(shown.areas) <= _LISTED_AREAS:
        links = [f"#area={quote(area, safe='')}" for area in shown.areas]
        listed = wide_table(tables.areas_in_words(shown, one.settings), "Areas", links)
        html += f'<details class="screen"><summary>All {len(shown.areas):,} areas</summary>{listed}</details>'
    return html


def _changes(one: Indicator) -> str:
    found = changes(one.record, one.settings)
    lists = "".join(
        f"<div><h3>{heading} ({len(rows):,})</h3>{html_table(rows[:_RANKED_AREAS]) if len(rows) else '<p>No area.</p>'}"
        + (f"<p class='soft'>These are the {_RANKED_AREAS} largest.</p>" if len(rows) > _RANKED_AREAS else "")
        + "</div>"
        for heading, rows in found.lists.items()
    )
    words = paragraphs([" ".join(found.lines), *found.caveats])
    return f'<h2>{escape(found.title)}</h2>{words}<div class="pair">{lists}</div>'


def _for_readers(one: Indicator) -> str:
    record, shown, settings = one.record, one.shown, one.settings
    compared = "".join(paragraphs([" ".join(lines)]) for lines in explanations.comparisons(shown, settings))
    joined = " ".join(notice.message for notice in record.notices if notice.code == "id-columns")
    return (
        _overall(one)
        + _extremes(one)
        + _listings(one)
        + (f"<h2>One against another</h2>{compared}" if compared else "")
        + (_changes(one) if len(record.periods) > 1 else "")
        + f"<h2>How sure we are</h2>{html_list(explanations.how_sure(shown, settings))}"
        + "<h2>How the estimates were made</h2>"
        + paragraphs(filter(None, [*explanations.method_in_words(whole_period(record, settings)), joined]))
    )


def _diagnostics(shown: Record) -> str:
    parts = []
    for check in checks(shown):
        flag = '<span class="flag">Look closer. </span>' if check.concern else ""
        picture = image(svg_charts.plot_svg(check.plot), check.title) if check.plot else ""
        table = wide_table(in_words(check.table.head(15)), check.title) if check.table is not None else ""
        opening = '<div class="across">' if check.title == "Verdict" else "<div>"
        parts.append(
            f"{opening}<h3>{escape(check.title)}</h3><p>{flag}{escape(check.finding)}</p>{picture}{table}</div>"
        )
    return f'<div class="pair">{"".join(parts)}</div>'


def _for_the_analyst(one: Indicator, others: Mapping[str, Record]) -> str:
    """It is of the whole fit, whatever the focus."""
    record = one.record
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
    return (
        '<details class="analyst"><summary>For the analyst: notices, diagnostics and parameters</summary>'
        f"<h2>Notices</h2>{f'<ul>{notices}</ul>' if notices else '<p>The fit raised none.</p>'}"
        f"<h2>Diagnostics</h2>{_diagnostics(whole_period(record, one.settings))}<h2>The fit</h2>"
        f'<div class="pair"><div>{coefficients}</div><div>{html_table(parameters)}</div></div>{comparison}'
        f'<p class="soft">Made with SAE Atlas {RELEASE}. This command repeats the fit:</p>'
        f"<pre>{escape(recipe.command(record.job, folders=False))}</pre></details>"
    )


def _about(one: Indicator) -> str:
    subject = one.settings.indicator_with_units(one.record) + layers.period_text(one.record, one.settings)
    return f'<p class="soft">{escape(" · Source: ".join(filter(None, (subject, one.settings.source))))}</p>'


def _page(title: str, body: str, script: str) -> str:
    styles = f"<style>{webmap.asset('profile.css')}{webmap.asset('report.css')}</style>"
    return markup.document(title, webmap.head() + styles, f"<main><h1>{escape(title)}</h1>{body}</main>{script}")


def report(
    record: Record, settings: Presentation, others: Mapping[str, Record] | None, measures: Mapping[str, Indicator]
) -> str:
    """``others`` are the fits to compare, this one first, each scaled and of one period. Each measure gets a map."""
    settings = replace(settings, basemap=False)
    one, others = Indicator(record, settings), others or {}
    views = [(layers.LABELS[key], webmap.result_view(record, key, settings)) for key in _keys(one)]
    views[1:1] = [
        (label, webmap.result_view(other.record, "estimate", replace(other.settings, basemap=False)))
        for label, other in measures.items()
        if views and other.record is not record
    ]
    live, script = live_report.section([one], views + (_compared_views(one, others) if views else []))
    stills = _stills([Scene.of(record, key, settings) for key in _keys(one) if key in _STILL])
    top = _about(one) + markup.alert(explanations.doubts(one.shown))
    return _page(
        settings.title_of(record), top + live + stills + _for_readers(one) + _for_the_analyst(one, others), script
    )


def indicators_report(several: Sequence[Indicator]) -> str:
    """The indicators side by side, and then each in turn."""
    main, views, stills = several[0], [], ""
    if main.record.shapes is not None:
        scenes, names = [one.scene_on(main) for one in several], names_of(main.shown)
        together = webmap.multiples([scene.layer for scene in scenes], names, [one.settings for one in several])
        views = [("All indicators", together)]
        views += [(one.name, webmap.view([one.layer_on(main)], names, one.settings)) for one in several]
        stills = _stills(scenes)
    live, script = live_report.section(several, views)
    scatters = []
    for other in several[1:]:
        (plot, lines), title = indicators.scatter(main, other), f"{other.name} against {main.name}"
        scatters.append(
            f"<div><h3>{escape(title)}</h3>{image(svg_charts.plot_svg(plot), title)}{paragraphs(lines)}</div>"
        )
    chapters = "".join(
        f'<h2 class="chapter">{escape(one.name)}</h2>{_about(one)}{_for_readers(one)}{_for_the_analyst(one, {})}'
        for one in several
    )
    together_html = f'<h2>How they go together</h2><div class="pair">{"".join(scatters)}</div>'
    body = markup.alert(indicators.doubts(several)) + live + stills + together_html + chapters
    return _page(indicators.title_of(several), body, script)
