"""Pieces of HTML that the dashboard, the report and the briefs share. All text is escaped here."""

import math
from collections.abc import Iterable, Sequence
from html import escape

import pandas as pd

from sae_core.present.maps.legend import Legend
from sae_core.present.view.language import Language
from sae_core.present.words.profiles import Bar, Profile

POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:"


def html_table(table: pd.DataFrame, links: Sequence[str] = ()) -> str:
    """With ``links``, each row's first cell leads somewhere."""

    def cell(value: object) -> str:
        if isinstance(value, str):
            return escape(value)
        return "" if pd.isna(value) else escape(f"{value:,.5g}" if isinstance(value, float) else str(value))

    header = "".join(f"<th>{escape(str(name))}</th>" for name in table.columns)
    columns = [list(map(cell, column.tolist())) for _, column in table.items()]
    if links:
        columns[0] = [f'<a href="{escape(link)}">{text}</a>' for link, text in zip(links, columns[0], strict=True)]
    rows = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in zip(*columns, strict=True))
    return f"<table><thead><tr>{header}</tr></thead><tbody>{rows}</tbody></table>"


def wide(html: str, label: str) -> str:
    """On a small screen it scrolls by itself, from the keyboard too."""
    return f'<div class="wide" tabindex="0" role="group" aria-label="{escape(label)}">{html}</div>'


def wide_table(table: pd.DataFrame, label: str, links: Sequence[str] = ()) -> str:
    return wide(html_table(table, links), label)


def in_words(table: pd.DataFrame) -> pd.DataFrame:
    """With headings that are not names from a program."""
    known = {"se": "Standard error", "p_value": "P value", "vif": "Variance inflation", "n": "Sample size"}
    return table.rename(columns=lambda name: known.get(name, str(name)[:1].upper() + str(name)[1:].replace("_", " ")))


def html_list(items: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in items)}</ul>"


def paragraphs(lines: Iterable[str]) -> str:
    return "".join(f"<p>{escape(line)}</p>" for line in lines)


def alert(lines: Sequence[str], say: Language) -> str:
    heading = escape(say("Read this first"))
    return f'<div class="doubts" role="note"><b>{heading}</b>{paragraphs(lines)}</div>' if lines else ""


def image(svg: str, description: str) -> str:
    """The SVG's own text is escaped, so its double quotes can all become single ones."""
    for sign, coded in (("%", "%25"), ("#", "%23"), ("&", "%26"), ('"', "'"), ("<", "%3C"), (">", "%3E")):
        svg = svg.replace(sign, coded)
    return f'<img alt="{escape(description)}" src="data:image/svg+xml;charset=utf-8,{svg}">'


def bar_places(bars: Sequence[Bar]) -> list[list[int]]:
    """Each bar's estimate, and its limits if it has any, in hundredths of the chart's width."""
    known = [bar[1:4] if math.isfinite(bar.lower + bar.upper) else bar[1:2] for bar in bars]
    low, high = min(map(min, known), default=0), max(map(max, known), default=0)
    return [[round(100 * (end - low) / (high - low)) if high > low else 50 for end in ends] for ends in known]


def bars_html(bars: Sequence[Bar]) -> str:
    """report.js draws the same."""
    rows = []
    for bar, (middle, *ends) in zip(bars, bar_places(bars), strict=True):
        line = f'<i style="left:{ends[0]}%;width:{ends[1] - ends[0]}%"></i>' if ends else ""
        rows.append(
            f'<div class="bar {bar.kind}"><span>{escape(bar.label)}</span><span>{escape(bar.text)}</span>'
            f'<div>{line}<b style="left:{middle}%"></b></div></div>'
        )
    return "".join(rows)


def facts_html(facts: Sequence[tuple[str, str]]) -> str:
    items = "".join(f"<dt>{escape(label)}</dt><dd>{escape(text)}</dd>" for label, text in facts)
    return f'<dl class="facts">{items}</dl>' if facts else ""


def profile_html(profile: Profile) -> str:
    return f"<p>{escape(profile.headline)}</p>{bars_html(profile.bars)}{facts_html(profile.facts)}"


def legend_html(key: Legend, circle_scale: float = 1) -> str:
    swatches = [
        (f"width:{2 * radius * circle_scale:.1f}px;height:{2 * radius * circle_scale:.1f}px", "circle", label)
        for radius, label in key.circles
    ]
    swatches += [(f"background:{colour}", "", label) for colour, label in zip(key.colours, key.labels, strict=True)]
    swatches += [("background:#d9e9f3" if kind == "fade" else "", kind, label) for kind, label in key.marks]
    entries = "".join(
        f'<span><i class="{kind}" style="{style}"></i>{escape(label)}</span>'
        for style, kind, label in swatches
        if label
    )
    return f'<div class="key"><b>{escape(key.title)}</b>{entries}</div>'


def document(title: str, head: str, body: str, say: Language) -> str:
    return (
        f'<!doctype html>\n<html lang="{say.code}"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">\n'
        f"<title>{escape(title)}</title>{head}</head>\n<body>{body}</body></html>"
    )
