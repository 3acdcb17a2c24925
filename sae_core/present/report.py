"""One HTML file that holds everything: it opens from an e-mail with no network, and prints."""

from base64 import b64encode
from collections.abc import Iterable, Mapping
from dataclasses import replace
from html import escape
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from sae_core.assess.comparison import compare
from sae_core.assess.diagnostics import checks
from sae_core.assess.periods import COMMON_TREND
from sae_core.ground.record import Record
from sae_core.ground.version import RELEASE
from sae_core.present import explanations, figures, layers, recipe, webmap
from sae_core.present.settings import Presentation
from sae_core.present.showing import shown_period

_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:"
_LIVE = ("estimate", "direct", "width", "out-of-sample", "probability", "reliability", "change")
_STILL = ("estimate", "width", "probability", "change")
_LISTED_AREAS = 5000
_RANKED_AREAS = 25
_MAPPED_FITS = 3  # the direct estimates make a fourth map
_SCRIPT = """
document.body.classList.add("scripted");
const atlas = new Atlas(document.getElementById("live"));
const buttons = views.map(([label, view]) => {
  const button = Atlas.element("", document.getElementById("choices"), label, "button");
  button.onclick = () => {
    buttons.forEach((other) => other.setAttribute("aria-pressed", other === button));
    atlas.show(shapes, view);
  };
  return button;
});
buttons[0].click();
"""


def html_table(table: pd.DataFrame) -> str:
    def cell(value: object) -> str:
        return "" if pd.isna(value) else escape(f"{value:,.5g}" if isinstance(value, float) else str(value))

    header = "".join(f"<th>{escape(str(name))}</th>" for name in table.columns)
    rows = "".join(
        f"<tr>{''.join(f'<td>{cell(value)}</td>' for value in row)}</tr>" for row in table.itertuples(index=False)
    )
    return f"<table><thead><tr>{header}</tr></thead><tbody>{rows}</tbody></table>"


def html_list(items: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in items)}</ul>"


def _image(figure: Figure, description: str) -> str:
    return (
        f'<img alt="{escape(description)}" '
        f'src="data:image/png;base64,{b64encode(figures.figure_bytes(figure, "png", 130)).decode()}">'
    )


def _compared_views(
    record: Record, settings: Presentation, fits: Mapping[str, Record]
) -> list[tuple[str, dict[str, Any]]]:
    """Linked maps of the fits that one legend can serve, and each other's difference from the first."""
    undated = replace(settings, period=None)  # each is of one period already
    made = {name: layers.layer(fit, "estimate", undated) for name, fit in fits.items()}
    first, *rest = made
    rest = [name for name in rest if layers.on_one_scale(made[first], made[name])][: _MAPPED_FITS - 1]
    if not rest:
        return []
    names, when = layers.names_of(fits[first]), layers.period_text(record, settings)
    panels = [layers.layer(fits[first], "direct", undated), *(made[name] for name in (first, *rest))]
    views = [
        (
            "Side by side",
            webmap.view(panels, names, settings, ["Direct estimates", first, *rest], made[first].title + when),
        )
    ]
    for name in rest:
        gap = layers.difference(made[first], made[name], (first, name))
        views.append((f"Minus {name}", webmap.view([gap], names, settings, title=gap.title + when)))
    return views


def _maps(record: Record, settings: Presentation, others: Mapping[str, Record] | None) -> tuple[str, str]:
    """The section, and the script that brings it to life."""
    if record.shapes is None:
        return "", ""
    everywhere = shown_period(record, settings).table["sampled"].all()
    keys = [key for key in _LIVE if key in layers.available(record) and not (key == "out-of-sample" and everywhere)]
    views = [(layers.LABELS[key], webmap.result_view(record, key, settings)) for key in keys]
    views += _compared_views(record, settings, others) if others else []
    stills = [
        _image(figures.map_figure(record, key, settings, titled=False), layers.LABELS[key])
        for key in keys
        if key in _STILL
    ]
    data = (
        f"const shapes = {webmap.script_json(webmap.display_of(record).encoded)}, views = {webmap.script_json(views)};"
    )
    return (
        '<div class="live"><div id="choices"></div><div id="live"></div></div><div '
        f'class="still">{"".join(stills)}</div>',
        f"<script>{data}{_SCRIPT}</script>",
    )


def _diagnostics(shown: Record) -> str:
    parts = []
    for check in checks(shown):
        flag = '<span class="flag">Look closer. </span>' if check.concern else ""
        picture = _image(figures.plot_figure(check.plot), check.title) if check.plot else ""
        table = html_table(check.table.head(15)) if check.table is not None else ""
        parts.append(f"<div><h3>{escape(check.title)}</h3><p>{flag}{escape(check.finding)}</p>{picture}{table}</div>")
    return f'<div class="pair">{"".join(parts)}</div>'


def _ranking(shown: Record, settings: Presentation) -> str:
    if "worst" not in layers.available(shown):
        return ""
    title = f"The {settings.worst} areas, with their {layers.level_text(shown)} intervals"
    figure = figures.ranking_figure(
        layers.ranked(shown, settings)[:_RANKED_AREAS],
        settings.indicator_with_units(shown),
        f"Chance of being among the {layers.worst_count(shown, settings)} {settings.worst}",
    )
    return f"<h3>{title}</h3>{_image(figure, title)}"


def _all_areas(shown: Record, settings: Presentation) -> str:
    table, number = shown.table, layers.value_format(shown, settings)
    if len(table) > _LISTED_AREAS:
        return ""
    listed = {"Area": layers.names_of(shown), "Sampled": table["sampled"].map({True: "yes", False: "no"})}
    listed |= {
        name.title(): table[name].map(number.bare, na_action="ignore")
        for name in ("direct", "estimate", "lower", "upper")
    }
    return (
        f'<details class="screen"><summary>All {len(table):,} '
        f"areas</summary>{html_table(pd.DataFrame(listed))}</details>"
    )


def report(record: Record, settings: Presentation, others: Mapping[str, Record] | None = None) -> str:
    """``others`` are the fits to compare, this one first, each scaled and of one period."""
    settings = replace(settings, basemap=False)
    shown, title = shown_period(record, settings), escape(settings.title_of(record))
    highest, lowest = explanations.extremes(shown, settings)
    maps, script = _maps(record, settings, others)
    about = [settings.indicator_with_units(record)]
    about += [settings.period or record.periods[-1]] if record.periods else []
    about += [f"Source: {settings.source}"] if settings.source else []
    notices = "".join(
        f"<li>{'<span class=flag>Warning. </span>' * (notice.level == 'warning')}{escape(notice.message)}</li>"
        for notice in (*record.notices, *[COMMON_TREND] * (len(record.periods) > 1))
    )
    parameters = pd.DataFrame(list(explanations.parameters_and_scores(record).items()), columns=["parameter", "value"])
    comparison = ""
    if others and len(others) > 1:
        comparison = "<h2>Other fits</h2>" + html_table(compare(others)["precision"].rename_axis(" ").reset_index())
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{title}</title>{webmap.head() if script else ""}<style>{webmap.asset("report.css")}</style></head>
<body><h1>{title}</h1><div class="soft">{escape(" · ".join(about))}</div>
{maps}
<h2>Highest and lowest</h2>
<div class="pair"><div><h3>Highest</h3>{html_table(highest)}</div><div><h3>Lowest</h3>{html_table(lowest)}</div></div>
<p class="soft">{explanations.RANKING_NOTE}</p>
{_ranking(shown, settings)}
{_all_areas(shown, settings)}
<h2>How sure we are</h2>{html_list(explanations.how_sure(shown, settings))}
<h2>How the estimates were made</h2>{"".join(f"<p>{escape(line)}</p>" for line in explanations.method_in_words(shown))}
<h2>Notices</h2>{f"<ul>{notices}</ul>" if notices else "<p>The fit raised none.</p>"}
<h2>Diagnostics</h2>{_diagnostics(shown)}
{comparison}
<h2>For the analyst</h2>
<div class="pair">
<div>{html_table(record.coefficients.reset_index().head(60))}</div><div>{html_table(parameters)}</div></div>
<p class="soft">Made with SAE Atlas {RELEASE}. This command repeats the fit:</p>
<pre>{escape(recipe.command(record.job, folders=False))}</pre>
{script}</body></html>"""
