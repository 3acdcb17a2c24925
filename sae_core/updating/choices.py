"""Last year's options and presentation, with the user's changes and without what the new files no longer hold."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import fields

import numpy as np

from sae_core.assess.parts.focus import find_region
from sae_core.assess.parts.subgroups import find_group
from sae_core.assess.places.grouping import known_per
from sae_core.fits import Entry
from sae_core.ground.findings import Answer
from sae_core.ground.messages import keyword
from sae_core.ground.notices import InputError
from sae_core.ground.record import Record
from sae_core.ground.spec.aggregates import PRECISIONS
from sae_core.ground.spec.common import Spec
from sae_core.present.view.first_look import in_own_units
from sae_core.present.view.for_readers import whole_period
from sae_core.present.view.names import find_place
from sae_core.present.view.percent import in_percent
from sae_core.present.view.settings import Presentation

Changes = Mapping[str, object]

_RIVALS = (
    {*PRECISIONS, "upper"} - {"n_eff"},
    {"per", "rate_scale"},
    {"line", "line_share"},
)
_HUNDREDFOLD = (30, 300)


def taken_by(kind: type[Spec] | type[Presentation], changes: Changes) -> dict[str, object]:
    return {item.name: changes[item.name] for item in fields(kind) if item.name in changes}


def check_names(changes: Changes, specs: list[Spec]) -> None:
    """An option may be for only some of a project's fits."""
    known = {name for kind in (Presentation, *map(type, specs)) for name in taken_by(kind, changes)}
    for name in changes.keys() - known:
        raise InputError("None of the fits to update takes " + keyword(name) + ". Leave it out.")


def with_changes(spec: Spec, changes: Changes) -> Spec:
    """Nothing stays accepted. A filter gives way to a new one on its column, and an option to its rival."""
    given = {name: spec.cleaned(name, value) for name, value in taken_by(type(spec), changes).items()}
    filtered = {condition.partition("=")[0].casefold() for condition in given.get("where", ())}
    kept = [condition for condition in spec.where if condition.partition("=")[0].casefold() not in filtered]
    gone = {"accept"}.union(*(rivals for rivals in _RIVALS if rivals & given.keys()))
    old = {name: value for name, value in spec.options().items() if name not in gone} | {"where": kept}
    if "match" in given:
        given["match"] = dict([*old.get("match", ()), *given["match"]])
    return spec.from_options(Answer("", given).applied_to(old))


def in_shown_units(entry: Entry) -> Record:
    assert entry.record is not None
    return in_percent(entry.record) if entry.presentation.percent else entry.record


def typical(record: Record) -> float:
    return float(record.table["estimate"].abs().mean())


def _needs_percent(shown: Presentation, old: Record, new: Record) -> bool:
    """Percentages that are now proportions, or the other way round, are shown as they were."""
    with np.errstate(all="ignore"):
        ratio = np.divide(typical(new), typical(old))
    if shown.percent:
        return not _HUNDREDFOLD[0] < ratio < _HUNDREDFOLD[1]
    shrunk = 1 / _HUNDREDFOLD[1] < ratio < 1 / _HUNDREDFOLD[0]
    return bool(shrunk) and known_per(new) == 1 and in_own_units(old, shown).units == "%"


def lost(shown: Presentation, record: Record) -> Iterator[tuple[str, str]]:
    """Each option of the presentation that names a period, a group or a place that the fit lacks, with that name."""
    period = whole_period(record, Presentation())
    named = {"focus": [shown.focus], "label": shown.label, "versus": sum(shown.versus, ())}
    named |= {"group": [shown.group], "gap_between": shown.gap_between}
    yield from (
        (name, at) for name in ("period", "since") if (at := getattr(shown, name)) not in (None, *record.periods)
    )
    for option, names in named.items():
        for name in filter(None, names):
            with suppress(InputError):
                if option in ("group", "gap_between"):
                    find_group(record, name)
                else:
                    (find_region if option == "focus" else find_place)(period, name)
                continue
            yield option, name


def carried_over(shown: Presentation, old: Record | None, new: Record, changes: Changes) -> Presentation:
    gone = list(lost(shown, new))
    kept = shown.options() | {option: None for option, _ in gone}
    kept["label"] = [name for name in shown.label if ("label", name) not in gone]
    kept["versus"] = [pair for pair in shown.versus if not any(("versus", name) in gone for name in pair)]
    if old is not None:
        kept["percent"] = _needs_percent(shown, old, new)
    return Presentation.from_options(kept | taken_by(Presentation, changes))
