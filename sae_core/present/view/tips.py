"""What a map says of the area under the pointer."""

import pandas as pd

from sae_core.assess.places.regions import members, pooled
from sae_core.ground.record import Record
from sae_core.present.view.grading import published, published_rows
from sae_core.present.view.language import Language
from sae_core.present.view.numbers import Format, count_text
from sae_core.present.view.settings import Presentation
from sae_core.present.view.shown import level_text


def _figures(table: pd.DataFrame, number: Format, what: str, level: str) -> list[str]:
    say, columns = number.say, (table[name].tolist() for name in ("estimate", "lower", "upper", "withheld"))
    return [
        say.labelled(what, say("withheld") if hidden else number(estimate))
        + (
            ""
            if lower != lower
            else "\n" + say("{level} interval: {span}", level=level, span=number.span(lower, upper))
        )
        for estimate, lower, upper, hidden in zip(*columns, strict=True)
    ]


def _sampling(table: pd.DataFrame, say: Language) -> list[str]:
    words = say("Not sampled: model-only"), say("Sampled")
    return [words[sampled] for sampled in table["sampled"].tolist()]


def tips(record: Record, settings: Presentation, number: Format, what: str) -> tuple[str, ...]:
    def written() -> tuple[str, ...]:
        figures = _figures(published(record, settings), number, what, level_text(record, number.say))
        return tuple(map("\n".join, zip(figures, _sampling(record.table, number.say), strict=True)))

    return record.once(("tips", number, what, settings.suppress_above), written)


def count_tips(record: Record, settings: Presentation) -> tuple[str, ...]:
    table, say, made = published(record, settings), settings.say, []
    columns = (table[name].tolist() for name in ("total", "total_lower", "total_upper", "sampled", "withheld"))
    for total, low, high, sampled, hidden in zip(*columns, strict=True):
        lines = [say.labelled(say("Count"), say("withheld") if hidden else count_text(total, say=say))]
        if low == low:
            span = say.span(count_text(low, say=say), count_text(high, say=say))
            lines.append(say("{level} interval: {span}", level=level_text(record, say), span=span))
        made.append("\n".join(lines if sampled else [*lines, say("Not sampled: model-only")]))
    return tuple(made)


def region_tips(shown: Record, settings: Presentation, number: Format) -> tuple[str, ...]:
    """For each area, its region's."""
    regions, say = pooled(shown), settings.say
    table = published_rows(regions.table[:-1], settings)
    lines = _figures(table, number, say("Estimate"), level_text(shown, say))
    for at, total in enumerate(table["total"]):
        counted = [say("Count: about {total}", total=count_text(total, say=say))] if total == total else []
        lines[at] = "\n".join([lines[at], *counted, *map(say, regions.notes[at])])
    lines.append(say("It lies in no region."))
    return tuple(lines[at] for at in members(shown).tolist())
