"""One HTML file that holds everything: it opens from an e-mail with no network, and prints."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from html import escape
from urllib.parse import quote

from sae_core.assess.parts.focus import region_names
from sae_core.assess.places.regions import has_figures
from sae_core.ground.record import Record
from sae_core.present.charts import svg_charts
from sae_core.present.charts.trend import trend_svg
from sae_core.present.documents import indicators, live_report, markup
from sae_core.present.documents.analyst_part import for_the_analyst
from sae_core.present.documents.indicators import Indicator
from sae_core.present.documents.markup import html_list, html_table, image, paragraphs, wide_table
from sae_core.present.maps import webmap
from sae_core.present.maps.scene import Scene
from sae_core.present.maps.svg_maps import map_svg
from sae_core.present.view import layer_pairs, layers
from sae_core.present.view.names import names_of
from sae_core.present.view.settings import Presentation
from sae_core.present.view.shown import group_in_period, groups_of, level_text, period_text, subject_of
from sae_core.present.words import explanations, tables
from sae_core.present.words.changes import changes
from sae_core.present.words.judgement import judgement, methods_note
from sae_core.present.words.overview import overall
from sae_core.present.words.profiles import profiles

_STILL = ("estimate", "width", "probability", "change", "contrast")
_LISTED_AREAS = 5000
_RANKED_AREAS = 25
_MAPPED_FITS = 3  # the direct estimates make a fourth map
_MAPPED_GROUPS = 6


def _compared_views(main: Indicator, fits: Mapping[str, Record]) -> live_report.Views:
    """Linked maps of the fits that one legend can serve, and each other's difference from the first.

    Each is of one period already.
    """
    settings, undated = main.settings, replace(main.settings, period=None, focus=None, when="")
    say = settings.say

    def layer(fit: Record, key: str) -> layers.Layer:
        return layer_pairs.aligned(layers.layer(fit, key, undated), fit, main.shown)

    if len(fits) < 2:
        return []
    made = {name: layer(fit, "estimate") for name, fit in fits.items()}
    first, *rest = made
    rest = [name for name in rest if layer_pairs.on_one_scale(made[first], made[name])][: _MAPPED_FITS - 1]
    names, when = names_of(main.shown, say), period_text(main.record, settings)
    panels = [layer(fits[first], "direct"), *(made[name] for name in (first, *rest))]
    captions = [say("Direct estimates"), first, *rest]
    together = webmap.view(panels, names, settings, captions, made[first].title + when)
    views = [(say("Side by side"), together)] if rest else []
    for name in rest:
        gap = layer_pairs.difference(made[first], made[name], (first, name), say)
        views.append((say("Minus {name}", name=name), webmap.view([gap], names, settings, title=gap.title + when)))
    return views


def _group_views(one: Indicator) -> live_report.Views:
    record, settings = one.record.everyone or one.record, one.settings
    if not (groups := groups_of(record)[:_MAPPED_GROUPS]):
        return []
    undated = replace(settings, period=None)
    panels = [layers.layer(group_in_period(record, group, settings), "estimate", undated) for group in groups]
    captions, names = [settings.group_name(record, group) for group in groups], names_of(one.shown, settings.say)
    title = settings.indicator_of(record) + period_text(record, settings)
    return [(settings.say("Group by group"), webmap.view(panels, names, settings, captions, title))]


def _keys(one: Indicator) -> list[str]:
    if one.record.shapes is None:
        return []
    idle = {"out-of-sample": one.shown.table["sampled"].all(), "regions": one.settings.focus}
    return [key for key in layers.IN_REPORTS if key in layers.available(one.record) and not idle.get(key)]


def _stills(scenes: Sequence[Scene]) -> str:
    figures = (f"<figure>{image(map_svg(one), one.key.title)}{markup.legend_html(one.key)}</figure>" for one in scenes)
    return f'<div class="still">{"".join(figures)}</div>'


def _heading(text: str, rank: int = 2) -> str:
    return f"<h{rank}>{escape(text)}</h{rank}>"


def _top(one: Indicator) -> str:
    """The verdict, the overall figure, and what the figures are."""
    settings, whole = one.settings, overall(one.record, one.settings)
    judged, about = judgement(one.shown, settings), f"{subject_of(one.record, settings)}. {settings.source_line}"
    checks = "".join(
        f"<details><summary>{escape(heading)}</summary>{html_list(lines)}</details>" for heading, lines in judged.checks
    )
    return (
        f'<p class="soft">{escape(about)}</p><div class="verdict {judged.level}" role="note">'
        f"<p><b>{escape(judged.headline)}</b> {escape(' '.join(judged.reasons))}</p>{checks}</div>"
        + (f'<p class="lead">{escape(whole.headline)}</p>' if whole.bars else "")
        + f'<p class="soft">{escape(" ".join(judged.reading[1]))}</p>'
    )


def _overall(one: Indicator) -> str:
    known, profile, say = profiles(one.record, one.settings), overall(one.record, one.settings), one.settings.say
    if not profile.bars:
        return ""
    trend = known.trend(known.place_of_region(one.settings.focus))
    return (
        _heading(say("{place} at a glance", place=profile.name))
        + f'<div class="pair"><div>{markup.bars_html(profile.bars)}</div>'
        + f"<div>{markup.facts_html(profile.facts)}</div></div>"
        + ("" if trend is None else image(trend_svg(trend, say), say("{place} over time", place=profile.name)))
    )


def _extremes(one: Indicator) -> str:
    shown, settings, say = one.shown, one.settings, one.settings.say
    highest, lowest = explanations.extremes(shown, settings)
    note = " ".join([explanations.ranking_note(highest, lowest, say=say), *explanations.withheld_note(shown, settings)])
    html = (
        f'{_heading(say("Highest and lowest"))}<div class="pair"><div>{html_table(highest)}</div>'
        f'<div>{html_table(lowest)}</div></div><p class="soft">{escape(note)}</p>'
    )
    if "worst" not in layers.available(shown) or shown.table["lower"].count() < 2 or not len(highest):
        return html
    if settings.worst == "highest":
        title = say("The highest areas, with their {level} intervals", level=level_text(shown, say))
    else:
        title = say("The lowest areas, with their {level} intervals", level=level_text(shown, say))
    rows, chance = layers.ranked(shown, settings)[:_RANKED_AREAS], layers.chance_of_worst(shown, settings)
    chart = svg_charts.ranking_svg(rows, settings.indicator_with_units(shown), chance, say)
    return html + _heading(title, 3) + markup.wide(image(chart, title), title)


def _listings(one: Indicator) -> str:
    shown, say, html = one.shown, one.settings.say, ""
    if has_figures(one.record) and region_names(shown) and not one.settings.focus:
        listed = wide_table(tables.regions_in_words(shown, one.settings), say("Regions"))
        summary = say("All {regions:,} regions", regions=len(region_names(shown)))
        html += f"<details><summary>{escape(summary)}</summary>{listed}</details>"
    if len(shown.areas) <= _LISTED_AREAS:
        links = [f"#area={quote(area, safe='')}" for area in shown.areas]
        listed = wide_table(tables.areas_in_words(shown, one.settings), say("Areas"), links)
        summary = say("All {areas:,} areas", areas=len(shown.areas))
        html += f'<details class="screen"><summary>{escape(summary)}</summary>{listed}</details>'
    return html


def _changes(one: Indicator) -> str:
    found, say, lists = changes(one.record, one.settings), one.settings.say, ""
    for heading, rows in found.lists.items():
        listed = html_table(rows[:_RANKED_AREAS]) if len(rows) else paragraphs([f"{say('No area')}."])
        cut = [say("These are the {areas:,} largest.", areas=_RANKED_AREAS)] if len(rows) > _RANKED_AREAS else []
        lists += f"<div>{_heading(f'{heading} ({say.number(len(rows))})', 3)}{listed}{paragraphs(cut)}</div>"
    words = paragraphs([" ".join(found.lines), *found.caveats])
    return f'{_heading(found.title)}{words}<div class="pair">{lists}</div>'


def _for_readers(one: Indicator) -> str:
    record, shown, settings, say = one.record, one.shown, one.settings, one.settings.say
    parts = [_overall(one), _extremes(one), _listings(one)]
    if compared := [" ".join(lines) for lines in explanations.comparisons(shown, settings)]:
        parts += [_heading(say("One against another")), paragraphs(compared)]
    if groups := profiles(record, settings).groups:
        parts += [_heading(say("Where the groups differ")), paragraphs([" ".join(groups.across_areas(settings.focus))])]
    if len(record.periods) > 1:
        parts.append(_changes(one))
    parts += [_heading(say("How sure we are")), html_list(explanations.how_sure(shown, settings))]
    parts.append(_heading(say("Methods note: how the estimates were made")))
    for heading, lines in methods_note(record, settings):
        parts += [_heading(heading, 3), paragraphs(lines if heading == say("References") else [" ".join(lines)])]
    return "".join(parts)


def _page(title: str, body: str, script: str, settings: Presentation) -> str:
    styles = f"<style>{webmap.asset('profile.css')}{webmap.asset('report.css')}</style>"
    page = f"<main><h1>{escape(title)}</h1>{body}</main>{script}"
    return markup.document(title, webmap.head() + styles, page, settings.say)


def report(
    record: Record, settings: Presentation, others: Mapping[str, Record] | None, measures: Mapping[str, Indicator]
) -> str:
    """``others`` are the fits to compare, this one first, each scaled and of one period. Each measure gets a map."""
    settings, say = replace(settings, basemap=False), settings.say
    one, others = Indicator(record, settings), others or {}
    views = [(say(layers.IN_REPORTS[key]), webmap.result_view(record, key, settings)) for key in _keys(one)]
    views[1:1] = [
        (say(label), webmap.result_view(other.record, "estimate", replace(other.settings, basemap=False)))
        for label, other in measures.items()
        if views and other.record is not record
    ]
    live, script = live_report.section([one], views and views + _group_views(one) + _compared_views(one, others))
    stills = _stills([Scene.of(record, key, settings) for key in _keys(one) if key in _STILL])
    body = _top(one) + live + stills + _for_readers(one) + for_the_analyst(one, others)
    return _page(settings.title_of(record), body, script, settings)


def indicators_report(several: Sequence[Indicator]) -> str:
    """The indicators side by side, and then each in turn."""
    main, say, views, stills = several[0], several[0].settings.say, [], ""
    if main.record.shapes is not None:
        scenes, names = [one.scene_on(main) for one in several], names_of(main.shown, say)
        together = webmap.multiples([scene.layer for scene in scenes], names, [one.settings for one in several])
        views = [(say("All indicators"), together)]
        views += [(one.name, webmap.view([one.layer_on(main)], names, one.settings)) for one in several]
        stills = _stills(scenes)
    live, script = live_report.section(several, views)
    scatters = []
    for other in several[1:]:
        (plot, lines), title = indicators.scatter(main, other), indicators.against(main, other)
        picture = image(svg_charts.plot_svg(plot, say), title)
        scatters.append(f"<div>{_heading(title, 3)}{picture}{paragraphs(lines)}</div>")
    chapters = "".join(
        f'<h2 class="chapter">{escape(one.name)}</h2>{_top(one)}{_for_readers(one)}{for_the_analyst(one, {})}'
        for one in several
    )
    top = markup.alert(indicators.doubts(several), say) + paragraphs(indicators.headlines(several))
    together_html = f'{_heading(say("How they go together"))}<div class="pair">{"".join(scatters)}</div>'
    return _page(indicators.title_of(several), top + live + stills + together_html + chapters, script, main.settings)
