"""Two files may number the same places differently. Where both have names too, those show it."""

import re
from collections import Counter

import numpy as np

from sae_core.ground import cautions
from sae_core.ground.array_types import Ints, Texts
from sae_core.ground.messages import offer
from sae_core.ground.notices import Notices, quoted
from sae_core.read.cells import ids
from sae_core.read.tables.table import Table
from sae_core.study.guessing import names
from sae_core.study.keys.namesakes import SMALLER_PLACE

_AREAS_TRIED, _COLUMNS_TRIED = 200, 6
_WORD = re.compile(r"[^\W\d_]{2}")
_NAMED = rf"\w*name|nm|nom|nome|nombre|naam|navn|namn|nazwa|label|gen|region|province|{names.AREA}"


def _name_columns(table: Table) -> list[str]:
    named = [c for c in table.columns if names.has(_NAMED, c) or SMALLER_PLACE.fullmatch(ids.folded(c))]
    named = [column for column in named if column != table.id_column]
    worded = (
        c for c in named[: 2 * _COLUMNS_TRIED] if _WORD.search(" ".join(map(str, table.series(c).head(20).dropna())))
    )
    return list(worded)[:_COLUMNS_TRIED]


def _misplaced(ours: Texts, theirs: Texts, everywhere: Texts) -> list[int]:
    """The pairs in which our name is that of one other area of theirs; none unless most of our names are theirs."""
    differing = [
        at
        for at, (one, other) in enumerate(zip(ours, theirs, strict=True))
        if not f"{one} ".startswith(f"{other} ")  # quick for 'Lee County' and 'Lee'
        if ids.loose_key(one) != ids.loose_key(other)
    ]
    if len(differing) < 2 or len(set(ours)) < len(ours) / 2:
        return []
    known = Counter(map(ids.loose_key, everywhere[everywhere != ""]))
    found = [at for at in differing if known[ids.loose_key(ours[at])] == 1]
    return found if len(found) > 1 and len(differing) - len(found) < len(ours) / 2 else []


def report_misplaced(
    table: Table, places: Ints, others: list[tuple[Table, Ints]], areas: Texts, is_survey: bool, notices: Notices
) -> None:
    """``places`` are the areas of the table's rows, or −1; each of ``others`` comes with those of its own."""
    for other, their_places in others:
        their_names = [other.texts(column) for column in _name_columns(other)]
        if not (their_names and (our_columns := _name_columns(table))):
            continue
        shared, our_rows, their_rows = np.intersect1d(places, their_places, return_indices=True)
        some = slice(None, None, len(shared) // _AREAS_TRIED + 1)
        for column in our_columns:
            ours = table.texts(column)[our_rows[some]]
            for everywhere in their_names:
                theirs = everywhere[their_rows[some]]
                if found := _misplaced(ours, theirs, everywhere):
                    remedy = ", or join by the names" + offer(id=column) if is_survey else ""
                    notices.stop(
                        "names-disagree",
                        f"The ids join areas of different names, in {len(found)} of the {len(ours)} that were "
                        f"checked: {quoted(areas[shared[some][found[0]]])} is {quoted(ours[found[0]])} in "
                        f"{quoted(table.name)}, but {quoted(theirs[found[0]])} in {quoted(other.name)}. The "
                        "figures may be in the wrong places. Check that both files use the same codes" + remedy + ".",
                        cautions.WRONG_AREAS,
                        question="Do both files use the same codes?",
                    )
                    return
