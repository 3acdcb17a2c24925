"""Controls whose values live in the workspace, so that no change of page or view loses one."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import Field
from functools import partial
from typing import Any

import streamlit as st

from dashboard.work.messages import worded
from dashboard.work.state import Workspace
from sae_core.ground.notices import InputError
from sae_core.present.view.settings import Presentation

Save = Callable[[Any], Any]


def text(words: object) -> str:
    """For any place that reads Markdown: the user's text stays text."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", str(words))


def bound(widget: Callable[..., Any], label: str, key: str, value: Any, save: Save, **options: Any) -> Any:
    def changed() -> None:
        try:
            save(st.session_state[key])
        except InputError as error:
            st.toast(text(worded(error.words)), duration="long")

    # The value is sent on every run: a widget that the browser mounts later would fall back to its default and
    # report that as a change. A text box takes it as its default instead, so that typing is never overwritten.
    typed = widget is st.text_input
    if not typed or st.session_state.get(key, value) != value:
        st.session_state[key] = value
    options |= {"value": value} if typed else {}
    widget(label, key=key, on_change=changed, **options)
    return value


def pick(
    label: str, key: str, value: Any, save: Save, choices: Iterable[Any], none: str | None = None, **options: Any
) -> Any:
    """A drop-down. With ``none`` it may be left empty, and shows those words."""
    choices = list(choices)
    if value is not None and value not in choices:
        choices.append(value)  # a choice that no longer applies stays visible, and the fit says what is wrong
    if none is not None:
        options |= {"index": None, "placeholder": none}
    return bound(st.selectbox, label, key, value, save, options=choices, **options)


def pick_several(
    label: str, key: str, value: Sequence[str], save: Save, choices: Iterable[str], **options: Any
) -> list[str]:
    options.setdefault("placeholder", "None")
    return bound(
        st.multiselect, label, key, list(value), save, options=list(dict.fromkeys([*choices, *value])), **options
    )


def viewing(space: Workspace, name: str, choices: Sequence[Any], default: Any = None) -> tuple[str, Any, Save]:
    """The key, value and saver of a choice of what to look at."""
    value = space.view.get(name)
    return (
        f"view.{name}",
        value if value in choices else default or choices[0],
        lambda new: space.view.update({name: new}),
    )


def segments(label: str, key: str, value: str, save: Save, labels: Mapping[str, str]) -> str:
    options: dict[str, Any] = {"options": list(labels), "format_func": labels.get, "required": True}
    return bound(st.segmented_control, label, key, value, save, label_visibility="collapsed", **options)


def tabs(space: Workspace, name: str, labels: Mapping[str, str], label: str = "View") -> str:
    return segments(label, *viewing(space, name, list(labels)), labels)


def fold(label: str, key: str, icon: str | None = None) -> Any:
    """An expander whose ``open`` says whether its contents need be worked out."""
    return st.expander(label, key=f"fold.{key}", on_change="rerun", icon=icon)


def hint(rules: Mapping[str, Any]) -> str:
    return text(rules["help"][0].upper() + rules["help"][1:] + ".")


def in_words(spec_field: Field[Any], value: Any) -> str:
    if isinstance(value, str) and value in (known := spec_field.metadata.get("choices", {})):
        return known[value][0]
    return ", ".join(map(str, value)) if isinstance(value, list | tuple | dict) else str(value)


def option(
    spec_field: Field[Any], key: str, value: Any, save: Save, columns: Sequence[str] = (), placeholder: str = ""
) -> Any:
    """The widget for one field of a specification."""
    rules, kind = spec_field.metadata, spec_field.metadata["kind"]
    label, tip = rules["label"], hint(rules)
    value = spec_field.default if value is None else value
    if kind == "choice":
        known = rules["choices"]
        none = "Automatic" if spec_field.default is None else None
        pick(
            label,
            key,
            value,
            save,
            rules["choices"],
            none,
            format_func=lambda c: known[c][0] if c in known else c,
        )
        if value in known and known[value][1]:
            st.caption(known[value][1])
        return value
    if kind == "column":
        return pick(label, key, value, save, columns, "None", help=tip)
    if kind == "columns":
        return pick_several(label, key, value, save, columns, help=tip)
    if kind == "texts":
        return pick_several(
            label, key, value, save, (), help=tip, accept_new_options=True, placeholder="Type one, then Enter"
        )
    if kind == "pairs":
        return pick_several(
            label,
            key,
            [f"{first}={second}" for first, second in dict(value).items()],
            lambda typed: save(dict(pair.partition("=")[::2] for pair in typed)),
            (),
            help=tip,
            accept_new_options=True,
            placeholder=f"Type {'='.join(rules['pair'])}, then Enter",
        )
    if kind == "flag":
        return bound(st.toggle, label, key, value, save)
    if kind == "integer":
        low, high = rules["between"]
        return bound(
            st.number_input,
            label,
            key,
            min(value, 2**53 - 1),
            save,
            min_value=low,
            max_value=min(high, 2**53 - 1),
            step=1,
            help=tip,
        )
    if kind != "number" or rules.get("or_column"):
        typed = "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)
        return bound(st.text_input, label, key, typed, lambda new: save(new or None), placeholder=placeholder or None)
    step = 0.01 if isinstance(spec_field.default, float) and spec_field.default < 1 else 1.0
    empty = {} if spec_field.default is not None else {"placeholder": "None"}
    return bound(
        number_box,
        label,
        key,
        value,
        save,
        step=step,
        format="%g" if value is None or abs(value) < 1e5 else "%.0f",
        help=tip,
        **empty,
    )


def number_box(label: str, **options: Any) -> Any:
    return st.number_input(label, value=None, **options)


def setting(space: Workspace, name: str, shown: Any = None, placeholder: str = "") -> Any:
    """The widget for one presentation setting of the current fit. ``shown`` stands in while it is unset."""
    spec_field = Presentation.field(name)
    value = getattr(space.settings, name)
    save = partial(space.present, name)
    return option(spec_field, f"setting.{name}", shown if value in (None, "") else value, save, (), placeholder)
