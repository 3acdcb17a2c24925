"""The samples that ship in sample_maps."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import sample_maps
from sae_core.ground.notices import InputError, listing, quoted
from sae_core.ground.spec.commands import SPECS
from sae_core.ground.spec.common import Spec
from sae_core.methods.table import METHODS

FOLDER = Path(sample_maps.__file__).parent


class Preset(str):
    """A sample's own choice of an option. Unlike the user's, it gives way to a model that has no use for it."""


@dataclass(frozen=True)
class Sample:
    label: str
    about: str
    command: str
    files: dict[str, str]  # by role, within FOLDER
    options: dict[str, Any]
    presentation: dict[str, Any]
    recommended: dict[str, Any] = field(default_factory=dict)  # changes that the dashboard and `sae sample` make

    @property
    def spec(self) -> Spec:
        """As it is shown to a newcomer. ``options`` stay as scripts have come to expect them."""
        return SPECS[self.command].from_options(self.options | self.recommended)


def samples() -> dict[str, Sample]:
    return {name: Sample(**entry) for name, entry in json.loads((FOLDER / "samples.json").read_text("utf-8")).items()}


def find_sample(name: str) -> Sample:
    known = samples()
    if name not in known:
        raise InputError(f"There is no sample {quoted(name)}. Choose from {listing(known)}.")
    return known[name]


def load_sample(name: str = "georgia") -> dict[str, Any]:
    """The arguments that fit a sample.

    ``georgia``, ``california`` and ``us`` go to ``fit``, as do their years, clusters and groups;
    ``california-ipf`` goes to ``fit_ipf``, ``labour-force`` to ``fit_unit``, and ``poverty`` to ``fit_poverty``.
    """
    sample = find_sample(name)
    presets = {name: Preset(sample.options[name]) for name, value in sample.recommended.items() if value is None}
    return {role: str(FOLDER / path) for role, path in sample.files.items()} | sample.options | presets


def without_unused_presets(options: dict[str, Any]) -> dict[str, Any]:
    method = METHODS.get(str(options.get("model")).lower())
    return {
        name: value
        for name, value in options.items()
        if not (method and isinstance(value, Preset) and name not in (*method.options, *method.tolerates))
    }
